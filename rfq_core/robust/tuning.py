"""The τ-estimator's constants for q responses, solved at the normal distribution."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from rfq_core.arrays import Array
from rfq_core.robust.scale import BREAKDOWN, bisquare_slack

EFFICIENCY = 0.9


class Tuning(NamedTuple):
    """The cut-offs of ρ₀ and ρ₁, and δ₁ = E ρ₁(d)."""

    c0: float
    c1: float
    delta1: float


def tau_weights(squares: Array, ratio: Array | float, mass: Array) -> tuple[Array, Array]:
    """The weights w* = (C ψ₀ + D ψ₁)(d) / d up to a factor, and the mean of ρ₁.

    `squares` holds (d / c₀)², `ratio` is (c₀ / c₁)², and means are sums against `mass`.
    """
    wide_squares = squares * ratio
    narrow = bisquare_slack(squares) ** 2
    wide_slack = bisquare_slack(wide_squares)
    wide = wide_slack**2
    mean_loss = 1.0 - (wide * wide_slack) @ mass
    c = 2.0 * mean_loss - 6.0 * (wide * wide_squares) @ mass
    d = 6.0 * (narrow * squares) @ mass
    return c[..., None] * narrow + d[..., None] * ratio * wide, mean_loss


@cache
def tuning(q: int) -> Tuning:
    """c₀ gives a 50% breakdown point, and c₁ gives 90% efficiency (or is c₀, if that gives more).

    >>> round(tuning(1).c0, 3)
    1.548
    """
    d = (np.arange(2000) + 0.5) * (np.sqrt(q) + 8.0) / 2000
    log_density = (q - 1) * np.log(d) - d**2 / 2
    mass = np.exp(log_density - log_density.max())
    mass /= mass.sum()

    def mean_loss(c: float) -> float:
        return float(1.0 - bisquare_slack((d / c) ** 2) ** 3 @ mass)

    c0 = brentq(lambda c: mean_loss(c) - BREAKDOWN, 0.5, 100.0)

    def shortfall(c1: float) -> float:
        psi = tau_weights((d / c0) ** 2, (c0 / c1) ** 2, mass)[0] * d
        return EFFICIENCY - float((psi * d @ mass) ** 2 / (q * psi**2 @ mass))

    c1 = c0 if shortfall(c0) <= 0 else brentq(shortfall, c0, 100.0)
    return Tuning(c0, c1, mean_loss(c1))
