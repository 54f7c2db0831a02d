"""Counts with a log link and the variance μ + kμ²."""

import numpy as np
from scipy.special import xlogy

from rfq_core.arrays import Array, thin

_MEDIAN_SQUARE = 0.455  # of a standard normal
_TRIMMED = 0.995
_LARGEST_LOG = 50.0  # keeps a wild extrapolation finite


def overdispersion(counts: Array, expected: Array) -> float:
    """k in the variance μ + kμ², by moments, without the wildest values."""
    squares = (counts - expected) ** 2
    weights = 1.0 / (1.0 + expected) ** 2
    usual = squares * weights <= np.quantile(squares * weights, _TRIMMED)
    excess = np.vdot((squares - expected)[usual], weights[usual])
    return max(float(excess / (np.vdot(expected[usual] ** 2, weights[usual]) + 1e-100)), 1e-4)


def resistant_overdispersion(counts: Array, expected: Array) -> float:
    """As `overdispersion`, unless a smaller k gives the median deviance that a normal has.

    A minority of wrong values would else inflate k, and hide behind it.
    """
    some = thin(len(counts), 20_000)
    counts, expected = counts[some], expected[some]
    most, telling = overdispersion(counts, expected), np.flatnonzero(expected >= 2)
    if len(telling) < len(counts) / 10:
        return most
    telling = telling[thin(len(telling), 1000)]
    tried = most * np.geomspace(1e-3, 1.0, 12)
    medians = [np.median(deviances(counts[telling], expected[telling], k)) for k in tried]
    return float(np.interp(-_MEDIAN_SQUARE, np.negative(medians), tried))


def stabilised(values: Array, dispersion: float | None) -> Array:
    """Counts on the scale where their variance is about 1. With no `dispersion`, no change."""
    if dispersion is None:
        return values
    return 2.0 * np.arcsinh(np.sqrt(dispersion * np.maximum(values, 0.0))) / np.sqrt(dispersion)


def unstabilised(values: Array, dispersion: float) -> Array:
    """
    >>> unstabilised(stabilised(np.array([0.0, 3.0, 500.0]), 0.3), 0.3).round(6)
    array([  0.,   3., 500.])
    """
    return np.sinh(np.clip(values * np.sqrt(dispersion) / 2.0, 0.0, 100.0)) ** 2 / dispersion


def deviances(counts: Array, means: Array, dispersion: float = 0.0) -> Array:
    """The negative binomial's deviance of each count, which is Poisson's with no `dispersion`."""
    means, k = np.maximum(means, 1e-100), dispersion
    rest = (counts + 1 / k) * (np.log1p(k * counts) - np.log1p(k * means)) if k else counts - means
    return np.maximum(2 * (xlogy(counts, counts / means) - rest), 0.0)


def expected_counts(linear: Array, exposure: Array | None) -> Array:
    rates = np.exp(np.clip(linear, -_LARGEST_LOG, _LARGEST_LOG))
    return rates if exposure is None else rates * exposure
