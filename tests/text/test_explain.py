import gc
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rfq_core.analysis.departures import Stretch, kind_shares, stretches, usual_range
from rfq_core.analysis.diagnose import ranking
from rfq_core.analysis.run import run
from rfq_core.data.preparation import Preparation, Steps
from rfq_core.datasets.examples import EXAMPLES
from rfq_core.errors import InputError
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.text.explain import explain
from rfq_core.text.refit import refit_without
from tests.known_panel import FAULTS, SPIKE_DAY, fitted, panel, with_variables


@pytest.mark.parametrize("method", ["tau", "refined"])
def test_each_planted_fault_is_named_for_what_it_is(method):
    table = ranking(fitted(method))
    assert table["departs by"].iloc[:3].to_dict() == FAULTS
    assert table.loc["spiked", "furthest at"] == "2021-02-10"
    assert table.query("`unusual predictor` != ''")["unusual predictor"].to_dict() == {"far": "up"}


def test_an_explanation_gives_the_dates_the_side_and_the_values_as_read():
    spiked, shifted = explain(fitted(), "spiked"), explain(fitted(), "shifted")
    text = " ".join(spiked.sentences)
    assert "above its fitted curve on 10 February 2021" in text
    assert "is 50, on 10 February 2021" in text
    assert "predictors are ordinary" in text
    assert spiked.raw_values.loc[SPIKE_DAY, "y"] == 50
    assert list(spiked.raw_values) == ["y", "up", "idle"]  # `down` has times of another kind
    assert "below its fitted curve from 1 January to 1 March 2021" in " ".join(shifted.sentences)
    assert "It is unusual in up" in explain(fitted(), "far").sentences[-1]


def test_the_value_quoted_is_the_most_extreme_of_all_stretches():
    y = panel().curves["y"].copy()
    y.loc["spiked", "2021-01-03":"2021-01-25"] += 20
    result = run(with_variables(panel(), y=y), Settings("y", ("up", "down")))
    explanation = explain(result, "spiked")
    assert explanation.stretches[0].end - explanation.stretches[0].start > 20
    assert "is 50, on 10 February 2021" in " ".join(explanation.sentences)


def test_a_weekly_total_is_traced_to_its_day():
    weekly = Preparation(steps={"y": Steps(weekly=True)})
    result = run(panel(), Settings("y", ("up", "down"), weekly, ModelSettings("refined")))
    text = " ".join(explain(result, "spiked").sentences)
    assert "above its fitted curve on 14 February 2021" in text
    assert "is 50, on 10 February 2021" in text


def test_noise_is_not_given_a_story():
    assert not any("departure" in " ".join(explain(fitted(), f"s{i}").sentences) for i in range(20))


def test_an_unknown_subject_is_refused():
    with pytest.raises(InputError, match="nobody is not among"):
        explain(fitted(), "nobody")


def test_ohio_is_explained_by_its_backlog(shared, monkeypatch):
    monkeypatch.setenv("RFQ_DATA_DIR", str(shared("data/us-states-history.csv").parent))
    result = run(*EXAMPLES["us-covid"].load())
    corrected = " ".join(explain(result, "WA").sentences)
    assert "11 December 2020: correction" in corrected
    assert "At no single time" not in corrected
    explanation = explain(result, "OH")
    assert "is 2,559, on 12 February 2021" in " ".join(explanation.sentences)
    assert "11–13 February 2021: backlog, with a total of 4,484" in " ".join(explanation.sentences)
    assert "a short spike" in " ".join(explanation.sentences)
    worst_first = explanation.raw_values["deathIncrease"].head(15)
    assert worst_first["2021-02-11":"2021-02-13"].tolist() == [721, 2559, 1204]


def test_stretches_bridge_short_pauses_and_leave_out_slight_ones():
    deviation = np.zeros(100)
    deviation[[10, 11, 12, 15, 16]] = 3, 3, 4, 3, 3
    deviation[50:70] = -3
    deviation[90] = 1.1
    found = stretches(deviation, np.ones(100))
    assert found == [Stretch(50, 69, above=False), Stretch(10, 16, above=True)]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.integers(2, 40), st.sampled_from([-1e6, 1e-6]))
def test_the_kinds_do_not_depend_on_units_or_the_order_of_time(seed, n_points, scale):
    deviations, ordinary = (
        np.random.default_rng(seed).standard_t(2, (9, n_points)),
        np.ones(9, bool),
    )
    shares = kind_shares(deviations, ordinary)
    assert_allclose(shares.sum(axis=1), 1)
    assert_allclose(usual_range(scale * deviations)[1], abs(scale) * usual_range(deviations)[1])
    if n_points > 2:  # of two points, neither is the further from their median
        assert_allclose(kind_shares(scale * deviations[:, ::-1], ordinary), shares, atol=1e-6)


def test_a_refit_names_the_finding_that_rested_on_those_left_out():
    curves = panel(40).curves
    idle, noise = curves["idle"].mean(axis=1), curves["up"].mean(axis=1)
    y = (0.01 * curves["y"].clip(-1, 1)).add(2 * idle * (idle.rank() > 25), axis=0)
    dataset = with_variables(panel(40), y=y.add(0.1 * noise, axis=0))
    result = run(dataset, Settings("y", ("idle",), model=ModelSettings("classical", "main")))
    refit = refit_without(result, list(idle.nlargest(15).index))
    first = refit.table.iloc[0]
    assert (first["finding"], first["changed"]) == ("effect of idle", True)
    assert (first["before"][:5], first["after"][:7]) == ("rises", "unclear")


def test_what_is_remembered_of_a_result_does_not_keep_it_alive():
    result = run(panel(), Settings("y", ("up",), model=ModelSettings("classical", "main")))
    explain(result, "wavy")
    reference = weakref.ref(result)
    del result
    gc.collect()
    assert reference() is None
