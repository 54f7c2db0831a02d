"""The paper's estimator and the classical one, against known truth."""

import numpy as np
import pytest

from rfq_core import FitWarning, simulate
from rfq_core import FunctionOnFunctionRegression as Model
from rfq_core.model.axis import Axis
from rfq_core.study.metrics import auc, mspe, risee


@pytest.fixture(scope="module")
def data():
    return simulate(250, contamination=0.1, random_state=11)


@pytest.fixture(scope="module")
def model(data):
    return Model().fit(data.X, data.y)


def test_it_finds_the_truth_and_the_planted_curves(data, model):
    assert set(model.terms_) == set(data.truth.terms)
    assert mspe(data.y_test, model.predict(data.X_test)) < 0.08
    assert risee(model, data.truth) < 0.21
    assert auc(data.planted, model.outlier_scores_) > 0.99
    assert model.outliers_[data.planted].all()
    assert model.outliers_[~data.planted].mean() < 0.05


def test_least_squares_breaks_where_it_does_not(data, model):
    classical = Model("classical").fit(data.X, data.y)
    errors = [mspe(data.y_test, each.predict(data.X_test)) for each in (classical, model)]
    assert errors[0] > 5 * errors[1]


def test_it_beats_the_authors_program_on_the_reference_sample(shared):
    sample = np.load(shared("reference/sample-contaminated.npz"))
    X, X_test = ({f"X{p}": x for p, x in enumerate(sample[key])} for key in ("X", "X_test"))
    assert mspe(sample["y_test"], Model().fit(X, sample["y"]).predict(X_test)) < 0.1247


def test_the_classical_fit_is_least_squares_on_principal_components(data):
    model = Model("classical", ["X3"], k_y=2, k_x=3, n_basis=101).fit(data.X, data.y)
    root = np.sqrt(Axis.unit(101).weights)

    def leading(curves, k):
        left, singular, right = np.linalg.svd((curves - curves.mean(axis=0)) * root, False)
        return left[:, :k], (left * singular)[:, :k] @ right[:k] / root

    span, reduced = leading(data.X["X3"], 3)[0], leading(data.y, 2)[1]
    expected = data.y.mean(axis=0) + span @ span.T @ reduced
    np.testing.assert_allclose(model.predict(data.X), expected, atol=1e-6)


def test_the_chosen_cell_is_the_least_and_follows_the_formula(data, model):
    assert model.rbic_.stack().idxmin() == (model.k_y_, model.k_x_)
    squares = np.sort((data.y - model.predict(data.X)) ** 2 @ Axis.unit(101).weights)
    expected = 200 * np.log(squares[:200].mean()) + (model.k_y_ * model.k_x_ + 1) * np.log(200)
    assert model.rbic_.loc[model.k_y_, model.k_x_] == pytest.approx(expected, abs=0.01)


def test_the_path_replays_to_the_terms(model):
    terms = set()
    for action, term, _ in model.selection_path_.to_numpy()[1:]:
        (terms.add if action == "add" else terms.remove)(term)
    assert terms == set(model.terms_)
    assert model.selection_path_.criterion.idxmin() == len(model.selection_path_) - 1


def test_a_fixed_cell_is_used(data):
    model = Model(terms="main", k_y=1, k_x=7).fit(data.X, data.y)
    assert (model.k_y_, model.k_x_) == (1, 7)
    assert np.linalg.matrix_rank(model.coefficient_surface("X1")) == 1


def test_the_full_model_on_few_subjects_gets_the_largest_k_that_fits():
    data = simulate(100, random_state=1)
    with pytest.warns(FitWarning, match="at most K_X = 1"):
        model = Model(terms="full").fit(data.X, data.y)
    assert len(model.terms_) == 27
    assert model.rbic_[1].notna().all()
    assert model.rbic_[2].isna().all()


def test_a_lower_alpha_copes_with_a_third_of_outliers():
    data = simulate(250, contamination=0.3, random_state=2)
    with pytest.warns(FitWarning, match="Lower alpha"):
        Model().fit(data.X, data.y)
    model = Model(alpha=0.6).fit(data.X, data.y)
    assert mspe(data.y_test, model.predict(data.X_test)) < 0.15


def test_an_interaction_is_found_without_main_effects():
    data = simulate(150, n_predictors=4, random_state=3)
    level = {name: curves.mean(axis=1, keepdims=True) for name, curves in data.X.items()}
    noise = np.random.default_rng(3).normal(scale=0.2, size=data.y.shape)
    model = Model().fit(data.X, 2 * level["X2"] * level["X3"] + noise)
    assert ("X2", "X3") in model.terms_
    assert ("X1",) not in model.terms_


@pytest.mark.parametrize("method", ["tau", "classical"])
def test_no_effect_gives_the_intercept_alone(data, method):
    y = np.random.default_rng(4).normal(size=data.y.shape)
    model = Model(method).fit(data.X, y)
    assert model.terms_ == []
    assert model.outliers_.mean() < 0.05
    assert any("intercept alone" in note for note in model.notes_)
    assert not model.coefficient_surface("X1").any()
    np.testing.assert_array_equal(model.predict(data.X_test)[7], model.intercept_)


def test_an_exact_fit_flags_only_what_was_planted():
    rng = np.random.default_rng(5)
    x = rng.normal(size=(80, 2)) @ [np.ones(30), np.linspace(0, 1, 30)]
    y = 3 * x + 1
    y[:4] += 5
    with pytest.warns(FitWarning, match="almost no noise"):
        model = Model().fit({"x": x}, y)
    assert model.terms_ == [("x",)]
    assert np.flatnonzero(model.outliers_).tolist() == [0, 1, 2, 3]


def test_intervals_cover_new_observations(data, model):
    for level in (0.8, 0.95):
        lower, upper = model.predict_interval(data.X_test, level)
        covered = (lower < data.y_test_observed) & (data.y_test_observed < upper)
        assert covered.mean() == pytest.approx(level, abs=0.02)


def test_the_bootstrap_band_matches_the_spread_between_samples():
    def fitted(seed):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(80, 2)) @ [np.ones(12), np.linspace(-1, 1, 12)]
        y = x + rng.normal(size=(80, 1)) * 0.5 + rng.normal(size=(80, 12)) * 0.2
        return Model(terms="main", k_y=2, k_x=2).fit({"x": x}, y)

    spread = np.std([fitted(seed).coefficient_surface("x") for seed in range(25)], axis=0)
    shares = []
    lower, upper = fitted(0).coefficient_band("x", progress=lambda share, _: shares.append(share))
    assert np.mean((upper - lower) / 2 / 1.96 / spread) == pytest.approx(1, abs=0.35)
    assert shares[-1] == 1
