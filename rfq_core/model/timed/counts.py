"""Counts under a log link, with variance μ + kμ², as iterated weighted least squares."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import xlogy

from rfq_core.arrays import Array, Mask
from rfq_core.model.refined import constants as c
from rfq_core.model.sample import Sample
from rfq_core.model.timed.baseline import Baseline
from rfq_core.model.timed.families import Working
from rfq_core.robust.scale import distance_z_scores

_LARGEST_LOG = 50.0  # keeps a wild extrapolation finite
_MEDIAN_SQUARE = 0.455  # of a standard normal


class Counts:
    def __init__(self, sample: Sample) -> None:
        self._observed, self._baseline = sample.is_observed, Baseline(sample.axis)
        self._counts = np.where(self._observed, sample.response, 0.0)
        self._exposure = np.ones_like(self._counts) if sample.exposure is None else sample.exposure

    def start(self) -> tuple[Array, Array]:
        """Log ratios to the common rate, from running means so that zeros do no harm."""
        exposure = self._exposure * self._observed
        common = exposure * np.exp(self._baseline.rough(self._counts.sum(0), exposure.sum(0)))
        found, expected = (_window_sums(values, 3) for values in (self._counts, common))
        return np.log((found + 0.5) / (expected + 0.5)), (expected + 0.5) / (expected + 3)

    def expected(self, linear: Array) -> Array:
        return self._exposure * np.exp(np.clip(linear, -_LARGEST_LOG, _LARGEST_LOG))

    def working(self, effects: Array, weights: Array) -> Working:
        counts, usable, kept = self._counts, self._observed, weights > 0
        totals = (weights @ (values * usable) for values in (counts, self.expected(effects)))
        intercept = self._baseline.rough(*totals)
        # A few wrong subjects would move the totals, and then make everyone look equally wrong.
        own = (
            np.vecdot(v, usable)[kept] + 0.5 for v in (counts, self.expected(effects + intercept))
        )
        intercept += np.median(np.log(np.divide(*own)))
        for _ in range(c.BASELINE_STEPS):
            means = self.expected(effects + intercept)
            usable = self._observed & ~_bad_runs(counts, means, self._observed, kept)
            trusted = usable * weights[:, None]
            k = overdispersion(counts, means, trusted)
            shares = trusted / (1.0 + k * means)
            intercept = self._baseline.step(
                intercept, *(np.vecdot(shares.T, v.T) for v in (counts, means))
            )
        means = self.expected(effects + intercept)
        relative = np.where(usable, counts / means - 1.0, 0.0)
        precision = means / (1.0 + k * means)
        # A subject that is wrong for much of the time is judged on all its days.
        judged = np.where(
            np.mean(usable != self._observed, axis=1)[:, None] > 1 / 3, self._observed, usable
        )
        scores = _outlier_scores(counts * judged, means * judged, kept)
        noise = float(np.mean((relative**2 * precision)[kept]))
        return Working(effects + relative, precision, usable, intercept, noise, scores)


def deviances(counts: Array, means: Array, k: float = 0.0) -> Array:
    """The negative binomial's deviance of each count, which is Poisson's where k is 0."""
    means = np.maximum(means, 1e-100)
    rest = (counts + 1 / k) * (np.log1p(k * counts) - np.log1p(k * means)) if k else counts - means
    return np.maximum(2 * (xlogy(counts, counts / means) - rest), 0.0)


def overdispersion(counts: Array, means: Array, weights: Array) -> float:
    """The k at which (y − μ)² is μ + kμ² on average, weighting each value by its information."""
    excess, k = (counts - means) ** 2 - counts, 0.1
    for _ in range(4):
        shares = weights / (1.0 + k * means) ** 2
        k = max(float(np.vdot(shares, excess) / (np.vdot(shares, means**2) + 1e-300)), 0.0)
    return k


def _bad_runs(counts: Array, means: Array, observed: Mask, kept: Mask) -> Mask:
    """The times within a week, or three, whose total is far from what is expected.

    A single day says too little: zeros and batches are a normal part of reporting.
    """
    bad = np.zeros_like(observed)
    for width in sorted({min(width, counts.shape[1] // 6 * 2 + 1) for width in c.BAD_RUNS}):
        found, expected = (_window_sums(v * (observed & ~bad), width) for v in (counts, means))
        stride = slice(None, None, width)
        k = _robust_overdispersion(found[kept, stride], expected[kept, stride])
        # No deviance exceeds twice Pearson's square, which is far cheaper.
        far = 2 * (found - expected) ** 2 > c.BAD_RUN**2 * expected
        far[far] = deviances(found[far], expected[far], k) > c.BAD_RUN**2
        bad |= maximum_filter1d(far, width, axis=1)
    return bad


def _outlier_scores(counts: Array, means: Array, kept: Mask) -> Array:
    """Robust z-scores of the deviance of each subject's totals over a few stretches of time."""
    starts = np.unique(np.arange(c.STRETCHES) * counts.shape[1] // c.STRETCHES)
    found, expected = (np.add.reduceat(values, starts, axis=1) for values in (counts, means))
    k = _robust_overdispersion(found[kept], expected[kept])
    # Rare counts have less deviance than 1, and must not make that look large.
    sizes = np.maximum(deviances(found, expected, k).mean(axis=1), 1e-9)
    reference = sizes[kept] / min(float(np.median(sizes[kept])), 1.0)
    return distance_z_scores(sizes, reference, c.LEAST_COUNT_SPREAD)


def _robust_overdispersion(counts: Array, means: Array) -> float:
    """The k at which totals that are large enough to tell have a normal's median deviance."""
    telling = means >= min(5.0, np.quantile(means, 0.9))
    step = max(int(telling.sum()) // 2000, 1)
    counts, means = counts[telling][::step], means[telling][::step]
    low, high = np.log([1e-6, 100.0])
    for _ in range(8):
        middle = (low + high) / 2
        too_large = np.mean(deviances(counts, means, np.exp(middle)) > _MEDIAN_SQUARE) > 0.5
        low, high = (middle, high) if too_large else (low, middle)
    return float(np.exp(high))


def _window_sums(values: Array, width: int) -> Array:
    sums = uniform_filter1d(values, width, axis=1, mode="constant") * width
    # The filter's running sum leaves rounding error where all values are zero.
    return np.where(sums > 1e-9, sums, 0.0)
