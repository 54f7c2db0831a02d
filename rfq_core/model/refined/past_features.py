"""The design of past-only effects: features of the past, times smooth functions of t."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from math import ceil

import numpy as np
from scipy.interpolate import CubicSpline

from rfq_core.arrays import Array, Indices
from rfq_core.errors import InputError
from rfq_core.model.axis import Axis
from rfq_core.model.refined.features import largest_products, principal_features
from rfq_core.model.sample import Predictor, Term
from rfq_core.model.terms import typed
from rfq_core.model.version1.past import PastMap, PastTerm, time_chunks
from rfq_core.robust.kernels import matern_root

_LAG_KNOTS = np.linspace(0.0, 1.0, 28)  # in the square root of the lag: dense at short lags
_TIME_KNOTS = np.linspace(0.0, 1.0, 16)
_MOST_BINS = 64
_MAIN_FEATURES = 10
_PAIR_FEATURES = 3
_PAIR_COLUMNS = 6
# For each length scale in t, the number of functions that hold nearly all of the prior.
_TIME_FUNCTIONS = {0.2: 8, 0.7: 5, 4.0: 3}


@dataclass(frozen=True)
class Prior:
    """How far back an effect reaches and how slowly it changes with t, as shares of the domain.

    An `averaged` effect acts through means of the past. It has its full size from the first
    time on, where an integral would start at zero.
    """

    reach: float = 0.25
    length: float = 0.7
    averaged: bool = False


PRIORS = tuple(
    Prior(reach, length, averaged)
    for reach in (0.02, 0.07, 0.25, 1.0)
    for length in _TIME_FUNCTIONS
    for averaged in (False, True)
)


class Bins:
    """Runs of neighbouring times. The fit works on their means, however fine the grid is."""

    def __init__(self, axis: Axis) -> None:
        count = ceil(len(axis) / ceil(len(axis) / _MOST_BINS))
        self.axis = axis
        self.of_time = np.arange(len(axis)) * count // len(axis)
        members = self.of_time[:, None] == np.arange(count)
        self.averager = members / members.sum(axis=0)


@dataclass(frozen=True, eq=False)
class History:
    """A predictor's past in each bin, as subjects × bins × the splines in `splines.table`."""

    predictor: Predictor
    splines: PastMap
    integrals: Array

    @classmethod
    def of(cls, name: str, predictor: Predictor, bins: Bins) -> "History":
        axis, values = predictor.axis, predictor.values
        origin = np.median(values, axis=0)
        if axis is None:
            splines = PastMap(origin, predictor.weights, None, np.eye(values.shape[1]))
            return cls(predictor, splines, (values - origin)[:, None, :])
        if not axis.matches(bins.axis):
            raise InputError(
                f"Past-only effects need {name!r} at the same times as the response. Put both "
                "on one grid, leave that predictor out, or fit without past-only effects."
            )
        lags = np.linspace(0.0, 1.0, 4 * (len(axis) - 1) + 1)
        table = CubicSpline(_LAG_KNOTS, np.eye(len(_LAG_KNOTS)))(np.sqrt(lags))
        splines = PastMap(origin, axis.weights, axis.positions, table)
        binned = np.zeros((len(axis), bins.averager.shape[1], len(_LAG_KNOTS)))
        for times in time_chunks(len(axis), len(axis) * len(_LAG_KNOTS)):
            touched = np.unique(bins.of_time[times])
            binned[:, touched] += bins.averager[np.ix_(times, touched)].T @ splines.kernel(times)
        return cls(predictor, splines, np.tensordot((values - origin) * axis.weights, binned, 1))


