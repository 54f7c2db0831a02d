"""Ridge regression whose penalties maximise the marginal likelihood, on Gram matrices.

Columns come in blocks. A block's coefficients are N(0, ratio × noise variance), and a ratio
of zero removes the block.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from rfq_core.arrays import Array, Indices
from rfq_core.errors import InputError

# Prior variances to try, as multiples of the one that the data can just resolve.
_SIGNAL_TO_NOISE = np.logspace(-1.0, 8.0, 28)


@dataclass(frozen=True, eq=False)
class Ridge:
    """The posterior of one regression.

    On the columns `used`, its covariance is noise × rootᵀ root. `effective_df` is each column's
    share of a degree of freedom.
    """

    used: Indices
    root: Array
    coefficients: Array
    effective_df: Array


def solve_ridge(gram: Array, moments: Array, ratios: Array) -> Ridge:
    """From XᵀX, Xᵀy and each column's ratio of prior to noise variance."""
    used = np.flatnonzero(ratios)
    coefficients, effective_df = np.zeros(len(ratios)), np.zeros(len(ratios))
    if not len(used):
        return Ridge(used, np.zeros((0, 0)), coefficients, effective_df)
    spread = np.sqrt(ratios[used])
    factor = _cholesky(gram.take(used, axis=0).take(used, axis=1), spread)
    inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    effective_df[used] = 1.0 - np.vecdot(inverse.T, inverse.T)
    root = inverse * spread
    coefficients[used] = (root @ moments[used]) @ root
    return Ridge(used, root, coefficients, effective_df)


def ridge_coefficients(gram: Array, moments: Array, ratios: Array) -> Array:
    """Those of `solve_ridge` alone, for positive `ratios`, at half the cost."""
    if not len(ratios):
        return ratios
    spread = np.sqrt(ratios)
    return spread * lapack.dpotrs(_cholesky(gram, spread), spread * moments, lower=True)[0]


def _cholesky(gram: Array, spread: Array) -> Array:
    """The lower factor of I + S gram S. It is never taken from a factorisation that failed."""
    system = gram * spread * spread[:, None]
    system.flat[:: len(spread) + 1] += 1.0
    factor, failed = lapack.dpotrf(system.T, lower=True)
    if not failed and np.isfinite(factor.diagonal()).all():
        return factor
    if not np.isfinite(system).all():
        raise InputError("Some values are too large to fit. Rescale them, or take logarithms.")
    # Rounding, or the deletion of a subject, can leave the Gram matrix slightly indefinite.
    sizes, directions = np.linalg.eigh(system)
    upper = np.linalg.qr((directions * np.sqrt(np.maximum(sizes, 1.0))).T).R
    return np.asfortranarray(upper.T)


def solve_wide_ridge(design: Array, target: Array, ratios: Array) -> Ridge:
    """As `solve_ridge` but with no `root`, through the rows. It is quicker where they are few."""
    spread = np.sqrt(ratios)
    scaled = design * spread
    factor = _cholesky(scaled @ scaled.T, np.ones(len(design)))
    inverse = lapack.dtrtri(factor, lower=True)[0]
    whitened = inverse @ scaled
    coefficients = spread * (inverse @ target @ whitened)
    nothing = np.zeros(0, dtype=np.intp), np.zeros((0, 0))
    return Ridge(*nothing, coefficients, np.vecdot(whitened.T, whitened.T))


def updated_ratios(squares: Array, effective_df: Array, noise: Array | float) -> Array:
    """MacKay's step, from each block's sum of squared coefficients and degrees of freedom."""
    return np.where(effective_df > 0.01, squares / np.maximum(effective_df, 0.01) / noise, 0.0)


def best_gain(information: Array, score_contributions: Array, size: float) -> tuple[Array, Array]:
    """The most that a new block can add to the log marginal likelihood, and the ratio that does.

    This is Tipping and Faul's formula, which needs no refit. Along the last axis,
    `information` holds the eigenvalues of the block's Gram matrix given the present model, and
    `score_contributions` its squared products with the residuals along those eigenvectors, over
    the noise. The noise is fitted anew as well, from `size` observations.
    """
    information = np.maximum(information, 0.0)
    largest = information.max(axis=-1, keepdims=True)
    ratios = _SIGNAL_TO_NOISE / np.maximum(largest, 1e-3)
    growth = 1.0 + ratios[..., None] * information[..., None, :]
    explained = ratios * np.vecdot(1.0 / growth, score_contributions[..., None, :]) / size
    gains = -(size * np.log1p(-np.minimum(explained, 1.0 - 1e-9)) + np.log(growth).sum(axis=-1)) / 2
    gain = gains.max(axis=-1)
    ratio = np.take_along_axis(ratios, gains.argmax(axis=-1)[..., None], axis=-1)[..., 0]
    return np.maximum(gain, 0.0), np.where(gain > 0, ratio, 0.0)


def block_gain(unexplained: Array, moments: Array, size: float) -> tuple[Array, Array]:
    """`best_gain` from the block's Gram matrix given the model, and Xᵀ residuals / noise sd."""
    information, directions = np.linalg.eigh(unexplained)
    return best_gain(information, (moments[..., None, :] @ directions)[..., 0, :] ** 2, size)
