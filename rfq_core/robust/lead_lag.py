"""Which of two curves moves first: the cross-correlation of their changes within subjects."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.ndimage import gaussian_filter1d

from rfq_core.arrays import Array, thin

Order = Literal["follows", "same time", "leads", "unclear"]

_SMOOTHING = 0.01  # of the grid: enough to quieten weekdays and reporting noise
_FOLD_MARGIN = 1.5  # a skewed x correlates about as well with its own distance from the median
_RESAMPLES = 1000
_MOST_SUBJECTS = 300


@dataclass(frozen=True, eq=False)
class LeadLag:
    """The `correlation` of x's changes with y's, `lags` grid steps later, and its standard `error`.

    `peak` is the lag at which it is largest in size, with a 95% interval. `p_value` tests that
    it is zero at every lag. Where y moves with x's distance from its median, as in a U, the
    correlation is of that distance, and `folded` is true.
    """

    lags: Array
    correlation: Array
    error: Array
    peak: float
    lower: float
    upper: float
    p_value: float
    folded: bool = False

    @property
    def order(self) -> Order:
        """What y does: it `follows` x, or `leads` it."""
        if self.p_value > 0.01:
            return "unclear"
        if self.lower > 0 or self.upper < 0:
            return "follows" if self.peak > 0 else "leads"
        narrow = max(self.upper, -self.lower) <= max(1.0, self.lags[-1] / 20)
        return "same time" if narrow else "unclear"

    @property
    def strength(self) -> float:
        return float(np.abs(self.correlation).max())


def lead_lag(x: Array, y: Array) -> LeadLag:
    """From subjects × times, with NaN for gaps. The result depends on no seed.

    >>> x = np.random.default_rng(0).normal(size=(20, 60))
    >>> found = lead_lag(x, np.roll(x, 4, axis=1))
    >>> found.order, found.peak
    ('follows', 4.0)
    """
    rows = thin(len(x), _MOST_SUBJECTS)
    x, response = x[rows], _changes(y[rows])
    known = x[~np.isnan(x)]
    distances = np.abs(x - np.median(known)) if len(known) else x
    straight = _correlated(_changes(x), response, folded=False)
    folded = _correlated(_changes(distances), response, folded=True)
    return folded if folded.strength > _FOLD_MARGIN * straight.strength else straight


def _changes(curves: Array) -> Array:
    """Smoothed steps, less those that all subjects share. Each subject's have length 1 or 0."""
    steps = np.diff(_bridged(curves), axis=1)
    known = ~np.isnan(steps)
    steps = np.where(known, steps, 0.0)
    size = np.abs(steps).max(initial=0.0)
    if len(curves) > 1:
        steps = (steps - steps.sum(axis=0) / np.maximum(known.sum(axis=0), 1)) * known
    steps = gaussian_filter1d(steps, max(_SMOOTHING * curves.shape[1], 0.5), mode="constant")
    steps = (steps - steps.sum(1, keepdims=True) / np.maximum(known.sum(1)[:, None], 1)) * known
    limit = np.quantile(np.abs(steps), 0.98)
    steps = np.clip(steps, -limit, limit)
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    # Quiet subjects keep their smaller say, and loud ones get no more than the usual.
    return steps / np.maximum(lengths, max(np.quantile(lengths, 0.75), 1e-9 * size, 1e-300))


def _bridged(curves: Array) -> Array:
    """Lines across the gaps between two values. Gaps at the ends stay."""
    bridged, times = curves.astype(float), np.arange(curves.shape[1])
    for row in bridged if np.isnan(curves).any() else ():
        if (known := ~np.isnan(row)).any():
            row[:] = np.interp(times, times[known], row[known], np.nan, np.nan)
    return bridged


def _correlated(x: Array, y: Array, folded: bool) -> LeadLag:
    n, n_times = x.shape
    lags = np.arange(-(reach := max(n_times * 4 // 5, 1)), reach + 1)
    size = next_fast_len(2 * n_times + 2, real=True)
    products = irfft(np.conj(rfft(x, size)) * rfft(y, size), size)
    products = gaussian_filter1d(products, 2 * _SMOOTHING * n_times, mode="wrap")[:, lags]
    products /= max(np.linalg.norm(x) * np.linalg.norm(y), 1e-300)
    correlation, rng = products.sum(axis=0), np.random.default_rng(0)
    flipped = rng.choice([-1.0, 1.0], (_RESAMPLES, n)) @ products
    p_value = np.mean(np.abs(flipped).max(axis=1) >= np.abs(correlation).max() - 1e-12)
    resampled = rng.exponential(size=(_RESAMPLES, n)) @ products
    peak, peaks = (lags[np.abs(c).argmax(axis=-1)] for c in (correlation, resampled))
    lower, upper = np.quantile(peaks, [0.025, 0.975], method="nearest").astype(float).tolist()
    error = products.std(axis=0) * np.sqrt(n)
    return LeadLag(
        lags * 1.0, correlation, error, float(peak), lower, upper, float(p_value), folded
    )
