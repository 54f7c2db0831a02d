from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from rfq_core.analysis.compare import Candidate, compare
from rfq_core.analysis.cross_validation import BySubject, ByTime, Trial, cross_validate, known_at
from rfq_core.analysis.held_out import held_out, held_out_alike, remember
from rfq_core.analysis.run import run
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Blank, Preparation, Steps, prepare
from rfq_core.datasets.dataset import Dataset
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.robust.scores import best_models, r_squared

DAYS = pd.date_range("2021-01-01", periods=30)
NAMES = pd.Index([f"s{i}" for i in range(20)])
MODEL = ModelSettings("classical", "main", k_y=2, k_x=2)
SETTINGS = Settings("y", ("x",), model=MODEL)


def simulated():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.normal(size=(20, 2)) @ [np.ones(30), np.linspace(-1, 1, 30)], NAMES, DAYS)
    return {"x": x, "y": 2 * x + rng.normal(0, 0.3, x.shape)}


def dataset_of(tables):
    return Dataset(Curves(tables, pd.DataFrame({"pair": np.arange(20) // 2}, NAMES)), "Simulated")


def test_subjects_and_groups_go_to_fold_i_mod_k():
    prepared = prepare(dataset_of(simulated()).curves, Preparation())
    assert list(BySubject().split(prepared)[1].test) == ["s1", "s6", "s11", "s16"]
    first, second = BySubject(together="pair", n_scored=2).split(prepared)
    assert list(second.test) == ["s2", "s3", "s12", "s13"]
    assert sorted([*first.train, *first.test]) == sorted(NAMES)


@pytest.mark.parametrize("steps", [Steps(smooth=7), Steps(negatives="spread"), Steps()])
def test_nothing_after_the_origin_reaches_a_fold_by_time(steps):
    def seen(table):
        curves, choices = Curves({"y": table}), Preparation({"y": steps})
        trial = Trial(
            lambda known, fold: (known["y"], fold.times),
            prepare(curves, choices),
            lambda origin: prepare(known_at(curves, origin), choices),
        )
        return cross_validate([trial], ByTime("y", 3, step=4, most_origins=3))[0]

    table = simulated()["y"] + 10
    table.iloc[0, 19:22] = np.nan
    changed = table.copy()
    changed.iloc[:, 22:] -= 15
    folds = seen(table)
    assert [list(times.day) for _, times in folds] == [[22, 23, 24], [26, 27, 28], [30]]
    assert_frame_equal(folds[0][0], seen(changed)[0][0])


def test_an_interpolated_value_is_never_scored():
    tables = simulated()
    tables["y"].iloc[0, [9, 15]] = 50.0
    tables["y"].iloc[0, 10:15] = np.nan
    dataset = dataset_of(tables)
    others = run(dataset, SETTINGS.without(*NAMES[::5])).model
    predicted = np.asarray(others.predict({"x": tables["x"]}))[0]
    expected = ((tables["y"].iloc[0] - predicted) ** 2).mean()
    assert held_out(run(dataset, SETTINGS)).by_subject["s0"] == pytest.approx(expected)
    comparison = compare(dataset, SETTINGS, [Candidate("own", "classical", MODEL)])
    assert comparison.by_subject.loc["s0", "own"] == pytest.approx(expected)


def test_scores_cover_everyone_or_the_unflagged():
    tables = simulated()
    tables["y"].iloc[7] += 30
    result = run(dataset_of(tables), SETTINGS.with_model(method="tau"))
    scores = held_out(result)
    assert "s7" in result.flagged
    assert (scores.everyone.n_subjects, scores.unflagged.n_subjects) == (20, sum(~result.flags))
    assert scores.everyone.explained < 0.2 < 0.9 < scores.unflagged.explained == scores.explained
    assert scores.unflagged.error < 0.2 < 40 < scores.everyone.error == scores.error


def test_a_refit_is_scored_on_the_cells_of_the_fit_before_it():
    tables = simulated()
    tables["y"].iloc[3, 10] += 100
    dataset, smooth = dataset_of(tables), SETTINGS.with_response_steps(smooth=3)
    first = run(dataset, smooth)
    second = run(dataset, smooth.with_preparation(blank=[Blank("y", "s3", DAYS[10], DAYS[10])]))
    remember(first, replace(held_out(first), curves=None))  # as from a saved file
    before, after = held_out_alike(first, second)
    assert_frame_equal(before.curves.observed, after.curves.observed)
    assert list(np.flatnonzero(before.curves.observed.isna())) == [99, 100, 101]
    assert before.by_subject["s3"] < held_out(first).by_subject["s3"] / 20


def test_r_squared_is_scikit_learns_on_complete_curves():
    from sklearn.metrics import r2_score

    rng = np.random.default_rng(0)
    (observed, noise), weights = rng.normal(size=(2, 12, 5)), rng.random(12)
    predicted = observed + noise / 2
    reference = r2_score(
        observed, predicted, sample_weight=weights, multioutput="variance_weighted"
    )
    assert_allclose(r_squared(observed, predicted, weights), reference)


def test_a_tie_goes_to_the_model_whose_worst_errors_are_far_smaller():
    errors = np.tile(np.random.default_rng(0).chisquare(3, 40), (2, 1))
    errors[0, errors[0].argmax()] *= 20
    assert list(best_models(errors)) == [1]


def test_a_large_samples_folds_keep_a_choice_of_surfaces_and_score_as_true_refits(monkeypatch):
    monkeypatch.setattr("rfq_core.analysis.held_out._ENOUGH", 1)
    rng, waves = np.random.default_rng(0), np.cos(np.outer(range(5), np.linspace(0, np.pi, 30)))
    x = pd.DataFrame(rng.normal(size=(20, 5)) @ waves, NAMES, DAYS)
    tables = {"x": x, "y": 0 * x + rng.normal(x.to_numpy()[:, ::-1], 0.3)}  # no lag reverses time
    dataset, settings = dataset_of(tables), Settings("y", ("x",), model=ModelSettings("auto"))
    result = run(dataset, settings)
    assert not result.model.lagged_
    refit = run(dataset, settings.without(*NAMES[::5])).model
    errors = (tables["y"][::5] - refit.predict({"x": tables["x"][::5]})) ** 2
    assert_allclose(held_out(result).by_subject, errors.mean(axis=1))
