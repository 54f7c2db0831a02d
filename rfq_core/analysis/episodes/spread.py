"""The ordinary size of residuals, by subject, by expected level and by period."""

from itertools import product

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.robust.scale import MAD_TO_SD

_N_BINS = 8
_CLIP = 3.0
# Of a standard normal variable that is clipped, or cut off, at ±_CLIP.
_CLIPPED_VARIANCE, _TRIMMED_VARIANCE = 0.9950, 0.9733
_PRIOR_POINTS = 10
_TAIL = 0.05
_ENOUGH_CELLS, _ENOUGH_TIMES = 300_000, 200  # to learn the factors from


def level_and_period(expected: Array, week: int) -> list[Indices]:
    """Two ways to bin the cells: by how much is expected, and by when.

    The first week is a period of its own, since the fit cannot know what led up to it.
    """
    edges = np.nanquantile(expected, np.arange(1, _N_BINS) / _N_BINS)
    n_times = expected.shape[1]
    periods = np.where(np.arange(n_times) < week, _N_BINS, np.arange(n_times) * _N_BINS // n_times)
    return [np.searchsorted(edges, expected), np.broadcast_to(periods, expected.shape)]


def robust_spread(
    residuals: Array, start: Array, groupings: list[Indices], weights: Array
) -> Array:
    """`start` times a factor for each cell's group in each grouping, so that residuals are 1.

    A factor is a clipped root mean square, shrunk to 1 where a group has little weight.
    """
    # The stride is no multiple of a week or a day of hours, so every weekday has its say.
    stride = residuals.size // _ENOUGH_CELLS + 1
    stride = min(stride, max(residuals.shape[1] // _ENOUGH_TIMES, 1))
    while stride > 1 and np.gcd(stride, 7 * 24) > 1:
        stride -= 1
    cells = np.s_[:, ::stride]
    sample, known = (residuals / start)[cells], ~np.isnan(residuals[cells])
    weights = (stride * np.broadcast_to(weights, residuals.shape)[cells] * known).ravel()
    squares = np.where(known, sample, 0.0).ravel() ** 2
    sizeable = squares[(weights >= weights.max() / 2) & (squares > 0)]
    if not len(sizeable):
        return np.zeros(residuals.shape)
    overall = MAD_TO_SD**2 * np.median(sizeable)
    variance = np.full(len(squares), overall)
    factors = [np.ones(groups.max() + 1) for groups in groupings]
    sampled = [groups[cells].ravel() for groups in groupings]
    for trim, (groups, factor) in product((False, False, True), zip(sampled, factors, strict=True)):
        standardised = squares / variance
        # Far values must widen a spread that is too small, and in the end have no say.
        kept = weights * (standardised < _CLIP**2) if trim else weights
        sums = np.bincount(groups, kept * np.minimum(standardised, _CLIP**2), len(factor))
        totals = sums / (_TRIMMED_VARIANCE if trim else _CLIPPED_VARIANCE)
        change = (totals + _PRIOR_POINTS) / (np.bincount(groups, kept, len(factor)) + _PRIOR_POINTS)
        factor *= change
        variance *= change[groups]
    spread = start * np.sqrt(overall)
    for groups, factor in zip(groupings, factors, strict=True):
        spread = spread * np.sqrt(factor)[groups]
    return spread


def side_factors(standardised: Array) -> tuple[float, float]:
    """By how much to widen the spread below and above, where all residuals together are skewed."""
    tails = np.abs(np.quantile(standardised, [_TAIL, 1 - _TAIL]))
    below, above = np.maximum(tails / max(tails.mean(), 1), 1)
    return float(below), float(above)
