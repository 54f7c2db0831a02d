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
    known = ~np.isnan(residuals)
    weights = (weights * known).ravel()
    squares = np.where(known, residuals / start, 0.0).ravel() ** 2
    sizeable = squares[(weights >= weights.max() / 2) & (squares > 0)]
    if not len(sizeable):
        return np.zeros(residuals.shape)
    variance = np.full(len(squares), MAD_TO_SD**2 * np.median(sizeable))
    for trim, groups in product((False, False, True), [group.ravel() for group in groupings]):
        standardised = squares / variance
        # Far values must widen a spread that is too small, and in the end have no say.
        kept = weights * (standardised < _CLIP**2) if trim else weights
        sums = np.bincount(groups, kept * np.minimum(standardised, _CLIP**2))
        totals = sums / (_TRIMMED_VARIANCE if trim else _CLIPPED_VARIANCE)
        variance *= ((totals + _PRIOR_POINTS) / (np.bincount(groups, kept) + _PRIOR_POINTS))[groups]
    return start * np.sqrt(variance).reshape(residuals.shape)


def side_factors(standardised: Array) -> tuple[float, float]:
    """By how much to widen the spread below and above, where all residuals together are skewed."""
    tails = np.abs(np.quantile(standardised, [_TAIL, 1 - _TAIL]))
    below, above = np.maximum(tails / max(tails.mean(), 1), 1)
    return float(below), float(above)
