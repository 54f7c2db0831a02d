import numpy as np
import pytest

from rfq_core import FunctionOnFunctionRegression as Model
from rfq_core import simulate

METHODS = ["tau", "classical", "refined"]


def visits(values, rng):
    """Four near copies of each subject."""
    repeated = np.repeat(values, 4, axis=0)
    return repeated + 0.02 * values.std() * rng.normal(size=repeated.shape)


@pytest.mark.parametrize("method", METHODS)
def test_repeated_visits_of_a_group_are_no_further_evidence(method):
    rng = np.random.default_rng(0)
    shapes = np.cos(np.pi * np.outer(range(3), np.linspace(0, 1, 15)))
    a, b, noise = rng.normal(size=(3, 60, 3)) @ shapes
    X, y = {"a": a, "b": b}, a + noise
    repeated = {name: visits(x, rng) for name, x in X.items()}, visits(y, rng)

    def widths(model):
        band = model.coefficient_band("a")
        return [np.mean(upper - lower) for lower, upper in (band, model.predict_interval(X))]

    once = Model(method).fit(X, y)
    grouped = Model(method).fit(*repeated, groups=np.arange(240) // 4)
    assert grouped.terms_ == once.terms_ == [("a",)]
    assert widths(grouped) == pytest.approx(widths(once), rel=0.2)
    if method != "refined":  # whose band here is mostly its prior's
        assert widths(Model(method, ["a"]).fit(*repeated))[0] < 0.7 * widths(once)[0]


@pytest.mark.parametrize("method", METHODS)
def test_weights_decide_whose_relation_is_fitted(method):
    data = simulate(120, n_predictors=4, n_points=15, random_state=0)
    x, first = data.X["X1"], np.arange(120) < 60
    noise = 3 * x.std() * np.random.default_rng(0).normal(size=(120, 1))
    y = np.where(first[:, None], 1.0, 2.0) * x + 0.2 * noise

    def slope(weights):
        model = Model(method, "main").fit({"x": x}, y, sample_weight=weights)
        return np.polyfit(
            (x - x.mean(axis=0)).ravel(), (model.predict({"x": x}) - model.intercept_).ravel(), 1
        )[0]

    assert slope(np.where(first, 100.0, 1.0)) == pytest.approx(1.0, abs=0.2)
    assert slope(np.where(first, 1.0, 100.0)) == pytest.approx(2.0, abs=0.2)


@pytest.mark.parametrize("method", METHODS)
def test_a_few_large_groups_still_give_a_fit(method):
    data = simulate(60, n_predictors=4, n_points=15, random_state=0)
    model = Model(method).fit(data.X, data.y, groups=np.arange(60) % 3)
    assert any("only 3 groups" in note for note in model.notes_)
    assert not model.term_tests().clear.any()
    assert np.isfinite(model.predict_interval(data.X)).all()
