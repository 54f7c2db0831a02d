"""Steps on a subjects × times array of counts. NaN marks a gap, and stays one."""

import numpy as np
from scipy.ndimage import correlate1d, rank_filter, uniform_filter1d

from rfq_core.arrays import Array, Mask

# A spike is judged against the fourth largest value of the four weeks around it, so that a
# backlog may last three days and a subject that reports once a week has no spikes.
SPIKE_WINDOW = 29
SPIKE_RANK = 4
SPIKE_RATIO = 3
SPIKE_MARGIN = 20


def increases(totals: Array) -> Array:
    """The change since the previous time, which is unknown at the first."""
    return np.diff(totals, axis=1, prepend=np.nan)


def moving_mean(values: Array, width: int, trailing: bool = False) -> Array:
    """The mean of the values present among `width` neighbours; fewer at the ends."""
    width = min(width, 2 * values.shape[1] + 1)
    origin = (width - 1) // 2 if trailing else 0

    def window_sums(terms: Array) -> Array:
        # A running sum would be quicker, but leaves rounding errors where zeros belong.
        return correlate1d(terms, np.ones(width), output=float, mode="constant", origin=origin)

    missing = np.isnan(values)
    if not missing.any():
        return window_sums(values) / window_sums(np.ones(values.shape[1]))
    counted = window_sums((~missing).astype(float))
    counted[missing] = np.nan
    return window_sums(np.where(missing, 0.0, values)) / counted


def log_change(values: Array, times: Array, lag: float) -> Array:
    """The change in log(1 + x) since `lag` earlier. NaN where either has no logarithm."""
    logs = np.log1p(np.where(values > -1, values, np.nan))
    earlier = np.searchsorted(times, times - lag - 1e-6)
    return np.where(np.abs(times - times[earlier] - lag) < 1e-6, logs - logs[:, earlier], np.nan)


def rounded(values: Array) -> Array:
    """Whole numbers whose running total is that of `values`, rounded. Whole values stay."""
    whole = np.floor(values)
    carried = np.floor(np.nancumsum(values - whole, axis=1) + 0.5)
    return whole + np.diff(carried, axis=1, prepend=0)


def spread_negatives(values: Array) -> Array:
    """Set negative values to 0 and shrink the earlier ones in proportion, keeping the total.

    A correction larger than everything before it can only bring those values to 0.
    """
    totals = np.nancumsum(values, axis=1)
    totals -= np.minimum(np.minimum.accumulate(totals, axis=1), 0)
    return _rescale_earlier(np.maximum(values, 0), np.minimum(values, 0), _previous(totals))


def find_spikes(values: Array) -> Mask:
    """Values far above all but a few of their neighbours, where most of those are known."""
    if values.shape[1] < SPIKE_WINDOW // 2:
        return np.zeros(values.shape, bool)
    half = SPIKE_WINDOW // 2
    padded = np.pad(np.fmax(values, 0), ((0, 0), (half, half)), mode="symmetric")
    # SciPy's quick algorithm is for one dimension; the padding keeps the subjects apart.
    high = rank_filter(padded.ravel(), -SPIKE_RANK, size=SPIKE_WINDOW).reshape(padded.shape)
    missing = uniform_filter1d(np.isnan(values).astype(np.float32), SPIKE_WINDOW, axis=1)
    return (values > SPIKE_RATIO * high[:, half:-half] + SPIKE_MARGIN) & (missing < 0.5)


def usual_level(values: Array, spikes: Mask) -> Array:
    """The mean of the ordinary values around each spike, in the order of `values[spikes]`."""
    rows = spikes.any(axis=1)
    ordinary = moving_mean(np.where(spikes[rows], 0, values[rows]), SPIKE_WINDOW)
    is_ordinary = np.where(np.isnan(values[rows]), np.nan, ~spikes[rows])
    share = moving_mean(is_ordinary, SPIKE_WINDOW)
    return np.maximum(ordinary[spikes[rows]] / share[spikes[rows]], 0)


def spread_spikes(values: Array) -> Array:
    """Bring spikes to the usual level and grow the earlier values in proportion.

    The total is kept. A spike larger than everything before it has nowhere to go, and stays.
    """
    spikes = find_spikes(values)
    excess = np.zeros(values.shape)
    excess[spikes] = values[spikes] - usual_level(values, spikes)
    earlier = _previous(np.nancumsum(values, axis=1))
    excess[excess > earlier] = 0
    return _rescale_earlier(values - excess, excess, earlier)


def _previous(totals: Array) -> Array:
    return np.pad(totals[:, :-1], ((0, 0), (1, 0)))


def _rescale_earlier(kept: Array, moved: Array, earlier: Array) -> Array:
    """Add each `moved` amount to the values before it, whose sum is `earlier`, pro rata."""
    growth = np.divide(np.nan_to_num(moved), earlier, out=np.zeros(kept.shape), where=earlier > 0)
    factors = np.maximum(1 + growth, 0)
    kept[:, :-1] *= np.cumprod(factors[:, :0:-1], axis=1)[:, ::-1]
    return kept
