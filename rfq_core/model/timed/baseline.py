"""The logarithm of the rate that all subjects share: a smooth curve, weekdays, and odd days."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rfq_core.arrays import Array
from rfq_core.model.axis import Axis
from rfq_core.model.timed.bases import Smooth
from rfq_core.robust.ridge import solve_ridge, updated_ratios

_LENGTHS = (0.04, 0.15, 0.6)  # of the window: the common log rate can turn within days
_FREE = 1e4  # a prior variance that restrains no logarithm


class Baseline:
    """Weekdays have effects of their own where the times are dates, and fall on several."""

    def __init__(self, axis: Axis) -> None:
        smooth = Smooth.at(axis.positions, 40, _LENGTHS)
        is_daily = axis.dated and np.median(np.diff(axis.points)) < 7 and axis.length >= 14
        self._weekdays = (np.floor(axis.points) % 7 * is_daily).astype(np.intp)
        weekdays = np.eye(7)[self._weekdays][:, : 7 * is_daily]
        self._design = np.hstack([np.ones((len(axis), 1)), weekdays, smooth.functions])
        # The prior is a sum of parts, each with its own size: weekdays, and each length scale.
        self._parts = np.zeros((1 + len(smooth.variances), len(self._design.T)))
        self._parts[0, 1 : 1 + 7 * is_daily] = 1.0
        self._parts[1:, 1 + 7 * is_daily :] = smooth.variances

    def rough(self, found: Array, expected: Array) -> Array:
        """A start, from each time's total count and what a rate of 1 would give."""
        overall = (found.sum() + 0.5) / expected.sum()
        near = (gaussian_filter1d(v, min(3.0, len(v) / 20)) for v in (found, overall * expected))
        rate = overall * np.divide(*(total + 0.5 for total in near))
        by_weekday = (np.bincount(self._weekdays, v) + 0.5 for v in (found, rate * expected))
        return np.log(rate * np.divide(*by_weekday)[self._weekdays])

    def step(self, current: Array, found: Array, expected: Array) -> Array:
        """One step of Fisher scoring. `expected` is also each time's information."""
        information = np.maximum(expected, 1e-100)
        level = float(np.average(current, weights=information))
        target = current - level + (found - expected) / information
        sizes, odd = np.full(len(self._parts), 0.1), 0.0
        for _ in range(2):
            precision = 1.0 / (1.0 / information + odd)
            weighted = self._design.T * precision
            gram, moments = weighted @ self._design, weighted @ target
            for _ in range(4):
                variances = sizes @ self._parts
                variances[0] = _FREE
                ridge = solve_ridge(gram, moments, variances)
                shares = sizes[:, None] * self._parts / np.maximum(variances, 1e-300)
                squares = ridge.coefficients**2 / np.maximum(variances, 1e-300)
                sizes *= updated_ratios(shares @ squares, shares @ ridge.effective_df, 1.0)
            smooth = self._design @ ridge.coefficients
            excess = (target - smooth) ** 2 - 1.0 / information
            odd = max(float(np.average(excess, weights=precision**2)), 0.0)
        fitted = level + smooth + (target - smooth) * odd / (odd + 1.0 / information)
        return np.clip(fitted, current - 2.0, current + 2.0)
