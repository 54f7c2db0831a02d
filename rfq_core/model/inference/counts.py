"""The spread of counts about their expected values."""

import numpy as np

from rfq_core.arrays import Array

_TRIMMED = 0.995


def overdispersion(counts: Array, expected: Array) -> float:
    """k in the variance μ + kμ², by moments, without the wildest values."""
    squares = (counts - expected) ** 2
    weights = 1.0 / (1.0 + expected) ** 2
    usual = squares * weights <= np.quantile(squares * weights, _TRIMMED)
    excess = np.vdot((squares - expected)[usual], weights[usual])
    return max(float(excess / (np.vdot(expected[usual] ** 2, weights[usual]) + 1e-100)), 1e-4)
