"""Short runs of gross errors within a curve that is otherwise sound."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from rfq_core.arrays import Array, Mask
from rfq_core.model.refined import constants as c

_FORTNIGHT = 15


def without_bad_days(response: Array, residuals: Array, kept: Mask) -> Array:
    """The response, with each bad value moved to the running median of its curve's `residuals`.

    A value is bad if it lies far from that median, by the standard of the `kept` subjects.
    """
    n_times = response.shape[1]
    # One bad week cannot fill half of the window, if the curves are long enough.
    half = max(int(n_times * c.BAD_DAY_WINDOW), min(_FORTNIGHT, n_times // 3)) // 2
    rows = np.flatnonzero(kept)
    if len(rows) > (enough := max(c.FEWEST_SUBJECTS, c.STANDARD_VALUES // n_times)):
        by_size = rows[np.argsort(response.sum(axis=1)[rows], kind="stable")]
        rows = by_size[((np.arange(enough) + 0.5) * len(rows) / enough).astype(int)]
    centred = residuals - _medians(residuals[rows])
    limits = c.BAD_DAY * _usual_departures(response[rows], centred[rows], half)
    suspect = _local_range(centred, half) > limits.min()
    departures, cleaned = _departures(centred[suspect], half), response.copy()
    bad = np.abs(departures) > limits
    cleaned[suspect] -= np.where(bad, departures, 0.0)
    return cleaned


def _usual_departures(response: Array, centred: Array, half: int) -> Array:
    """At each time, how far these subjects' residuals lie from their running medians."""
    sizes = np.abs(_departures(centred, half))
    # A curve that rests, as rare events do at zero, says nothing of how far it may move.
    moving = np.diff(response, prepend=np.nan) != 0
    moving[:, 0] = moving[:, 1] | ~moving[:, 1:].any()
    # Smooth residuals are their own running median, and some times are noisier for everyone.
    overall = max(np.quantile(sizes[moving], 0.8), np.quantile(np.abs(centred), 0.8) / 4)
    negligible = np.sqrt(c.NEGLIGIBLE * response.var(axis=0).mean()) / 4
    return np.maximum(2 * _medians(sizes), max(overall, negligible))


def _departures(curves: Array, half: int) -> Array:
    """The curves less their running medians."""
    padded = np.pad(curves, ((0, 0), (half, half)), mode="reflect")
    # SciPy's filter is far quicker in one dimension.
    medians = median_filter(padded.ravel(), 2 * half + 1).reshape(padded.shape)
    return curves - medians[:, half : half + curves.shape[1]]


def _local_range(curves: Array, half: int) -> Array:
    """A bound on each curve's departures, which spares most curves the running median."""
    starts = np.arange(0, curves.shape[1], max(half, 1))
    high, low = (extreme.reduceat(curves, starts, axis=1) for extreme in (np.maximum, np.minimum))
    return np.maximum(high - minimum_filter1d(low, 3), maximum_filter1d(high, 3) - low).max(axis=1)


def _medians(curves: Array) -> Array:
    """At each time. For so few curves a sort is several times quicker than `np.median`."""
    ordered = np.sort(curves, axis=0)
    return (ordered[(len(curves) - 1) // 2] + ordered[len(curves) // 2]) / 2
