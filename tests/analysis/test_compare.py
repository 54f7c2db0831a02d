from dataclasses import replace

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from rfq_core import InputError
from rfq_core.analysis.compare import Candidate, candidates_for, comparable_methods, compare
from rfq_core.analysis.run import prepare_for, run
from rfq_core.analysis.verdict import tied_with_best, verdict
from rfq_core.data.curves import Curves
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import simulate_epidemic
from rfq_core.datasets.examples import EPIDEMIC_SETTINGS
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.progress import Cancelled

SETTINGS = replace(EPIDEMIC_SETTINGS, predictors=("cases", "mobility")).with_preparation(
    start="2020-10-15", end="2020-11-25"
)
MEAN = Candidate("mean", "mean")
CLASSICAL = Candidate("classical", "classical", ModelSettings("classical"))


@pytest.fixture(scope="module")
def dataset():
    curves = simulate_epidemic(60, n_backlogs=0, random_state=0).curves
    gappy = {name: table.copy() for name, table in curves.items()}
    gappy["cases"].iloc[3, 60:75] = gappy["deaths"].iloc[5, 50:70] = np.nan
    return Dataset(replace(curves, variables=gappy), "Simulated")


def test_a_fold_is_predicted_by_a_fit_that_never_saw_it(dataset):
    comparison = compare(dataset, SETTINGS, [CLASSICAL], folds=3)
    prepared = prepare_for(dataset, SETTINGS)
    held = prepared.subjects[2::3]
    model = run(dataset, comparison.adopt("classical").without(*held)).model
    predicted = model.predict({name: prepared[name].loc[held] for name in SETTINGS.predictors})
    expected = ((prepared["deaths"].loc[held] - predicted) ** 2).mean(axis=1)
    assert_allclose(comparison.by_subject.loc[held, "classical"], expected)


def test_repeats_that_are_kept_together_cannot_vouch_for_each_other():
    rng = np.random.default_rng(0)
    patients = np.repeat(np.arange(12), 5)
    visits = pd.Index([f"visit {i}" for i in range(60)])
    unrelated = {
        name: pd.DataFrame(rng.normal(rng.normal(size=(12, 20))[patients], 0.1), visits)
        for name in ("x", "y")
    }
    data = Dataset(Curves(unrelated, pd.DataFrame({"patient ID": patients}, visits)), "Simulated")
    settings, fixed = Settings("y", ("x",)), ModelSettings("classical", "main", k_y=8, k_x=8)
    candidates = [MEAN, Candidate("classical", "classical", fixed)]
    mixed = compare(data, settings, candidates, folds=3)
    assert mixed.tied == ["classical"]
    assert "together by patient ID" in mixed.notes[-1]
    apart = compare(data, settings, candidates, folds=3, together="patient ID")
    assert (apart.best, apart.notes) == ("mean", ())
    with pytest.raises(InputError, match="12 groups by patient ID cannot be split into 13"):
        compare(data, settings, candidates, folds=13, together="patient ID")


def test_copies_of_a_subject_are_no_new_evidence():
    errors = pd.DataFrame({"a": np.arange(10.0, 30), "b": 1.1 * np.arange(29.0, 9, -1)})
    groups = np.repeat(np.arange(20), 100)
    assert tied_with_best(errors.iloc[groups]) == ["a"]
    assert tied_with_best(errors.iloc[groups], groups) == ["a", "b"]


def test_errors_by_time_and_by_subject_add_up_alike(dataset):
    comparison = compare(dataset, SETTINGS, [MEAN])
    y = prepare_for(dataset, SETTINGS)["deaths"]
    by_time = comparison.by_time["mean"] @ y.count()
    assert by_time == pytest.approx(comparison.by_subject["mean"] @ y.count(axis=1))
    assert comparison.adopt("mean") is None


def test_every_method_runs_and_interactions_win(dataset):
    comparison = compare(dataset, SETTINGS, folds=2)
    assert comparison.failures == {}
    assert {candidate.method for candidate in comparison.candidates} == set(comparable_methods())
    assert "with interactions" in comparison.best or "compression" in comparison.best
    assert comparison.table.index[-1] == "Mean curve"


def test_workers_do_not_change_the_result(dataset):
    alone = compare(dataset, SETTINGS, [MEAN, CLASSICAL], folds=2)
    with joblib.parallel_config("threading", n_jobs=2):
        shared = compare(dataset, SETTINGS, [MEAN, CLASSICAL], folds=2)
    assert_frame_equal(alone.by_subject, shared.by_subject)


def test_a_method_that_fails_is_shown_as_failed(dataset):
    broken = Candidate("broken", "tau", ModelSettings(terms=["rainfall"]))
    comparison = compare(dataset, SETTINGS, [broken, MEAN])
    assert list(comparison.table.index) == ["mean", "broken"]
    assert comparison.table.loc["broken", "status"].startswith("failed: The term")
    with pytest.raises(InputError, match="No method could be fitted"):
        compare(dataset, SETTINGS, [broken])


def test_a_comparison_can_be_cancelled(dataset):
    def cancel(share, message):
        if share > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        compare(dataset, SETTINGS, [MEAN], progress=cancel)


def test_the_users_own_model_joins_once(dataset):
    assert len(candidates_for(dataset, SETTINGS, ["tau"])) == 2
    own = SETTINGS.with_model(k_y=2)
    models = [candidate.model for candidate in candidates_for(dataset, own, ["tau"])]
    assert [model.k_y for model in models] == [None, None, 2]


def test_the_verdict_admits_a_tie_and_a_clear_win():
    rng = np.random.default_rng(0)
    errors = pd.DataFrame(rng.chisquare(3, (80, 2)), columns=["one", "other"])
    errors["worse"] = 2 * errors.max(axis=1)
    assert set(tied_with_best(errors)) == {"one", "other"}
    assert verdict(errors, tied_with_best(errors)).startswith("A tie")
    # Paired by subject, a steady tenth is clear, however much the subjects differ.
    errors["other"] = 1.1 * errors["one"]
    assert verdict(errors, tied_with_best(errors)).startswith("“one” predicts best")
    errors.loc[0, "one"] = 1e4
    errors["other"] *= 1.5
    assert verdict(errors, tied_with_best(errors)).endswith("“other” leads.")


def test_one_fit_under_two_names_is_no_tie_and_candidates_can_be_set_aside(dataset):
    twin = replace(CLASSICAL, label="twin")
    comparison = compare(dataset, SETTINGS, [MEAN, CLASSICAL, twin], folds=2)
    assert (comparison.tied, comparison.same_as) == (["classical"], {"twin": "classical"})
    assert list(comparison.table.index) == ["classical", "twin", "mean"]
    fewer = comparison.among([twin, MEAN])
    assert (fewer.tied, list(fewer.table.index)) == (["twin"], ["twin", "mean"])
