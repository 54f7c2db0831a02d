"""What a term could do to the response, as columns of one linear model.

A term acts through a surface, whose columns have a coefficient at each time, and through delays,
whose columns have one coefficient for all times. The response's grid is cut into a few bins.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.axis import Axis
from rfq_core.model.sample import Predictor

N_COMPONENTS = 8
N_PAIR_COMPONENTS = 3
N_LAGS = 12
# Delays are sought up to this share of the response's span.
LONGEST_LAG = 1 / 3
_COMPONENT_BINS = 64
# Lags are resolved this much more finely than bins.
_LAG_DETAIL = 4


@dataclass(frozen=True, eq=False)
class Columns:
    """`surface` is subjects × columns, and `delays` is columns × subjects × bins."""

    surface: Array
    delays: Array

    def times(self, other: Self) -> "Columns":
        """Every product of a column with one of `other`'s; each only once, for a square."""

        def products(left: Array, right: Array) -> Array:
            first, second = np.indices((len(left), len(right))).reshape(2, -1)
            wanted = first <= second if other is self else slice(None)
            return left[first[wanted]] * right[second[wanted]]

        surface = products(self.surface.T, other.surface.T).T
        return Columns(surface, products(self.delays, other.delays))


@dataclass(frozen=True, eq=False)
class PredictorColumns:
    """The columns of a predictor's `main` effect, and the coarser `factor` that enters pairs."""

    main: Columns
    factor: Columns
    is_curve: bool

    def paired(self, other: Self) -> Columns:
        columns = self.factor.times(other.factor)
        if self.is_curve or other.is_curve:
            return columns
        return Columns(columns.surface, columns.delays[:0])


def binned(values: Array, n_bins: int) -> Array:
    """The means over `n_bins` runs of neighbouring grid points, along the last axis."""
    size = values.shape[-1]
    if size <= n_bins:
        return values
    starts = np.arange(n_bins) * size // n_bins
    return np.add.reduceat(values, starts, axis=-1) / np.diff(starts, append=size)


def predictor_columns(
    predictor: Predictor, axis: Axis, n_bins: int, weights: Array, past_only: bool
) -> PredictorColumns:
    """With `past_only`, a curve has no surface, since that would reach into the future."""
    values = predictor.values - np.average(predictor.values, axis=0, weights=weights)
    values = values / (np.sqrt(np.average(values**2, axis=0, weights=weights).mean()) or 1.0)
    no_delays = np.empty((0, len(values), n_bins))
    if predictor.axis is None:
        constant = np.repeat(values.T[:, :, None], n_bins, axis=2)
        return PredictorColumns(Columns(values, no_delays), Columns(values, constant), False)

    scores = values[:, :0] if past_only else _component_scores(values, weights)
    lags = coarse = no_delays
    curves = _at_times(values, predictor.axis, axis)
    if curves is not None:
        curves = binned(curves, _LAG_DETAIL * n_bins)
        fine, broad = _lag_filters(curves.shape[1], n_bins)
        coarse, time = curves @ broad, np.linspace(-1, 1, n_bins)
        # The last four let an effect change over the window.
        lags = np.concatenate([curves @ fine, coarse * time, coarse * (time**2 - 1 / 3)])
    factor = Columns(scores[:, :N_PAIR_COMPONENTS], coarse)
    return PredictorColumns(Columns(scores, lags), factor, True)


def _component_scores(centred: Array, weights: Array) -> Array:
    """The leading principal components, each with its own share of a total variance of 1."""
    curves = binned(centred, _COMPONENT_BINS)
    directions = np.linalg.eigh((curves.T * weights) @ curves)[1][:, ::-1]
    return curves @ directions[:, :N_COMPONENTS] / np.sqrt(curves.shape[1])


def _at_times(values: Array, own: Axis, response: Axis) -> Array | None:
    """The curves at the response's times, or None if they span less than half of those."""
    shared = min(own.points[-1], response.points[-1]) - max(own.points[0], response.points[0])
    if shared < response.length / 2:
        return None
    if not own.matches(response):
        place = np.interp(response.points, own.points, np.arange(len(own)))
        left = np.minimum(place.astype(int), len(own) - 2)
        values = values[:, left] + (place - left) * (values[:, left + 1] - values[:, left])
    return values


@lru_cache(maxsize=2)
def _lag_filters(size: int, n_bins: int) -> tuple[Array, Array]:
    """Lags × grid × bins: many narrow means of the past, and two broad ones."""
    longest = LONGEST_LAG * size
    # Short lags are told apart more finely than long ones.
    knots = np.unique(np.round(longest * np.linspace(0, 1, N_LAGS) ** 1.5))
    broad = _hats(size, np.array([0, 0.3, 0.6]) * longest)[:2]
    return binned(_hats(size, knots), n_bins), binned(broad, n_bins)


def _hats(size: int, knots: Array) -> Array:
    """For each knot, the filter that averages the past under a hat of lags that peaks there.

    Before its start, a curve holds its first value.
    """
    lags, times = np.arange(int(knots[-1]) + 1), np.arange(size)
    filters = np.zeros((len(knots), size, size))
    for matrix, peak in zip(filters, np.eye(len(knots)), strict=True):
        hat = np.interp(lags, knots, peak)
        for lag in np.flatnonzero(hat):
            matrix[np.maximum(times - lag, 0), times] += hat[lag] / hat.sum()
    return filters
