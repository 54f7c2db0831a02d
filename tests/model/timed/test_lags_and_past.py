"""Lagged and past-only effects."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

from rfq_core import FunctionOnFunctionRegression, simulate
from rfq_core.errors import InputError
from rfq_core.model.axis import Axis
from rfq_core.study.metrics import mspe

DAYS = pd.date_range("2021-01-01", periods=120)
DELAY = np.exp(-0.5 * ((np.arange(41) - 10) / 3) ** 2) / 7.5
GRID = np.linspace(0, 1, 41)
WEIGHTS = Axis.unit(41).weights
LAG = GRID - GRID[:, None]
BETA = np.where(LAG >= 0, 3 * np.cos(3 * LAG) * (1 + GRID), 0)
FADING = np.where(LAG >= 0, 7 * np.exp(-LAG / 0.2), 0)


def refined(X, y, **parameters):
    return FunctionOnFunctionRegression("refined", **parameters).fit(X, y)


def true_effect(table):
    return np.interp(table.index, np.arange(len(DELAY)), DELAY, right=0)


def delayed_sample(seed):
    rng = np.random.default_rng(seed)
    load, rain, drift = gaussian_filter1d(rng.normal(size=(3, 70, 120)), 2)
    load += rng.normal(size=(70, 1))
    held = np.pad(load, ((0, 0), (40, 0)), mode="edge")
    y = np.array([np.convolve(curve, DELAY, "valid") for curve in held])
    y += 0.3 * drift + rng.normal(0, 0.1, y.shape)
    y[:7] += 3 * rain[:7]
    X = {"load": pd.DataFrame(load, columns=DAYS), "rain": pd.DataFrame(rain, columns=DAYS)}
    return X | {"load before the window": held[:, :40]}, pd.DataFrame(y, columns=DAYS)


@pytest.fixture(scope="module")
def delayed():
    return delayed_sample(0)


@pytest.fixture(scope="module")
def lagged(delayed):
    return refined(*delayed, lags="auto")


def causal_response(X):
    past = {name: curves * WEIGHTS for name, curves in X.items()}
    return np.sin(6 * GRID) + past["X1"] @ BETA + (past["X1"] @ FADING) * (past["X2"] @ FADING)


@pytest.fixture(scope="module")
def causal():
    data = simulate(100, n_points=41, n_predictors=4, random_state=1)
    X, X_test = ({name: x[name] for name in ("X1", "X2", "X3")} for x in (data.X, data.X_test))
    y = causal_response(X) + np.random.default_rng(1).normal(0, 0.3, (100, 41))
    y[:10] += 3
    return X, y, X_test


@pytest.fixture(scope="module")
def past(causal):
    return refined(*causal[:2], past_only=True)


def test_finds_the_delay_despite_outliers(lagged):
    assert lagged.lagged_ == ["load"]
    assert np.flatnonzero(lagged.outliers_).tolist() == list(range(7))
    profile = lagged.lag_effect("load")
    assert profile.index.tolist() == list(range(len(profile)))
    assert true_effect(profile).sum() > 0.99
    assert profile["effect"].to_numpy() == pytest.approx(true_effect(profile), abs=0.02)
    assert profile["lower"][10] > 0.1


def test_the_band_of_a_lagged_effect_covers_the_truth():
    # Neighbouring lags err together, so one sample says little about coverage.
    fits = (refined(*delayed_sample(seed), lags="auto") for seed in range(8))
    bands = pd.concat(fit.lag_effect("load") for fit in fits)
    truth = true_effect(bands)
    assert np.mean((bands["lower"] < truth) & (bands["upper"] > truth)) > 0.88


def test_listed_lags_are_fitted_apart_and_in_the_users_units():
    rng = np.random.default_rng(2)
    x = rng.normal(size=(40, 60))
    y = 2 * np.pad(x, ((0, 0), (4, 0)), mode="edge")[:, :60] - x + rng.normal(0, 0.2, x.shape)
    effect = refined({"x": 1e6 * x + 1e7}, y, lags=[0, 3, 4]).lag_effect("x")["effect"]
    assert 1e6 * effect.to_numpy() == pytest.approx([-1, 0, 2], abs=0.03)


def test_lags_do_not_mimic_a_smooth_surface():
    data = simulate(150, n_predictors=4, random_state=3)
    model = refined(data.X, data.y, lags="auto")
    assert model.lagged_ == []
    assert "no lags, as lags raise the held-out error" in " ".join(model.notes_)


def test_past_only_recovers_a_causal_truth(causal, past):
    assert {("X1",), ("X1", "X2")} <= set(past.terms_)
    assert all("X3" not in term for term in past.terms_)
    assert np.flatnonzero(past.outliers_).tolist() == list(range(10))
    assert mspe(causal_response(causal[2]), past.predict(causal[2])) < 0.005
    surface = past.coefficient_surface("X1")
    assert not surface[LAG < 0].any()


@pytest.mark.parametrize("lags", [None, "auto"])
def test_changing_the_future_changes_no_earlier_prediction(causal, lags):
    X, y, X_test = causal
    age = np.random.default_rng(4).normal(size=100)
    terms = ["X1", "age", ("X1", "X1"), ("X1", "X2"), ("X2", "age")]
    model = refined({**X, "age": age}, y, terms=terms, past_only=True, lags=lags)
    before = model.predict_interval({**X_test, "age": age})
    for last in (0, 17, 39):
        future = 1e9 * (np.arange(41) > last)
        after = model.predict_interval({**{k: x + future for k, x in X_test.items()}, "age": age})
        for old, new in zip(before, after, strict=True):
            assert np.array_equal(old[:, : last + 1], new[:, : last + 1])
            assert not np.allclose(old[:, last + 1], new[:, last + 1])


@pytest.mark.parametrize("grid", [GRID, np.linspace(0, 1, 29), GRID[5:]], ids=len)
def test_gaps_and_other_grids_do_not_let_the_future_in(causal, past, grid):
    rng = np.random.default_rng(6)
    X = {}
    for name, curves in causal[2].items():
        values = np.array([np.interp(grid, GRID, curve) for curve in curves])
        X[name] = pd.DataFrame(values, columns=grid).mask(rng.random(values.shape) < 0.3)
    before = past.predict(X)
    assert mspe(causal_response(causal[2]), before) < 0.1 * np.var(before, axis=0).mean()
    for last in (8, 17, 30):
        after = past.predict({name: x + 100.0 * (grid > GRID[last]) for name, x in X.items()})
        assert np.array_equal(before[:, : last + 1], after[:, : last + 1])
        assert not np.allclose(before, after)


def test_a_gap_is_filled_with_its_mean_given_the_earlier_values(causal, past):
    curves = causal[2]["X1"][:5].copy()
    curves[:, [3, 4, 20, 21, 22]] = np.nan
    filled = past.complete({"X1": curves})["X1"]
    both_ways = past._encoding.predictors["X1"].mixed_model.complete
    for gap in (4, 22):
        so_far = np.where(np.arange(41) < gap, curves, np.nan)
        assert filled[:, gap] == pytest.approx(both_ways(so_far)[:, gap], abs=1e-6)
    assert np.array_equal(filled[:, 5:20], curves[:, 5:20])


def test_past_only_slices_rebuild_the_pair(causal, past):
    # A product is held flat beyond the training range, so the curves are drawn well inside it.
    X = {k: 0.3 * x + 0.7 * past.centres_.get(k, x) for k, x in causal[2].items()}
    first, second = ((X[k][0] - past.centres_[k]) * WEIGHTS for k in ("X1", "X2"))
    planes = np.stack([past.interaction_slice("X1", "X2", t=t) for t in GRID], axis=2)
    rebuilt = np.einsum("r,rst,s->t", first, planes, second)
    assert rebuilt == pytest.approx(past.predict_terms(X)["X1", "X2"][0], abs=1e-9)
    assert past.interaction_slice("X1", "X2", r=GRID[9]) == pytest.approx(planes[9], abs=1e-9)
    assert past.interaction_slice("X1", "X2", s=GRID[9]) == pytest.approx(planes[:, 9], abs=1e-9)


def test_past_only_ignores_units_and_origins(causal, past):
    X, y, _ = causal
    moved = refined({**X, "X1": 1e6 * X["X1"] + 1e8}, 1e-6 * y + 2, past_only=True)
    assert moved.terms_ == past.terms_
    assert moved.outlier_scores_ == pytest.approx(past.outlier_scores_, abs=1e-3)


def test_past_only_with_no_effect_is_the_intercept(causal):
    y = np.random.default_rng(5).normal(size=(100, 41))
    model = refined(causal[0], y, past_only=True)
    assert model.terms_ == []
    assert np.mean(model.predict_interval(causal[2])[1]) == pytest.approx(1.96, rel=0.05)


def test_saved_models_give_the_same_intervals_and_bands(delayed, lagged, causal, past, reopened):
    for model, X, name in ((lagged, delayed[0], "load"), (past, causal[2], "X1")):
        opened = reopened(model)
        assert np.array_equal(opened.predict_interval(X), model.predict_interval(X))
        assert np.array_equal(opened.coefficient_band(name), model.coefficient_band(name))


@pytest.mark.parametrize(
    ("step", "parameters", "message"),
    [
        (1, {"lags": [50]}, "Give lags below 40"),
        (2, {"lags": "auto"}, "same times as the response"),
        (2, {"past_only": True}, "'X1' at the same times"),
    ],
)
def test_refuses_what_the_grids_cannot_hold(causal, step, parameters, message):
    with pytest.raises(InputError, match=message):
        refined({"X1": causal[0]["X1"][:, ::step]}, causal[1], **parameters)
