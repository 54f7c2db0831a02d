import numpy as np
import pytest
from scipy import integrate, optimize, stats

from rfq_core.robust.tau import reweight, tau_regression
from rfq_core.robust.tuning import tuning


def rho(d, c):
    return 1 - (1 - np.minimum(d / c, 1) ** 2) ** 3


def psi(d, c):
    return 6 * d / c**2 * (1 - np.minimum(d / c, 1) ** 2) ** 2


def regression(seed, n=200, q=3, outliers=0):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(n), rng.normal(size=(n, 3))])
    truth = rng.normal(size=(4, q))
    targets = design @ truth + 0.3 * rng.normal(size=(n, q))
    design[:outliers, 1] += 10
    targets[:outliers] -= 30
    return design, targets, truth


def fit(design, targets):
    return tau_regression(design, targets, [np.ones(len(design))], np.random.default_rng(0))


@pytest.mark.parametrize("q", [1, 2, 5])
def test_the_fit_solves_the_estimating_equations(q):
    design, targets, _ = regression(q, q=q, outliers=20)
    (n, columns), (c0, c1, delta1) = design.shape, tuning(q)
    result = fit(design, targets)
    errors = targets - design @ result.coefficients
    d = np.sqrt(np.sum(errors @ np.linalg.inv(result.scatter) * errors, axis=1))
    s = optimize.brentq(lambda s: rho(d / s, c0).sum() / (n - columns) - 0.5, 1e-3, 1e3)
    u = d / s
    combined = np.mean(2 * rho(u, c1) - psi(u, c1) * u) * psi(u, c0)
    combined += np.mean(psi(u, c0) * u) * psi(u, c1)
    weighted = errors * (combined / u)[:, None]
    np.testing.assert_allclose(design.T @ weighted / n, 0, atol=1e-6)
    scatter = q * weighted.T @ errors / (s**2 * np.sum(combined * u))
    np.testing.assert_allclose(result.scatter, scatter, atol=1e-6)
    assert s**2 * rho(u, c1).mean() == pytest.approx(delta1, rel=1e-5)


@pytest.mark.parametrize("q", [1, 3, 12])
def test_the_constants_hold_at_the_normal(q):
    c0, c1, delta1 = tuning(q)
    for c, wanted in ((c0, 0.5), (c1, delta1)):
        mean = integrate.quad(lambda d, c=c: rho(d, c) * stats.chi.pdf(d, q), 0, 30, points=[c])[0]
        assert mean == pytest.approx(wanted, abs=1e-5)
    assert (c1 == c0) == (q == 12)


def test_efficiency_is_near_ninety_percent():
    rng = np.random.default_rng(0)
    design, robust, plain = np.ones((200, 1)), [], []
    for targets in rng.normal(size=(300, 200, 2)):
        (result,) = reweight(design, targets, [2], np.ones((1, 200)), tolerance=1e-2)
        robust.append(result.coefficients)
        plain.append(targets.mean(axis=0))
    assert np.mean(np.square(plain)) / np.mean(np.square(robust)) == pytest.approx(0.9, abs=0.06)


@pytest.mark.parametrize("seed", range(5))
def test_subsamples_escape_a_cluster_of_bad_leverage_points(seed):
    design, targets, truth = regression(seed, outliers=40)
    assert np.abs(np.linalg.lstsq(design, targets)[0] - truth).max() > 1
    result = fit(design, targets)
    assert np.abs(result.coefficients - truth).max() < 0.15
    assert not result.weights[:40].any()


def test_collinear_columns_change_no_fitted_value():
    design, targets, _ = regression(0)
    doubled = np.column_stack([design, design[:, 1], 0 * design[:, 1]])
    np.testing.assert_allclose(
        doubled @ fit(doubled, targets).coefficients,
        design @ fit(design, targets).coefficients,
        atol=5e-3,
    )


def test_fits_in_one_batch_equal_fits_on_their_own():
    design, targets, _ = regression(1)
    together = reweight(design, targets, [1, 2, 3], np.ones((3, 200)), tolerance=1e-8)
    for q, batched in enumerate(together, 1):
        (alone,) = reweight(design, targets[:, :q], [q], np.ones((1, 200)), tolerance=1e-8)
        np.testing.assert_allclose(batched.coefficients, alone.coefficients, atol=1e-7)
