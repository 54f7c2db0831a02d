"""Weighted least squares that survives collinear columns."""

import numpy as np

from rfq_core.arrays import Array

_RIDGE = 1e-10


def steadied(gram: Array) -> Array:
    """The Gram matrix with a trace of its own diagonal added, which makes it invertible."""
    diagonal = np.einsum("...ii->...i", gram)
    diagonal += _RIDGE * diagonal + 1e-100
    return gram


def weighted_gram(design: Array, weights: Array) -> Array:
    """XᵀWX, steadied, for each row of `weights`."""
    rooted = design * np.sqrt(weights)[..., None]
    return steadied(rooted.mT @ rooted)


def weighted_least_squares(design: Array, targets: Array, weights: Array) -> Array:
    """Coefficients, columns × responses, for each row of `weights`."""
    moments = design.T @ (weights[..., None] * targets)
    return np.asarray(np.linalg.solve(weighted_gram(design, weights), moments), float)
