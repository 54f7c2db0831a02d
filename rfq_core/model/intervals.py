"""Interval widths from held-out residuals, with no assumption of normality."""

import numpy as np
from scipy.special import ndtri

from rfq_core.arrays import Array

_LEVELS = np.linspace(0.0, 0.998, 500)


def calibrate(standardised: Array) -> Array:
    """A table of quantiles of |held-out residual / its standard deviation|."""
    ordered = np.sort(np.abs(standardised), axis=None)
    return ordered[np.ceil(_LEVELS * (len(ordered) - 1)).astype(int)]


def multiplier(table: Array, level: float) -> float:
    """How many standard deviations hold `level` of the residuals; past the table, as a normal."""
    beyond = max(normal_multiplier(level) / normal_multiplier(_LEVELS[-1]), 1.0)
    return float(np.interp(level, _LEVELS, table)) * beyond


def normal_multiplier(level: float) -> float:
    return float(ndtri(0.5 + level / 2))
