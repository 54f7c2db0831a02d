import numpy as np
import pandas as pd
import pytest

from rfq_core import FitWarning, simulate
from rfq_core import FunctionOnFunctionRegression as Model
from rfq_core.model.axis import Axis
from rfq_core.model.completion import fit_mixed_model
from rfq_core.study.metrics import mspe

METHODS = ["tau", "classical", "refined"]
T = np.linspace(0, 1, 31)


@pytest.fixture(scope="module")
def mixed():
    rng = np.random.default_rng(0)
    X = {
        "curve": rng.normal(size=(200, 2)) @ [np.ones(31), np.cos(np.pi * T)],
        "age": rng.normal(50, 10, 200),
        "region": rng.choice(["north", "south", "west"], 200, p=[0.5, 0.25, 0.25]),
        "idle": rng.normal(size=200),
    }
    age = (X["age"] - 50) / 10
    y = np.outer(age, T) + np.outer(X["region"] == "south", 2 * np.sin(np.pi * T))
    y += X["curve"] + (age * X["curve"].mean(axis=1))[:, None]
    return X, y + 0.2 * rng.normal(size=y.shape)


@pytest.mark.parametrize("method", METHODS)
def test_scalars_are_selected_and_their_effects_are_curves(mixed, method):
    model = Model(method).fit(*mixed)
    assert set(model.terms_) == {("curve",), ("age",), ("region",), ("curve", "age")}
    assert model.scalar_columns_["region"] == ["south vs north", "west vs north"]
    south, west = model.coefficient_surface("region")
    assert np.abs(south - 2 * np.sin(np.pi * T)).mean() < 0.1
    assert np.abs(west).mean() < 0.1
    assert np.ptp(model.coefficient_surface("age")[0]) == pytest.approx(0.1, abs=0.02)
    assert model.interaction_slice("curve", "age", s=0).mean() == pytest.approx(0.1, abs=0.02)


def test_an_unseen_category_is_taken_for_the_commonest_with_a_warning(mixed):
    X, y = mixed
    model = Model().fit(X, y)
    with pytest.warns(FitWarning, match="'east'"):
        predicted = model.predict(X | {"region": np.full(200, "east")})
    np.testing.assert_array_equal(predicted, model.predict(X | {"region": np.full(200, "north")}))


def test_completion_keeps_what_was_seen_and_resists_outliers():
    rng = np.random.default_rng(1)
    smooth = rng.normal(size=(200, 3)) @ [np.ones(31), T, np.sin(2 * np.pi * T)]
    seen = rng.random(smooth.shape).argsort(axis=1) < 8
    sparse = np.where(seen, smooth + 0.1 * rng.normal(size=smooth.shape), np.nan)
    sparse[:20] += 30 * rng.normal(size=(20, 31))
    model = fit_mixed_model(sparse, Axis.unit(31))
    completed = model.complete(sparse)
    np.testing.assert_array_equal(completed[seen], sparse[seen])
    assert np.mean((completed - smooth)[20:] ** 2) < 0.02
    assert model.noise == pytest.approx(0.01, rel=0.3)


@pytest.mark.parametrize(("method", "bound"), [("tau", 0.17), ("refined", 0.08)])
def test_ten_points_a_curve_are_enough(method, bound):
    data = simulate(250, contamination=0.1, n_predictors=4, observed_points=10, random_state=2)
    model = Model(method).fit(data.X, data.y)
    assert mspe(data.y_test, model.predict(data.X_test)) < bound
    lower, upper = model.predict_interval(data.X_test)
    covered = (lower < data.y_test_observed) & (data.y_test_observed < upper)
    assert covered.mean() == pytest.approx(0.95, abs=0.03)


def test_new_subjects_may_be_sparse_or_on_another_grid():
    data = simulate(100, n_predictors=4, random_state=3)
    model = Model().fit(data.X, data.y)
    expected = model.predict(data.X_test)
    kept = np.random.default_rng(3).random((100, 101)).argsort(axis=1) < 15
    for change in (
        lambda curves: np.where(kept, curves, np.nan),
        lambda curves: curves[:, ::4],
        lambda curves: pd.DataFrame(curves, columns=data.grid).iloc[:, 1::7],
    ):
        changed = {name: change(curves) for name, curves in data.X_test.items()}
        assert mspe(expected, model.predict(changed)) < 0.005


def test_scikit_fda_objects_go_in_and_come_out():
    pytest.importorskip("skfda")
    from skfda.representation import FDataGrid, FDataIrregular

    data = simulate(60, n_predictors=4, n_points=31, random_state=4)
    X = {name: FDataGrid(curves, 10 * T) for name, curves in data.X.items()}
    predicted = Model().fit(X, FDataGrid(data.y, T + 5)).predict(X)
    assert isinstance(predicted, FDataGrid)
    np.testing.assert_array_equal(predicted.grid_points[0], T + 5)
    expected = Model().fit(data.X, data.y).predict(data.X)
    np.testing.assert_allclose(predicted.data_matrix[..., 0], expected, atol=1e-6)

    times = np.sort(np.random.default_rng(4).random((60, 12)), axis=1)
    values = [np.interp(own, T, curve) for own, curve in zip(times, data.X["X1"], strict=True)]
    irregular = FDataIrregular(np.arange(60) * 12, times.ravel(), np.ravel(values))
    model = Model().fit({"x": irregular}, FDataIrregular.from_fdatagrid(FDataGrid(data.y, T)))
    assert isinstance(model.predict({"x": irregular}), FDataIrregular)
    truth = np.array([np.interp(model.grids_["x"], T, curve) for curve in data.X["X1"]])
    joined = [np.interp(model.grids_["x"], *seen) for seen in zip(times, values, strict=True)]
    assert mspe(truth, model.complete({"x": irregular})["x"]) < mspe(truth, np.array(joined))
