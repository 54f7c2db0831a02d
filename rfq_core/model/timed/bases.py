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
    def folded(cls, values: Array) -> Self:
        """The distance from 0, less the line that is nearest to it over `values`."""
        knots = np.array([values.min(), 0.0, values.max()])
        sample = values.ravel()[thin(values.size, _MOST_VALUES)]
        centred = sample - sample.mean()
        slope = np.abs(sample) @ centred / (centred @ centred + 1e-300)
        return cls(knots, (np.abs(knots) - slope * knots)[:, None])

    @classmethod
    def arm(cls, values: Array, side: int, count: int) -> tuple[Self, Array]:
        """Functions that are 0 but on one `side` of 0, where `values` must reach, and their priors.

        Under one prior they are a random walk, and under the other their slope is, as a cubic
        spline's. The walk runs along the mean of the scaled
        value and its rank, so tails and bulk both get detail.
        """
        distances = np.sort(side * values[side * values > 0])
        distinct, counts = np.unique(
            distances[thin(len(distances), _MOST_VALUES)], return_counts=True
        )
        axis = (distinct / distinct[-1] + counts.cumsum() / counts.sum()) / 2
        knots = np.interp(_KNOTS[::2] / _KNOTS[-2], np.append(0.0, axis), np.append(0.0, distinct))
        hinges = np.maximum(knots[:, None] - knots[:-1], 0.0)
        vectors, spreads, _ = np.linalg.svd(hinges, full_matrices=False)
        variances = (spreads[:count] / spreads[0]) ** np.array([[1.0], [2.0]])
        return cls(side * knots[::side], vectors[::side, :count]), variances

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
