"""What every method promises: the scikit-learn manners, invariance, and surfaces that add up."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from rfq_core import FunctionOnFunctionRegression as Model
from rfq_core import simulate
from rfq_core.progress import Cancelled

DAYS = pd.date_range("2021-01-01", periods=41, name="day")


@pytest.fixture(scope="module")
def data():
    return simulate(120, contamination=0.1, n_predictors=4, n_points=41, random_state=5)


@pytest.fixture(scope="module", params=["tau", "classical", "refined"])
def model(request, data):
    return Model(request.param).fit(data.X, data.y)


def test_parameters_work_as_in_scikit_learn(model):
    copy = clone(model).set_params(terms=["X1", ("X1", "X4")])
    assert copy.get_params() == model.get_params() | {"terms": ["X1", ("X1", "X4")]}
    assert not hasattr(copy, "terms_")
    with pytest.raises(NotFittedError):
        copy.predict({})


def test_one_seed_gives_one_result(data, model):
    again = clone(model).fit(data.X, data.y)
    np.testing.assert_array_equal(again.predict(data.X_test), model.predict(data.X_test))
    np.testing.assert_array_equal(again.outlier_scores_, model.outlier_scores_)


@pytest.mark.parametrize(("factor", "shift"), [(1e6, 0), (1e-6, 0), (1, 1e6), (-3, 7)])
def test_units_change_no_term_and_no_flag(data, model, factor, shift):
    X = data.X | {"X1": data.X["X1"] * factor + shift}
    moved = clone(model).fit(X, data.y * factor + shift)
    assert moved.terms_ == model.terms_
    np.testing.assert_array_equal(moved.outliers_, model.outliers_)
    np.testing.assert_allclose(
        (moved.predict(X) - shift) / factor, model.predict(data.X), atol=1e-3
    )


@pytest.mark.parametrize("method", ["tau", "classical", "refined"])
def test_surfaces_rebuild_predictions_by_quadrature_on_the_users_axes(data, method):
    uneven = np.linspace(1, 3, 21) ** 2
    grids = {"X1": np.arange(41.0), "X4": uneven}
    X = {
        "X1": pd.DataFrame(data.X["X1"], columns=DAYS),
        "X4": pd.DataFrame(data.X["X4"][:, ::2], columns=uneven),
    }
    model = Model(method, "full").fit(X, pd.DataFrame(data.y, columns=DAYS))
    weighted = {
        name: (X[name].to_numpy() - model.centres_[name]) * np.trapezoid(np.eye(len(grid)), grid)
        for name, grid in grids.items()
    }
    rebuilt = model.intercept_ + sum(weighted[p] @ model.coefficient_surface(p) for p in X)
    for a, b in (term for term in model.terms_ if len(term) == 2):
        cube = np.stack([model.interaction_slice(a, b, t=day) for day in DAYS], axis=-1)
        rebuilt += np.einsum("ir,is,rst->it", weighted[a], weighted[b], cube, optimize=True)
    np.testing.assert_allclose(rebuilt, model.predict(X), atol=1e-8)


def test_slices_agree_whichever_argument_is_fixed(data):
    model = Model(terms=["X1", ("X4", "X1"), ("X1", "X1")]).fit(data.X, data.y)
    assert model.terms_ == [("X1",), ("X1", "X1"), ("X1", "X4")]
    at_t = model.interaction_slice("X1", "X4", t=0.75)
    np.testing.assert_allclose(model.interaction_slice("X1", "X4", r=0.25)[:, 30], at_t[10])
    np.testing.assert_allclose(model.interaction_slice("X1", "X4", s=0.5)[:, 30], at_t[:, 20])
    np.testing.assert_allclose(model.interaction_slice("X4", "X1", t=0.75), at_t.T)
    np.testing.assert_allclose(model.interaction_slice("X4", "X1", s=0.25)[:, 30], at_t[10])
    square = model.interaction_slice("X1", "X1", t=0.5)
    np.testing.assert_allclose(square, square.T)


def test_terms_add_up_to_the_prediction(data, model):
    total = model.intercept_ + sum(model.predict_terms(data.X_test).values())
    np.testing.assert_allclose(total, model.predict(data.X_test), atol=1e-10)


def test_score_is_the_share_explained(data):
    model = Model().fit(data.X, data.y)
    assert model.score(data.X_test, model.predict(data.X_test)) == pytest.approx(1)
    assert 0.9 < model.score(data.X_test, data.y_test) < 1


def test_data_frames_are_matched_by_name_and_come_back(data):
    names = pd.Index([f"s{number}" for number in range(120)])
    X = {name: pd.DataFrame(values, names, DAYS) for name, values in data.X.items()}
    y = pd.DataFrame(data.y, names, DAYS)
    shuffled = X | {"X2": X["X2"].iloc[::-1, ::-1]}
    predicted = Model().fit(shuffled, y).predict(shuffled)
    assert predicted.index.equals(names)
    assert predicted.columns.equals(DAYS)
    np.testing.assert_allclose(predicted, Model().fit(data.X, data.y).predict(data.X), atol=1e-6)


def test_a_fit_survives_as_json_and_arrays(data, model, reopened):
    copy = reopened(model)
    assert copy.terms_ == model.terms_
    np.testing.assert_array_equal(copy.predict_interval(data.X), model.predict_interval(data.X))


def test_a_cancelled_fit_leaves_the_earlier_one(data):
    def cancel(share, message):
        if share > 0.5:
            raise Cancelled

    model = Model().fit(data.X, data.y)
    before = model.predict(data.X)
    with pytest.raises(Cancelled):
        model.fit(data.X, -data.y, progress=cancel)
    np.testing.assert_array_equal(model.predict(data.X), before)


def test_unusual_predictors_are_told_from_ordinary_ones(data, model):
    scores = model.predictor_outlyingness(data.X_test | {"X3": data.X_test["X3"] + 20})
    assert (scores["X3"] > 4).all()
    assert (scores["X4"] > 4).mean() < 0.05


@pytest.mark.parametrize("method", ["tau", "classical", "refined"])
@pytest.mark.parametrize("seed", range(8))
def test_any_small_sample_gets_a_finite_fit(method, seed):
    rng = np.random.default_rng(seed)
    n, points = rng.integers(8, 40), rng.integers(2, 25, size=3)
    X = {"a": rng.normal(size=(n, points[0])).cumsum(axis=1), "b": rng.poisson(3, (n, points[1]))}
    y = X["a"][:, -1:] + rng.normal(size=(n, points[2]))
    model = Model(method, random_state=seed).fit(X, y)
    lower, upper = model.predict_interval(X)
    assert (lower < upper).all()
    assert model.outliers_.mean() <= 0.25
    assert any("subjects" in note for note in model.notes_)


@pytest.mark.parametrize("method", ["tau", "refined", "past only"])
@pytest.mark.parametrize("size", [1e4, 1e15])
@pytest.mark.parametrize("spoiled", ["y", "X1"])
def test_outliers_of_any_size_are_flagged_and_do_no_harm(data, method, size, spoiled):
    curves = data.X | {"y": data.y}
    curves[spoiled] = curves[spoiled] + size * (np.arange(120) < 4)[:, None]
    y = curves.pop("y")
    model = Model("refined", past_only=True) if method == "past only" else Model(method)
    assert model.fit(curves, y).outliers_[:4].all()
    # The simulated response draws on the whole predictor curve, of which the past is only a part.
    assert model.score(data.X_test, data.y_test) > (0.4 if model.past_only else 0.9)
