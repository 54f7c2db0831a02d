import json

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import eigh, null_space

from rfq_core.datasets.simulation import simulate
from rfq_core.errors import InputError
from rfq_core.model.axis import Axis
from rfq_core.model.baselines import COMPARATORS
from rfq_core.model.baselines.blocks import SplineScores, smooth_basis
from rfq_core.model.baselines.boosting import equal_freedom_learner
from rfq_core.model.baselines.directions import compress
from rfq_core.model.baselines.stepwise import FoldedRidge, by_fold, draw_folds
from rfq_core.study.metrics import mspe, risee

PEERS = {"splines": "pffr", "boosting": "FDboost", "compression": "FRegSigCom"}


@pytest.mark.parametrize("method", COMPARATORS)
def test_each_is_about_as_accurate_as_its_r_package(shared, method):
    sample = np.load(shared("reference/sample-clean.npz"))
    peers = json.loads(shared("reference/peers.json").read_text())["sample-clean.npz"]
    (theirs,) = (peer["mspe"] for name, peer in peers.items() if PEERS[method] in name)
    X, X_test = (dict(zip("abcdef", sample[key], strict=True)) for key in ("X", "X_test"))
    model = COMPARATORS[method]().fit(X, sample["y"])
    assert 0.7 < mspe(sample["y_test"], model.predict(X_test)) / theirs < 1.3
    if method == "compression":
        assert ["".join(term) for term in model.terms_] == [*"abcd", "aa", "ad", "cc", "dd"]


def test_compression_recovers_noise_free_surfaces():
    data = simulate(150, noise=0, truth="additive", n_predictors=4, n_points=41, random_state=0)
    assert risee(COMPARATORS["compression"](terms="main").fit(data.X, data.y), data.truth) < 1e-3


@pytest.mark.parametrize("method", COMPARATORS)
def test_frames_scalars_twins_and_units(method):
    data = simulate(160, noise=0.1, truth="additive", n_points=15, random_state=1)
    days = pd.date_range("2021-01-01", periods=15)
    group = np.arange(160) % 2
    y = pd.DataFrame(data.y + 3 * group[:, None], columns=days)
    X = {name: pd.DataFrame(data.X[name], columns=days) for name in ("X1", "X2", "X3", "X4")}
    X |= {"twin": 2 * X["X1"], "group": np.array(["a", "b"])[group]}
    fitted = COMPARATORS[method](terms="main").fit(X, y).predict(X)
    assert fitted.columns.equals(days)
    assert mspe(y, fitted) < 0.05 * y.var().mean()
    X["X2"] = 1e6 * X["X2"] + 5
    rescaled = COMPARATORS[method](terms="main").fit(X, 1e-6 * y).predict(X)
    assert 1e6 * rescaled.to_numpy() == pytest.approx(fitted.to_numpy(), abs=1e-3)


def test_main_effect_methods_refuse_pairs():
    data = simulate(30, n_points=11, random_state=0)
    with pytest.raises(InputError, match="main effects only"):
        COMPARATORS["splines"](terms="full").fit(data.X, data.y)


@pytest.mark.parametrize("points", [np.arange(3), np.arange(60), np.r_[0:30, 300:330]])
def test_the_basis_is_orthonormal_on_short_and_uneven_grids(points):
    axis = Axis.from_labels(pd.Index(points))
    basis, roughness = smooth_basis(axis, 20, order=2)
    gram = basis.T @ (axis.weights[:, None] * basis)
    assert gram == pytest.approx(np.eye(len(roughness)), abs=1e-6)
    assert (np.diff(roughness) >= 0).all()


def test_boosting_learners_have_equal_freedom():
    rng, roughness = np.random.default_rng(0), np.arange(8.0) ** 2
    for scale in (1, 0.3 ** np.arange(8)):
        values = scale * rng.normal(size=(40, 8))
        hats = values @ equal_freedom_learner(SplineScores(values, roughness), roughness) @ values.T
        assert np.einsum("kii", 2 * hats - hats @ hats).sum() == pytest.approx(16)


@pytest.mark.parametrize("width", [6, 40])
def test_directions_solve_the_constrained_eigenproblem(width):
    rng = np.random.default_rng(0)
    z, y = (x - x.mean(axis=0) for x in (rng.normal(size=(30, k)) for k in (width, 4)))
    variance, cross = z.T @ z / 30, z.T @ y / 30
    (directions,), _ = compress(z, y, np.array([0.5]), 3)
    assert directions.T @ variance @ directions == pytest.approx(np.eye(3), abs=1e-9)
    above, below = cross @ cross.T, variance + 0.5 * np.eye(width)
    free = null_space(directions[:, :2].T @ variance)
    best = eigh(free.T @ above @ free, free.T @ below @ free, eigvals_only=True)[-1]
    third = directions[:, 2]
    assert third @ above @ third / (third @ below @ third) == pytest.approx(best)


def test_updated_cross_validation_equals_a_refit():
    rng, folds = np.random.default_rng(0), draw_folds(43, 0)
    ones, a, b, y = np.ones((43, 1)), *(rng.normal(size=(43, k)) for k in (3, 4, 2))
    design, direct = np.hstack([ones, a, b]), 0.0
    for fold in folds:
        z, target = np.delete(design, fold, axis=0), np.delete(y, fold, axis=0)
        coefficients = np.linalg.solve(z.T @ z + np.diag([0] + [2] * 7), z.T @ target)
        direct += np.sum((y[fold] - design[fold] @ coefficients) ** 2)
    ones, a, b, y = (by_fold(each, folds) for each in (ones, a, b, y))
    small, large = FoldedRidge([ones, a], y, 2), FoldedRidge([ones, a, b], y, 2)
    assert [large.error, small.error_with(b)] == pytest.approx([direct, direct])
    assert large.error_without(2) == pytest.approx(small.error)
