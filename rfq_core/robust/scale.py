"""Robust measures of spread: the bisquare M-scale, and z-scores of squared distances."""

import numpy as np

from rfq_core.arrays import Array

NORMAL_CUTOFF = 1.56
BREAKDOWN = 0.5
MAD_TO_SD = 1.4826


def bisquare_slack(squares: Array) -> Array:
    """1 − u² where |u| < 1 and 0 beyond, from u². The bisquare loss is ρ = 1 − slack³."""
    return np.maximum(1.0 - squares, 0.0)


def m_scale(values: Array, cutoff: float = NORMAL_CUTOFF) -> Array:
    """The s that solves mean ρ(values / s) = 1/2 along the last axis, about zero.

    >>> round(float(m_scale(np.array([-1.0, 1.0, -1.0, 1.0, 1e9]))), 3)
    1.683
    """
    return np.sqrt(squared_cutoff(np.square(values))) / cutoff


def squared_cutoff(
    squares: Array,
    start: Array | None = None,
    tolerance: float = 1e-7,
    spent: int = 0,
    case_weights: Array | None = None,
) -> Array:
    """(cutoff × M-scale)² from squared values: the square at which the loss levels off.

    The loss is averaged over n − `spent` degrees of freedom, with `case_weights` of mean 1. The
    result is zero where at least half of the values are.
    """
    n = squares.shape[-1]
    if start is None:
        start = 5.0 * np.partition(squares, (n - 1) // 2, axis=-1)[..., (n - 1) // 2]
    positive = start > 0
    # The mean loss is concave in the inverse of that square, so Newton's steps converge from below.
    inverse = 1.0 / np.where(positive, start, 1.0)
    for _ in range(100):
        slack = bisquare_slack(squares * inverse[..., None])
        slack_squared = slack * slack if case_weights is None else slack * slack * case_weights
        cubes = np.vecdot(slack_squared, slack)
        slope = 3.0 * (slack_squared.sum(axis=-1) - cubes)
        step = positive * (cubes - n + (n - spent) * BREAKDOWN) / (slope + 1e-12)
        inverse = inverse * (1.0 + np.minimum(np.maximum(step, -0.7), 10.0))
        if np.abs(step).max() < tolerance:
            break
    return positive / inverse


def distance_z_scores(
    squared: Array, reference: Array | None = None, min_spread: float = 0.0
) -> Array:
    """Robust z-scores of squared distances, against `reference` or else themselves.

    Cube roots of such distances are close to normal (Wilson and Hilferty). `min_spread` is
    a floor for their standard deviation, on the scale of the cube roots.
    """
    roots = np.cbrt(squared if reference is None else reference)
    centre = float(np.median(roots))
    spread = MAD_TO_SD * float(np.median(np.abs(roots - centre)))
    return (np.cbrt(squared) - centre) / max(spread, min_spread, 1e-3 * centre, 1e-100)
