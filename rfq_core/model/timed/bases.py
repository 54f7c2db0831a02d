"""Functions whose coefficients have independent priors: over time, over lags and over values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.interpolate import CubicSpline

from rfq_core.arrays import Array, Indices, thin
from rfq_core.model.records import Record
from rfq_core.robust.kernels import matern, matern_root

_KNOTS = np.linspace(0.0, 1.0, 64)
_MOST_VALUES = 20_000


@dataclass(frozen=True, eq=False)
class Smooth:
    """Points × K `functions`. A row of `variances` makes their sum a Matérn process."""

    functions: Array
    variances: Array

    @classmethod
    def at(cls, points: Array, count: int, lengths: Sequence[float]) -> "Smooth":
        """For `points` in [0, 1], with a row of variances for each of the length scales."""
        if len(points) <= len(_KNOTS):
            return cls(*_eigenfunctions(tuple(points), count, tuple(lengths)))
        vectors, variances = _eigenfunctions(tuple(_KNOTS), count, tuple(lengths))
        return cls(CubicSpline(_KNOTS, vectors)(points), variances)

    @classmethod
    def over_lags(
        cls, steps: Indices, count: int, lengths: Sequence[float], warp: float = 0.0
    ) -> "Smooth":
        """Smooth in the lag or, with a `warp` of 1, in log(1 + lag), which can peak at lag 0."""
        lags = (steps - steps[0]).astype(float)
        span = max(lags[-1], 1.0)
        points = (1 - warp) * lags / span + warp * np.log1p(lags) / np.log1p(span)
        # Each lag is weighted by the slope of that map, so a narrow peak may be a high one.
        slopes = (1 - warp) + warp * span / (1 + lags) / np.log1p(span)
        smooth = cls.at(points, count, lengths)
        return cls(smooth.functions * slopes[:, None], smooth.variances)


@lru_cache(maxsize=128)
def _eigenfunctions(
    sites: tuple[float, ...], count: int, lengths: tuple[float, ...]
) -> tuple[Array, Array]:
    """They hardly depend on the length scale, so one set serves them all."""
    points = np.array(sites)
    root = matern_root(points, min(lengths))[:, :count]
    sizes = np.linalg.norm(root, axis=0)
    vectors = (root / np.maximum(sizes, 1e-100))[:, sizes > 1e-6 * sizes[0]]
    variances = np.array([np.vecdot(vectors.T @ matern(points, s), vectors.T) for s in lengths])
    return vectors, np.maximum(variances, 1e-12)


@dataclass(frozen=True, eq=False)
class ValueBasis:
    """Functions of a predictor's value: straight between the `knots`, and flat beyond them.

    `heights` is knots × functions.
    """

    knots: Array
    heights: Array

    @classmethod
    def clipped(cls, values: Array) -> Self:
        """The value itself, within the range of these."""
        ends = np.array([values.min(), values.max()])
        return cls(ends, ends[:, None])

    @classmethod
    def bends(cls, values: Array, count: int, lengths: Sequence[float]) -> tuple[Self, Array]:
        """Smooth functions with no straight part over `values`, each 0 at 0, and their priors.

        Their axis is the mean of the scaled value and its rank, so tails and bulk both get detail.
        """
        ordered = np.sort(values.ravel())
        sample = ordered[thin(len(ordered), _MOST_VALUES)]
        distinct, counts = np.unique(sample, return_counts=True)
        ranks = counts.cumsum() - counts / 2
        axis = sum((v - v[0]) / max(v[-1] - v[0], 1e-300) for v in (distinct, ranks)) / 2
        knots = np.interp(_KNOTS, axis, distinct)
        shares = np.bincount(np.searchsorted(knots[1:] + knots[:-1], 2 * sample), None, len(knots))
        line = np.column_stack([np.ones(len(knots)), (knots - knots[0]) / (np.ptp(knots) or 1.0)])
        rest = np.eye(len(knots)) - line @ np.linalg.pinv((line.T * shares) @ line) @ (
            line.T * shares
        )
        priors = [rest @ matern(_KNOTS, length) @ rest.T for length in lengths]
        vectors = np.linalg.eigh(priors[0])[1][:, ::-1][:, :count]
        variances = np.array([np.vecdot(vectors.T @ prior, vectors.T) for prior in priors])
        at_zero = cls(knots, vectors)(np.zeros(1))[:, 0]
        return cls(knots, vectors - at_zero), np.maximum(variances, 1e-12)

    def __call__(self, values: Array) -> Array:
        """Functions × the shape of `values`."""
        places = np.interp(values, self.knots, np.arange(len(self.knots)))
        left = np.minimum(places.astype(np.intp), len(self.knots) - 2)
        rises = np.diff(self.heights, axis=0)
        return self.heights.T[:, left] + rises.T[:, left] * (places - left)

    def curvatures(self) -> Array:
        """Each function's coefficient of x², in the parabola that is nearest to it."""
        span = np.ptp(self.knots) or 1.0
        return np.linalg.lstsq(np.vander(self.knots / span, 3), self.heights)[0][0] / span**2

    def record(self) -> Record:
        return {"knots": self.knots, "heights": self.heights}
