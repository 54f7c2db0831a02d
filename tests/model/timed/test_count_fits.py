"""The pooled regression under a log link."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d
from sklearn.linear_model import PoissonRegressor

from rfq_core import FunctionOnFunctionRegression

DAYS = pd.date_range("2021-01-04", periods=56)


def shifted(curves, lag):
    return np.pad(curves, ((0, 0), (lag, 0)), mode="edge")[:, : curves.shape[1]]


def sample(mean, n=40):
    """Predictors, and expected counts that halve on Sundays and follow `x` by three days."""
    rng = np.random.default_rng(0)
    x = 2 * gaussian_filter1d(rng.normal(size=(n, len(DAYS))), 1)
    people = np.exp(rng.normal(0, 0.5, n))
    means = people[:, None] * np.exp(0.5 * shifted(x, 3)) * np.where(DAYS.day_of_week == 6, 0.5, 1)
    X = {"x": pd.DataFrame(x, columns=DAYS), "people": people}
    X["x before the window"] = np.repeat(x[:, :1], 28, axis=1)
    return X, means * mean / means.mean(), rng


def fit(X, y, **parameters):
    model = FunctionOnFunctionRegression("auto", family="count", exposure="people", **parameters)
    return model.fit(X, pd.DataFrame(y, columns=DAYS))


def test_on_clean_common_counts_it_is_poisson_regression_with_two_sets_of_intercepts():
    X, means, rng = sample(300.0, n=20)
    y, lags = rng.poisson(means), [0, 3, 5]
    ours = fit(X, y, terms="main", lags=lags).lag_effect("x")["effect"]

    columns = [shifted(X["x"].to_numpy(), lag).reshape(-1, 1) for lag in lags]
    days, subjects = np.tile(np.eye(len(DAYS)), (20, 1)), np.eye(20).repeat(len(DAYS), axis=0)
    theirs = PoissonRegressor(alpha=0, fit_intercept=False, solver="newton-cholesky", tol=1e-10)
    theirs.fit(np.hstack([*columns, days, subjects[:, 1:]]), y.ravel() / y.mean())
    assert ours.to_numpy() == pytest.approx(theirs.coef_[:3], abs=0.003)


def test_rare_counts_keep_their_total_and_their_weekdays():
    X, means, rng = sample(0.15, n=150)
    model = fit(X, rng.poisson(means), lags=[3])
    expected = np.asarray(model.predict(X))
    assert expected.sum() == pytest.approx(means.sum(), rel=0.08)
    assert expected[:, 6::7].mean() / expected[:, 2::7].mean() == pytest.approx(0.5, abs=0.15)
    assert not model.outliers_.any()


def test_backlogs_and_wrong_subjects_do_not_bend_the_fit():
    X, means, rng = sample(20.0)
    y = rng.poisson(means)
    for row, start in enumerate(rng.integers(0, 40, 20)):
        y[row, start + 10] += y[row, start : start + 10].sum()
        y[row, start : start + 10] = 0
    y[-4:] *= 6
    model = fit(X, y)
    assert np.abs(np.asarray(model.predict(X)) / means - 1).mean() < 0.05
    assert model.outliers_[-4:].all()
    assert model.lag_summary("x")["estimate"].tolist() == pytest.approx([0.5, 3], rel=0.1)


def test_a_huge_count_leaves_the_fit_as_it_was():
    X, means, rng = sample(20.0, n=20)
    y = rng.poisson(means)
    before = fit(X, y).predict(X)
    y[0, 30] = 10**15
    assert np.abs(fit(X, y).predict(X) / before - 1).mean(axis=None) < 0.03
