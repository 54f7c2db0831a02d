"""The refined estimator against known truths."""

import numpy as np
import pandas as pd
import pytest

from rfq_core import FunctionOnFunctionRegression, simulate
from rfq_core.progress import Cancelled
from rfq_core.study.metrics import mspe, risee


def refined(X, y, **parameters):
    return FunctionOnFunctionRegression("refined", **parameters).fit(X, y)


@pytest.fixture(scope="module")
def data():
    return simulate(250, contamination=0.1, random_state=0)


@pytest.fixture(scope="module")
def model(data):
    return refined(data.X, data.y)


def test_recovers_the_truth(data, model):
    assert set(model.terms_) == set(data.truth.terms)
    assert mspe(data.y_test, model.predict(data.X_test)) < 0.006
    assert risee(model, data.truth) < 0.025
    assert model.outliers_[data.planted].all()
    assert model.outliers_[~data.planted].mean() <= 0.01


def test_beats_luo_and_qi_on_their_clean_data_despite_outliers(shared):
    sample = np.load(shared("reference/sample-contaminated.npz"))
    X, X_test = ({f"X{i}": x for i, x in enumerate(sample[key])} for key in ("X", "X_test"))
    assert mspe(sample["y_test"], refined(X, sample["y"]).predict(X_test)) < 0.003896


def test_path_replays_to_the_terms(model):
    path, present = model.selection_path_, set()
    for action, term in zip(path["action"][1:], path["term"][1:], strict=True):
        present = present | {term} if action == "add" else present - {term}
    assert present == set(model.terms_) == set(model.effective_df_)
    assert path["criterion"].iloc[-1] < path["criterion"].iloc[0]
    assert all(1 < freedom < 100 for freedom in model.effective_df_.values())


def test_intervals_and_bands_cover(data, model):
    lower, upper = model.predict_interval(data.X_test)
    assert 0.93 < np.mean((lower < data.y_test_observed) & (data.y_test_observed < upper)) < 0.97
    lower, upper = model.coefficient_band("X2")
    true = data.truth.coefficient_surface("X2")
    assert np.mean((lower < true) & (true < upper)) > 0.88
    assert np.mean(upper - lower) < true.std() / 2
    lower, upper = model.interaction_band("X1", "X4", t=0.5)
    true = data.truth.interaction_slice("X1", "X4", t=0.5)
    assert np.mean((lower < true) & (true < upper)) > 0.8


def test_intervals_widen_away_from_the_data(data, model):
    near = np.subtract(*model.predict_interval(data.X_test)[::-1])
    far = np.subtract(*model.predict_interval({k: 6 * x for k, x in data.X_test.items()})[::-1])
    assert far.mean() > 1.5 * near.mean()


@pytest.mark.parametrize(
    ("kind", "share", "size"),
    [
        ("paper", 0.4, 1),
        ("paper", 0.2, 1e5),
        ("leverage", 0.2, 1),
        ("wiggle", 0.2, 0.7),
        ("shift", 0.2, 0.5),
        ("spike", 0.2, 0.6),
    ],
)
def test_resists_each_kind_of_outlier(kind, share, size):
    data = simulate(contamination=share, outliers=kind, outlier_size=size, random_state=1)
    model = refined(data.X, data.y)
    assert mspe(data.y_test, model.predict(data.X_test)) < 0.008
    assert model.outliers_[data.planted].mean() >= 0.95
    assert model.outliers_[~data.planted].mean() <= 0.01


def test_units_and_origins_change_no_term_and_no_flag(data, model):
    X = {**data.X, "X1": 1e6 * data.X["X1"] + 1e9, "X3": 1e-6 * data.X["X3"]}
    moved = refined(X, 1e-6 * data.y + 5)
    assert moved.terms_ == model.terms_
    assert moved.outlier_scores_ == pytest.approx(model.outlier_scores_, abs=1e-4)


def test_noise_free_data_gets_a_note_and_no_flags():
    data = simulate(100, noise=0, random_state=2)
    model = refined(data.X, data.y)
    assert set(model.terms_) == set(data.truth.terms)
    assert not model.outliers_.any()
    assert "almost no noise" in " ".join(model.notes_)


def test_no_effect_gives_the_intercept_alone():
    data = simulate(80, random_state=3)
    y = np.sin(5 * data.grid) + np.random.default_rng(3).normal(size=data.y.shape)
    model = refined(data.X, y)
    assert model.terms_ == []
    assert "intercept alone" in " ".join(model.notes_)
    lower, upper = model.predict_interval(data.X_test)
    assert (lower + upper)[0] / 2 == pytest.approx(np.sin(5 * data.grid), abs=0.2)
    assert np.mean(upper - lower) == pytest.approx(2 * 1.96, rel=0.05)


@pytest.mark.parametrize("n", [8, 25])
def test_few_subjects_get_no_crowd_of_flags(n):
    data = simulate(n, random_state=4)
    model = refined(data.X, data.y)
    assert model.outliers_.sum() <= 2
    assert model.notes_
    assert np.isfinite(model.predict_interval(data.X_test)).all()


@pytest.mark.parametrize("terms", [[], [("X5",), ("X1", "X4")]])
def test_given_terms_are_fitted_whatever_they_gain(terms):
    data = simulate(60, random_state=5)
    assert refined(data.X, data.y, terms=terms).terms_ == terms


def test_scalars_interact_and_a_rare_level_is_no_outlier():
    data, rng = simulate(150, n_predictors=4, random_state=6), np.random.default_rng(6)
    age, kind = rng.normal(50, 10, 150), np.where(np.arange(150) < 15, "rare", "usual")
    y = data.y + np.outer(age - 50, data.grid) / 10 + 30 * (kind == "rare")[:, None]
    y += np.outer((age - 50) * data.X["X2"].mean(axis=1), 1 - data.grid) / 5
    model = refined({**data.X, "age": age, "kind": pd.Series(kind)}, y)
    assert {("age",), ("kind",), ("X2", "age")} <= set(model.terms_)
    assert model.outliers_.sum() <= 1
    assert model.coefficient_surface("age")[0] == pytest.approx(data.grid / 10, abs=0.02)


def test_progress_rises_and_can_cancel():
    data, shares = simulate(60, random_state=7), []
    model = FunctionOnFunctionRegression("refined", lags="auto")
    model.fit(data.X, data.y, progress=lambda share, message: shares.append(share))
    assert np.diff(shares).min() > -1e-9

    def cancel(share, message):
        if share > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        model.fit(data.X, data.y, progress=cancel)


def test_a_response_of_three_points_is_fitted_about_as_well_as_by_tau():
    data = simulate(150, n_predictors=4, n_points=21, random_state=0)
    y, y_test = (curves[:, [3, 10, 17]] for curves in (data.y, data.y_test))
    refined, tau = (
        1 - FunctionOnFunctionRegression(method).fit(data.X, y).score(data.X_test, y_test)
        for method in ("refined", "tau")
    )
    assert refined < 1.5 * tau
