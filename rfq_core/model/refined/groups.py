"""Groups of related subjects: how much each counts, and what a fit without them predicts."""

import numpy as np

from rfq_core.arrays import Array, Indices


def independent_shares(scores: Array, groups: Indices | None, kept: Array) -> Array:
    """1 / (1 + (m − 1) ρ) for a subject in a group of m `kept` ones: Kish's design effect.

    ρ is the largest correlation within groups of any column of `scores`. Exact repeats then
    count as one subject, and unrelated ones count in full.
    """
    if groups is None:
        return np.ones(len(scores))
    sizes = np.bincount(groups, kept > 0)
    centred = (scores - scores[kept > 0].mean(axis=0)) * (kept > 0)[:, None]
    sums = np.zeros((len(sizes), scores.shape[1]))
    np.add.at(sums, groups, centred)
    products = np.sum(sums**2, axis=0) - np.sum(centred**2, axis=0)
    squares = (sizes[groups] - 1) @ centred**2
    correlation = np.clip(np.max(products / np.maximum(squares, 1e-200)), 0.0, 1.0)
    return 1.0 / (1.0 + np.maximum(sizes[groups] - 1, 0) * correlation)


def left_out(
    whitened: Array, residuals: Array, weights: Array, groups: Indices | None
) -> tuple[Array, Array]:
    """Each subject's residual and leverage, had its whole group been left out of the fit.

    The fit's hat matrix is `whitened` whitenedᵀ diag(`weights`).
    """
    leverage = np.vecdot(whitened, whitened)
    growth = 1.0 / np.maximum(1.0 - weights * leverage, 1e-9)
    unseen, leverage = residuals * growth, leverage * growth
    if groups is None:
        return unseen, leverage
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    for size in np.unique(sizes[sizes > 1]):
        rows = order[sizes[groups[order]] == size].reshape(-1, size)
        hats = whitened[rows] @ whitened[rows].swapaxes(1, 2)
        inverses = np.linalg.inv((1 + 1e-9) * np.eye(size) - hats * weights[rows][:, None])
        unseen[rows] = np.vecdot(inverses, residuals[rows][:, None])
        leverage[rows] = np.vecdot(inverses, hats)
    return unseen, leverage
