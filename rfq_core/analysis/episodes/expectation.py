"""What a subject was expected to report: the fit, at its own level and in its own rhythm."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from rfq_core.analysis.episodes.scale import Scale
from rfq_core.arrays import Array
from rfq_core.data.preparation.counts import moving_mean

LEVEL_WEEKS = 6
_LEAST_CYCLES = 4
_LATE = 2  # time points by which a report may slip


@dataclass(frozen=True, eq=False)
class Expectation:
    """Subjects × times.

    Attributes
    ----------
    steady, slow
        The fit at the subject's overall level, and at its level of the weeks around.
    lasting
        What `slow` should be: the nearest value from the fit itself to `steady`.
    usual
        `slow` in the subject's weekday pattern.
    low, high
        A value between these has an ordinary explanation.
    activity
        Near 0 on the weekdays without reports, and at most 1.
    """

    steady: Array
    slow: Array
    lasting: Array
    usual: Array
    low: Array
    high: Array
    activity: Array


def expectation(observed: Array, fitted: Array, scale: Scale, week: int, cycle: int) -> Expectation:
    """`week` points make a week; the pattern repeats after `cycle` points, or 1 if it has none."""
    if scale.amounts:
        fitted = np.maximum(fitted, 0)
    window = LEVEL_WEEKS * week | 1
    weekly = moving_mean(observed, week)
    fitted_weekly = moving_mean(np.where(np.isnan(observed), np.nan, fitted), week)
    contrast = scale.contrast(weekly, fitted_weekly)
    steady = scale.adjusted(fitted, row_medians(contrast))
    slow = scale.adjusted(fitted, running_median(contrast, window))
    lasting = np.clip(slow, np.minimum(fitted, steady), np.maximum(fitted, steady))
    # A value that agrees with its neighbours is no episode, however the fit errs there; nor is
    # one that agrees with the fit, however an episode nearby pulls the slow level.
    unmodelled = running_median(np.maximum(weekly, 0) if scale.amounts else weekly, window)
    low, high = (bound.reduce([steady, slow, unmodelled]) for bound in (np.minimum, np.maximum))
    activity = np.ones((1, 1))
    if cycle == 1 or observed.shape[1] < _LEAST_CYCLES * cycle:
        return Expectation(steady, slow, lasting, slow, low, high, activity)
    pattern = _pattern(scale.contrast(observed, slow), cycle)
    if scale.amounts:
        activity = np.minimum(pattern, 1)
    usual, low, high = (scale.adjusted(values, pattern) for values in (slow, low, high))
    return Expectation(steady, slow, lasting, usual, low, high, activity)


def or_late(high: Array) -> Array:
    """The most that is expected at each time or just before it."""
    padded = np.pad(high, ((0, 0), (_LATE, 0)), mode="edge")
    return np.lib.stride_tricks.sliding_window_view(padded, _LATE + 1, axis=1).max(axis=2)


def _pattern(contrast: Array, cycle: int) -> Array:
    """Each subject's mean contrast at each place in the cycle, its two extremes pulled in."""
    pattern = np.empty(contrast.shape)
    filled = np.where(np.isnan(contrast), row_medians(contrast), contrast)
    for place in range(cycle):
        ordered = np.sort(filled[:, place::cycle], axis=1)
        cut = max(1, ordered.shape[1] // 15)
        clipped = np.clip(ordered, ordered[:, [cut]], ordered[:, [-cut - 1]])
        pattern[:, place::cycle] = clipped.mean(axis=1, keepdims=True)
    return pattern


def row_medians(values: Array) -> Array:
    """The median of each row's known values, as a column."""
    ordered = np.sort(values, axis=1)  # NaN sorts last
    last = np.maximum((~np.isnan(values)).sum(axis=1, keepdims=True) - 1, 0)
    middle = np.hstack([last // 2, (last + 1) // 2])
    return np.take_along_axis(ordered, middle, axis=1).mean(axis=1, keepdims=True)


def running_median(values: Array, window: int) -> Array:
    """The median of `window` neighbours. It stops short of the ends, and bridges gaps."""
    n_times, half = values.shape[1], window // 2
    if n_times <= window:
        return np.broadcast_to(row_medians(values), values.shape)
    values = np.where(np.isnan(values), np.nan_to_num(row_medians(values)), values)
    # SciPy's quick algorithm is for one dimension; the windows that span two rows are cut off.
    medians = median_filter(values.ravel(), window).reshape(values.shape)
    return np.pad(medians[:, half : n_times - half], ((0, 0), (half, half)), mode="edge")
