"""AD%: how often the Anderson–Darling test takes the τ-estimates for normal.

The paper does not say what the test's rows are, so both readings are measured. Within a
replication, they are the four rows of a predictor's 4 × 2 matrix B. Across replications, they
are the values that one such row takes.
"""

from functools import cache

import numpy as np
from scipy.special import chdtr

from rfq_core.arrays import Array, Mask
from rfq_core.datasets.simulation import Simulation
from rfq_core.model.estimator import FunctionOnFunctionRegression
from rfq_core.model.terms import typed

_K_Y, _K_X = 2, 4
_LEVEL = 0.05
_NULL_SAMPLES = 4000


def coefficient_matrices(data: Simulation) -> dict[str, list[list[list[float]]]]:
    """B of each true main effect, in the fit's own components and in fixed cosines.

    Estimated components change sign and, where their variances are close, turn into each other.
    Only a basis that all replications share makes their coefficients comparable. The fit has
    no pairs, for which 100 subjects are too few at K_X = 4. Fewer still give no matrices.
    """
    names = [term[0] for term in data.truth.terms if not typed(term).is_pair]
    fit = FunctionOnFunctionRegression("tau", names, k_y=_K_Y, k_x=_K_X).fit(data.X, data.y)
    if (fit.k_y_, fit.k_x_) != (_K_Y, _K_X):
        return {}
    assert fit.response_components_ is not None
    weights = data.truth.weights
    cosines = np.cos(np.pi * np.outer(data.grid, np.arange(_K_X)))
    own, shared = [], []
    for name in names:
        weighted = weights[:, None] * fit.coefficient_surface(name) * weights
        along_s, along_t = fit.components_[name].functions, fit.response_components_.functions
        own.append((along_s.T @ weighted @ along_t).tolist())
        shared.append((cosines.T @ weighted @ cosines[:, :_K_Y]).tolist())
    return {"own_basis": own, "shared_basis": shared}


def share_normal_within(matrices: Array) -> float:
    """`matrices` is replications × predictors × K_X × K_Y."""
    return float(looks_normal(matrices).mean())


def share_normal_across(matrices: Array) -> float:
    """NaN with fewer than eight replications, from which nothing could be told."""
    if len(matrices) < 8:
        return float("nan")
    return float(looks_normal(np.moveaxis(matrices, 0, 2)).mean())


def looks_normal(samples: Array) -> Mask:
    """Whether each rows × variables sample in the last two axes passes the test at 5%."""
    return _statistic(samples) <= _critical_value(*samples.shape[-2:])


def _statistic(samples: Array) -> Array:
    """Anderson and Darling's distance of the squared Mahalanobis distances from χ²."""
    n, dimension = samples.shape[-2:]
    axes = np.linalg.svd(samples - samples.mean(axis=-2, keepdims=True), full_matrices=False)[0]
    distances = np.sort(n * np.sum(axes**2, axis=-1), axis=-1)
    levels = np.clip(chdtr(dimension, distances), 1e-15, 1 - 1e-15)
    logs = np.log(levels) + np.log1p(-levels[..., ::-1])
    return -n - logs @ (2 * np.arange(n) + 1) / n


@cache
def _critical_value(n: int, dimension: int) -> float:
    """The statistic is affine invariant, so standard normal samples give its null law."""
    null = np.random.default_rng(0).standard_normal((_NULL_SAMPLES, n, dimension))
    return float(np.quantile(_statistic(null), 1 - _LEVEL))