@dataclass(frozen=True, eq=False)
class PastBlock:
    """A term's columns: each product of features, times each function in `time_basis`."""

    term: Term
    maps: tuple[PastMap, ...]
    factors: tuple[Array, ...]
    columns: Indices
    time_basis: Array
    averager: Array

    @cached_property
    def binned_basis(self) -> Array:
        return self.averager.T @ self.time_basis

    @property
    def features(self) -> Array:
        """Bins × subjects × products."""
        product = self.factors[0][:, :, self.columns[:, 0]]
        if len(self.term) == 2:
            product = product * self.factors[1][:, :, self.columns[:, 1]]
        return np.broadcast_to(product, (len(self.binned_basis), *product.shape[1:]))

    def fitted(self, coefficients: Array) -> PastTerm:
        shaped = coefficients.reshape(len(self.columns), -1)
        return PastTerm(typed(self.term), self.maps, self.columns, shaped, self.time_basis)


class PastBlocks:
    """Builds a term's block under a prior, about the weighted mean curves."""

    def __init__(self, histories: Mapping[str, History], bins: Bins, weights: Array) -> None:
        self._histories, self._bins = histories, bins
        principal = partial(_principal, histories, weights / weights.sum())
        # Enough for every predictor under the usual prior, and a few others.
        self._features = lru_cache(maxsize=len(histories) + 4)(principal)

    def block(self, term: Term, prior: Prior) -> PastBlock:
        maps, factors, shares = zip(
            *(self._features(name, prior.reach) for name in term), strict=True
        )
        columns = np.arange(len(shares[0]))[:, None]
        if len(term) == 2:
            counts = [len(m.table.T) if m.positions is None else _PAIR_FEATURES for m in maps]
            maps = tuple(
                PastMap(m.centre, m.weights, m.positions, m.table[:, :count])
                for m, count in zip(maps, counts, strict=True)
            )
            first, second = shares[0][: counts[0]], shares[1][: counts[1]]
            most = max(_PAIR_COLUMNS, len(first), len(second))
            columns = largest_products(first, second, term[0] == term[1], most)
        axis = self._bins.axis
        root = matern_root(_TIME_KNOTS, prior.length)[:, : _TIME_FUNCTIONS[prior.length]]
        basis = CubicSpline(_TIME_KNOTS, root)(axis.positions)
        if prior.averaged:
            n_curves = sum(past_map.positions is not None for past_map in maps)
            basis /= _share_of_past(axis, prior.reach)[:, None] ** n_curves
        return PastBlock(term, maps, factors, columns, basis, self._bins.averager)

    def priors(self, term: Term) -> tuple[Prior, ...]:
        if any(self._histories[name].predictor.axis is not None for name in term):
            return PRIORS
        return tuple(Prior(length=length) for length in _TIME_FUNCTIONS)


def _principal(
    histories: Mapping[str, History], subject_shares: Array, name: str, reach: float
) -> tuple[PastMap, Array, Array]:
    """The map to a predictor's features, their bins × subjects values, and their shares."""
    history = histories[name]
    predictor, splines = history.predictor, history.splines
    centred = history.integrals - np.tensordot(subject_shares, history.integrals, axes=1)
    rows = (centred * np.sqrt(subject_shares)[:, None, None]).reshape(-1, centred.shape[2])
    covariance = rows.T @ rows / centred.shape[1]
    root, most = np.eye(len(covariance)), len(covariance)
    if predictor.axis is not None:
        lags = _LAG_KNOTS**2
        root = np.exp(-lags / reach)[:, None] * matern_root(lags, reach / 2)
        most = _MAIN_FEATURES
    scale = float(subject_shares @ np.mean(history.integrals**2, axis=(1, 2)))
    shares, directions, _ = principal_features(covariance, root, most, scale)
    centre = subject_shares @ predictor.values
    past_map = PastMap(centre, splines.weights, splines.positions, splines.table @ directions)
    return past_map, np.ascontiguousarray((centred @ directions).swapaxes(0, 1)), shares


def _share_of_past(axis: Axis, reach: float) -> Array:
    """How much of an effect that fades over `reach` lies inside the domain, at each t."""
    fading = np.exp(-axis.positions / reach)
    inside = fading * np.cumsum(axis.weights / fading)
    return inside / inside.max()
