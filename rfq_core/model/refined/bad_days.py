"""Short runs of gross errors within a curve that is otherwise sound."""

import numpy as np
from scipy.ndimage import median_filter

from rfq_core.arrays import Array, Mask
from rfq_core.model.refined import constants as c

_FORTNIGHT = 15


def without_bad_days(response: Array, residuals: Array, kept: Mask) -> Array:
    """The response, with each bad value moved to the running median of its curve's `residuals`.

    A value is bad if it lies far from that median, by the standard of the `kept` subjects.
    """
    centred = residuals - np.median(residuals[kept], axis=0)
    departures = centred - running_median(centred)
    sizes = np.abs(departures[kept])
    # A curve that rests, as rare events do at zero, says nothing of how far it may move.
    moving = np.diff(response[kept], prepend=np.nan) != 0
    moving[:, 0] = moving[:, 1] | ~moving[:, 1:].any()
    # Smooth residuals are their own running median, and some times are noisier for everyone.
    overall = max(np.quantile(sizes[moving], 0.8), np.quantile(np.abs(centred[kept]), 0.8) / 4)
    negligible = np.sqrt(c.NEGLIGIBLE * response[kept].var(axis=0).mean()) / 4
    usual = np.maximum(2 * np.median(sizes, axis=0), max(overall, negligible))
    return response - np.where(np.abs(departures) > c.BAD_DAY * usual, departures, 0.0)


def running_median(curves: Array) -> Array:
    """Over a window that one bad week cannot fill by half, if the curves are long enough."""
    length = curves.shape[1]
    half = max(int(length * c.BAD_DAY_WINDOW), min(_FORTNIGHT, length // 3)) // 2
    padded = np.pad(curves, ((0, 0), (half, half)), mode="reflect")
    # SciPy's filter is far quicker in one dimension.
    medians = median_filter(padded.ravel(), 2 * half + 1).reshape(padded.shape)
    return medians[:, half : half + length]
