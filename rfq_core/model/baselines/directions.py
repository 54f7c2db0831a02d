"""The directions of signal compression, and the cross-validation that tunes them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.baselines.blocks import SplineScores

PENALTIES = np.logspace(-9, 0, 10, dtype=np.float64)
SMOOTHINGS = np.array([0, 1e-10, 1e-8, 1e-6, 1e-4])
MAX_DIRECTIONS = 10


@dataclass(frozen=True)
class Tuning:
    """λ, the smoothing of the response's coefficients, and the number of directions."""

    penalty: float
    smoothing: float
    n_directions: int
    error: float


def compress(
    design: Array, response: Array, penalties: Array, n_directions: int
) -> tuple[Array, Array]:
    """For each λ, directions (columns × count) and the response's loadings (count × K).

    Both inputs are centred. A direction a maximises ‖cov(Za, Y)‖² / (var(Za) + λ‖a‖²) among
    those whose score Za is uncorrelated with the earlier scores. Scores have variance 1, and
    directions past the rank of the problem are zero.
    """
    variances, axes = _principal_axes(design)
    cross = axes.T @ (design.T @ response) / len(design)
    # In these coordinates the denominator is a plain norm, and the maximum a singular vector.
    whitening = (variances + penalties[:, None])[:, :, None] ** -0.5
    remaining = whitening * cross
    negligible = 1e-20 * np.sum(remaining**2, axis=(1, 2), keepdims=True)
    directions = np.zeros((len(penalties), len(variances), n_directions))
    forbidden = np.zeros_like(directions)
    for number in range(n_directions):
        strengths, vectors = np.linalg.eigh(remaining.mT @ remaining)
        leading = remaining @ vectors[:, :, -1:] * (strengths[:, -1:, None] > negligible)
        direction = _normalised(whitening * leading, variances[:, None])
        directions[:, :, number] = direction[:, :, 0]
        constraint = whitening * variances[:, None] * direction
        constraint = _normalised(constraint - forbidden @ (forbidden.mT @ constraint), 1.0)
        forbidden[:, :, number] = constraint[:, :, 0]
        remaining -= constraint @ (constraint.mT @ remaining)
    return axes @ directions, directions.mT @ cross


def tune(design: Array, response: SplineScores, folds: Sequence[Indices]) -> Tuning:
    """The settings with the least cross-validated error."""
    errors = np.zeros((len(SMOOTHINGS), len(PENALTIES), MAX_DIRECTIONS))
    shrinkage = 1 / (1 + SMOOTHINGS[:, None, None, None] * response.roughness)
    for fold in folds:
        z, y = np.delete(design, fold, axis=0), np.delete(response.values, fold, axis=0)
        z_mean, y_mean = z.mean(axis=0), y.mean(axis=0)
        directions, loadings = compress(z - z_mean, y - y_mean, PENALTIES, MAX_DIRECTIONS)
        scores, target = (design[fold] - z_mean) @ directions, response.values[fold] - y_mean
        smooth = shrinkage * loadings
        # The squared error is expanded, so that no prediction has to be formed.
        overlaps = (scores.mT @ scores) * (smooth @ smooth.mT)
        changes = 2 * np.tril(overlaps).sum(axis=-1) - np.einsum("...ii->...i", overlaps)
        changes -= 2 * np.sum(smooth * (scores.mT @ target), axis=-1)
        errors += np.sum(target**2) + changes.cumsum(axis=-1)
    smoothing, penalty, last = np.unravel_index(np.argmin(errors), errors.shape)
    return Tuning(PENALTIES[penalty], SMOOTHINGS[smoothing], int(last) + 1, errors.min())


def fit_tuned(design: Array, response: SplineScores, tuning: Tuning) -> Array:
    """The coefficients, as columns × K."""
    directions, loadings = compress(
        design - design.mean(axis=0),
        response.values,
        np.array([tuning.penalty]),
        tuning.n_directions,
    )
    return directions[0] @ loadings[0] / (1 + tuning.smoothing * response.roughness)


def _principal_axes(design: Array) -> tuple[Array, Array]:
    """Variances and unit axes, from the smaller of the two Gram matrices."""
    n, width = design.shape
    variances, axes = np.linalg.eigh((design @ design.T if width > n else design.T @ design) / n)
    kept = variances > 1e-3 * PENALTIES[0]
    variances, axes = variances[kept], axes[:, kept]
    return variances, design.T @ (axes / np.sqrt(n * variances)) if width > n else axes


def _normalised(vectors: Array, metric: Array | float) -> Array:
    norms = np.sqrt(np.sum(metric * vectors**2, axis=1, keepdims=True))
    return vectors / np.where(norms > 0, norms, 1)
