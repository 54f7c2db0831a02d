"""A count model through the rest of an analysis."""

import json

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.metrics import mean_poisson_deviance

import rfq_core
from rfq_core.analysis.compare import candidates_for, compare
from rfq_core.analysis.counting import as_counts, possible_populations
from rfq_core.analysis.predict import predict
from rfq_core.analysis.run import prepare_for, run
from rfq_core.cli import main
from rfq_core.data.curves import Curves
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import simulate_delay
from rfq_core.model.settings import Settings


@pytest.fixture(scope="module")
def curves():
    """Deaths follow `cases` and not `rain`. Subject s3 holds back three weeks of them."""
    rng = np.random.default_rng(0)
    X, _ = simulate_delay(40, delay=5, random_state=0)
    names = pd.Index([f"s{i}" for i in range(40)], name="place")
    people = pd.Series(np.round(1e5 * np.exp(rng.normal(0, 0.5, 40))), names)
    cases = X["cases"].iloc[:, :70].set_axis(names)
    deaths = rng.poisson(
        np.exp(0.5 * cases.shift(5, axis=1).bfill(axis=1)).mul(people / 1e4, axis=0)
    )
    deaths[3, 50], deaths[3, 30:50] = deaths[3, 30:51].sum(), 0
    tables = {
        "deaths": cases * 0 + deaths,
        "cases": cases,
        "rain": cases * 0 + rng.normal(size=cases.shape),
    }
    return Curves(tables, people.to_frame("people"))


@pytest.fixture(scope="module")
def result(curves):
    return rfq_core.analyse(curves, "deaths", ["cases", "rain"], family="count", exposure="people")


def test_tests_and_episodes_find_what_was_planted(result):
    tests, worst = result.model.term_tests(), result.episodes().iloc[0]
    assert list(tests.term[tests.clear]) == [("cases",)]
    assert (worst["subject"], worst["kind"], worst["start"]) == (
        "s3",
        "backlog",
        result.y.columns[50],
    )


def test_a_saved_fit_predicts_counts_in_proportion_to_the_population(result, curves, tmp_path):
    result.save(tmp_path / "a.rfq")
    reopened = rfq_core.load(tmp_path / "a.rfq")
    before = result.predict()
    assert_frame_equal(reopened.predict().table(), before.table())
    doubled = reopened.predict(Curves(dict(curves), 2 * curves.attributes))
    assert np.allclose(doubled.mean, 2 * before.predicted)
    assert not (doubled.table()[["lower", "upper"]] % 1).any(axis=None)


def test_compare_scores_every_family_by_deviance_on_the_counts(result):
    settings = result.settings.with_model(terms="main")
    wanted = ("Mean curve", "Classical, main effects", "Automatic, your settings")
    candidates = [c for c in candidates_for(result.dataset, settings) if c.label in wanted]
    comparison = compare(result.dataset, settings, candidates, folds=2)
    assert (len(comparison.table), comparison.best) == (3, wanted[2])
    held = result.subjects[::2]
    for label in wanted[1:]:
        adopted = comparison.adopt(label).without(*held)
        fit = run(result.dataset, adopted)
        new = predict(fit, result.dataset.curves)
        expected = new.original(new.predicted).loc["s0"]
        deviance = mean_poisson_deviance(result.y.loc["s0"], expected)
        assert comparison.by_subject.loc["s0", label] == pytest.approx(deviance)


def test_the_command_line_takes_the_family_and_names_the_mend(curves, tmp_path, capsys):
    table = pd.DataFrame({name: t.stack() for name, t in curves.items()}).join(curves.attributes)
    table.to_csv(path := tmp_path / "data.csv")
    line = (
        f"fit {path} --response deaths --predictors cases --family count --exposure people".split()
    )
    assert main(line) == 1
    assert '"refined" or "auto"' in capsys.readouterr().err
    assert main([*line, "--method", "auto", "--terms", "main", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["held_out"]["measure"] == "Poisson deviance"
    assert found["lag_summaries"]["cases"]["total"]["estimate"] == pytest.approx(0.5, abs=0.07)


def test_fractions_that_our_own_steps_make_need_no_word_from_the_user(curves):
    deaths = curves["deaths"].copy()
    deaths.iloc[0, 10:13], deaths.iloc[1, 20] = (3, np.nan, 4), -5
    dataset = Dataset(Curves({**curves, "deaths": deaths}), "Simulated")
    spread = rfq_core.Preparation({"deaths": rfq_core.Steps(negatives="spread")})
    settings = Settings("deaths", ("cases",), spread).with_model(method="auto", family="count")
    prepared = prepare_for(dataset, settings)["deaths"]
    assert not (prepared % 1).any(axis=None)
    assert prepared.iloc[1].sum() == deaths.iloc[1].sum()
    deaths.iloc[2, 5] = 0.5
    with pytest.raises(rfq_core.InputError, match="The file has fractions"):
        prepare_for(Dataset(Curves({**curves, "deaths": deaths}), "Simulated"), settings)


@pytest.mark.parametrize(("column", "exposure"), [("population", "population"), ("size", None)])
def test_as_counts_takes_a_joined_population_and_guesses_no_other(curves, column, exposure):
    facts = curves.attributes.iloc[:, :1].set_axis([column], axis=1)
    facts.iloc[0] = np.nan
    response, predictor, *_ = curves
    dataset = Dataset(Curves(dict(curves), facts), "joined")
    settings = as_counts(dataset, Settings(response, (predictor,)))
    assert settings.model.exposure == exposure
    assert possible_populations(dataset, settings) == [column]
    assert len(prepare_for(dataset, settings).subjects) == len(facts) - bool(exposure)
