"""Tensor-product P-splines for main effects, after Ivanescu, Staicu, Scheipl and Greven."""

from collections.abc import Sequence

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.baselines.blocks import SplineScores

_MAX_ROUNDS = 60
_TOLERANCE = 1e-3
_LIMITS = (1e-12, 1e8)


def fit_splines(
    blocks: Sequence[SplineScores], response: SplineScores, total: float, n_values: int
) -> Array:
    """The blocks' stacked coefficients (their functions × the response's), smoothed by REML.

    Each surface has one smoothing parameter along s and one along t, found by the updates of
    Fellner and Schall. The errors at the `n_values` observed points are taken as independent.
    `total` is the sum of the centred responses' squared norms.
    """
    design = np.hstack([block.values for block in blocks])
    gram, cross = design.T @ design, response.values.T @ design
    sizes = [len(block.roughness) for block in blocks]
    owner = np.repeat(np.arange(len(blocks)), sizes)
    # Direction × response function × column. Each response function is a regression of its own.
    roughness = np.stack(
        np.broadcast_arrays(
            np.concatenate([block.roughness for block in blocks]), response.roughness[:, None]
        )
    )
    # Constants are not penalised at all, so identical predictors need a floor.
    floor = 1e-9 * len(design)
    identity = np.eye(len(gram))

    def by_block(values: Array) -> Array:
        return np.add.reduceat(values.sum(axis=1), np.cumsum([0, *sizes[:-1]]), axis=1)

    smoothing = np.full((2, len(blocks)), 1e-4)
    previous = np.zeros_like(cross)
    for _ in range(_MAX_ROUNDS):
        penalty = (smoothing[:, None, owner] * roughness).sum(axis=0) + floor
        inverse = np.linalg.inv(gram + penalty[:, :, None] * identity)
        coefficients = np.einsum("kij,kj->ki", inverse, cross)
        explained = np.sum(coefficients * (coefficients @ gram))
        change = coefficients - previous
        if np.sum(change * (change @ gram)) <= _TOLERANCE**2 * explained:
            break
        previous = coefficients
        variances = np.einsum("kii->ki", inverse)
        residual_df = max(n_values - np.sum(1 - penalty * variances), 1)
        noise = max(total - 2 * np.sum(coefficients * cross) + explained, 0) / residual_df
        room = by_block(roughness * (1 / penalty - variances))
        used = np.maximum(by_block(roughness * coefficients**2), 1e-100)
        smoothing = np.clip(smoothing * noise * room / used, *_LIMITS)
    return coefficients.T
