from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import rfq_core
from rfq_core import FitWarning, InputError, Preparation, Steps
from rfq_core.analysis.findings import findings
from rfq_core.analysis.units import change_of
from rfq_core.analysis.what_if import what_if
from rfq_core.data.curves import Curves
from rfq_core.datasets.heat import COLD_LAGS, HEAT_LAGS, cold_effect, heat_effect
from rfq_core.figures.response import response_chart
from tests.known_panel import fitted

DAYS = pd.date_range("2021-01-01", periods=80)
LAGS = np.array([0, 1, 2, 3, 2, 1]) / 9


@cache
def analysed(kind, method="auto", slope=0.4, seed=0):
    """The log of the mean of `deaths` follows x by three days, or the mean itself if plain."""
    rng = np.random.default_rng(seed)
    x = lfilter([0.3], [1, -0.8], rng.normal(size=(24, 100))) + rng.normal(0, 0.4, (24, 1))
    signal = 5 + slope * lfilter(LAGS, 1, x)[:, 20:]
    y = rng.normal(signal, 0.05) if kind == "plain" else rng.poisson(np.exp(signal))
    tables = {"deaths": y, "x": x[:, 20:]}
    curves = Curves(
        {n: pd.DataFrame(v, columns=DAYS, dtype=float).rename(str) for n, v in tables.items()}
    )
    steps = Preparation({"deaths": Steps(transform="log" if kind == "log" else "none")})
    family = "count" if kind == "count" else "gaussian"
    return rfq_core.analyse(
        curves, "deaths", ["x"], preparation=steps, method=method, family=family
    )


@settings(max_examples=12, derandomize=True, deadline=None)
@given(
    st.sampled_from(
        [
            ("plain", "auto"),
            ("log", "auto"),
            ("count", "auto"),
            ("plain", "classical"),
            ("log", "refined"),
        ]
    ),
    st.sampled_from([-0.6, -0.2, 0.3]),
    st.integers(0, 99),
)
def test_the_card_the_curve_and_a_lasting_scenario_agree(model, slope, seed):
    result = analysed(*model, slope, seed)
    card = findings(result)[0]
    move, in_percent = card.move, change_of(result).in_percent
    assert card.verdict == ("rises" if slope > 0 else "falls")

    curve = response_chart(result, "x", move.reference).table.to_numpy()
    drawn = np.interp(move.at, curve[:, 0], curve[:, 1])
    assert (100 * (drawn - 1) if in_percent else drawn) == pytest.approx(
        card.shown.estimate, rel=0.02
    )

    scenario = what_if(result, "x", add=move.at - move.reference)
    size = scenario.total.estimate * (100 / scenario.baseline if in_percent else 1)
    assert size == pytest.approx(card.shown.estimate, rel=0.1)


@pytest.mark.filterwarnings("ignore::rfq_core.FitWarning")
@pytest.mark.parametrize("kind", ["plain", "log", "count"])
def test_with_lags_a_change_acts_from_its_start_in_the_units_of_the_file(kind):
    result = analysed(kind)
    table = result.what_if("x", add=-0.5, start="2021-02-01", end="2021-02-28", subjects=["3", "5"])
    assert list(table) == ["subject", "time", "effect", "lower", "upper"]
    assert list(table["subject"].unique()) == ["3", "5"]
    assert not table.query("time < '2021-02-01'").iloc[:, 2:].any(axis=None)
    assert (table["lower"] <= table["effect"]).all()
    during = table.query("'2021-02-15' <= time <= '2021-02-28'")["effect"].mean()
    level = (
        result.dataset.curves["deaths"].loc[["3", "5"], "2021-02-15":"2021-02-28"].mean(axis=None)
    )
    assert during == pytest.approx(-0.2 if kind == "plain" else level * np.expm1(-0.2), rel=0.12)
    total = table["effect"].mean() if kind == "plain" else table["effect"].sum()
    assert table.attrs["total"]["estimate"] == pytest.approx(total)
    assert table.attrs["total"]["lower"] < total < table.attrs["total"]["upper"] < 0


def test_it_warns_beyond_the_data_and_where_there_is_no_time_order():
    assert what_if(analysed("plain"), "x", times=0.5).notes == ()
    with pytest.warns(FitWarning, match="beyond the data's range"):
        analysed("plain").what_if("x", add=10)
    with pytest.warns(FitWarning, match="no time order"):
        analysed("plain", "classical").what_if("x", times=0.9)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("group", {}),
        ("nothing", {}),
        ("up", {"times": -1}),
        ("up", {"add": "1"}),
        ("up", {"subjects": ["nobody"]}),
        ("up", {"subjects": []}),
        ("up", {"start": "2030-01-01"}),
        ("dose", {"start": "2021-01-10"}),
    ],
)
def test_a_question_that_has_no_answer_is_refused(name, arguments):
    with pytest.raises(InputError):
        what_if(fitted("refined"), name, **arguments)


def test_pieces_of_a_long_series_take_the_dates_of_the_file():
    times = pd.date_range("2021-01-01", periods=24 * 80)
    tables = analysed("plain").dataset.curves
    curves = Curves(
        {n: pd.DataFrame([t.to_numpy().ravel()], ["all"], times) for n, t in tables.items()}
    )
    result = rfq_core.analyse(curves, "deaths", ["x"], preparation=Preparation(split=80))
    scenario = what_if(
        result, "x", add=0.1, start=str(times[170].date()), end=str(times[175].date())
    )
    assert np.argwhere(scenario.imagined != scenario.actual).tolist() == [
        [2, t] for t in range(10, 16)
    ]


def test_the_shares_attributable_to_heat_and_cold_are_the_planted_ones():
    curves = rfq_core.load_example("heat")
    result = rfq_core.analyse(curves, "deaths", ["temperature"], family="count")
    table, deaths = result.attributable("temperature", 18), curves["deaths"].to_numpy()
    cold, heat = (
        lfilter(lags, 1, effect(curves["temperature"]))
        for effect, lags in ((cold_effect, COLD_LAGS), (heat_effect, HEAT_LAGS))
    )
    truth = [np.average(-np.expm1(-part), weights=deaths) for part in (cold + heat, cold, heat)]
    assert_allclose(table["share"], truth, atol=0.025)
    assert_allclose(table["events"], table["share"] * deaths.sum(), rtol=1e-6)
    with pytest.raises(InputError):
        analysed("plain").attributable("x")
