"""The blocks of columns by which each term enters the pooled regression."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from rfq_core.arrays import Array, Indices
from rfq_core.errors import InputError
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.features import Reduced, TermDesigns
from rfq_core.model.sample import Options, Sample
from rfq_core.model.terms import Main, Pair
from rfq_core.model.timed.effects import Role
from rfq_core.model.timed.features import Constants, Features, LaggedSums, RunningSums
from rfq_core.model.timed.lags import Lags, reported_together
from rfq_core.robust.kernels import matern, matern_root

_KNOTS = np.linspace(0.0, 1.0, 64)


@dataclass(frozen=True, eq=False)
class Smooth:
    """Points × K `functions`. A row of `variances` makes their sum a Matérn process."""

    functions: Array
    variances: Array

    @classmethod
    def at(cls, points: Array, count: int, lengths: Sequence[float]) -> "Smooth":
        """The eigenfunctions hardly depend on the length scale, so one set serves them all."""
        sites = points if len(points) <= len(_KNOTS) else _KNOTS
        root = matern_root(sites, min(lengths))[:, :count]
        sizes = np.linalg.norm(root, axis=0)
        vectors = (root / np.maximum(sizes, 1e-100))[:, sizes > 1e-6 * sizes[0]]
        variances = np.array([np.vecdot(vectors.T @ matern(sites, s), vectors.T) for s in lengths])
        functions = vectors if sites is points else CubicSpline(sites, vectors)(points)
        return cls(functions, np.maximum(variances, 1e-12))


@dataclass(frozen=True, eq=False)
class Block:
    """Columns with one prior variance: features, or products of two, times functions of t.

    A row of `shapes` is one way to share that variance among the columns.
    """

    term: Main | Pair
    role: Role
    features: tuple[Features, ...]
    columns: Indices
    time_basis: Array
    shapes: Array

    @property
    def size(self) -> int:
        return self.shapes.shape[1]


@dataclass(frozen=True)
class Detail:
    """How many functions describe each part of a term. Many terms must do with fewer."""

    delay: int
    drift: int
    time: int
    surface: int
    pair: int


class Blocks:
    """Builds each term's blocks. Curves on the response's grid act through `lags`, if given.

    Other curves act through their principal components, as in the refined estimator.
    """

    def __init__(self, sample: Sample, options: Options, lags: Lags | None, weights: Array) -> None:
        self._sample, self._lags, self._weights = sample, lags, weights
        self._past_only, self._counts = options.past_only, options.counts
        self._steady = Smooth(np.ones((len(sample.axis), 1)), np.ones((1, 1)))
        # Blocks that share features share the object, so that its values are worked out once.
        for name in ("_delay", "_coarse", "_over_time", "_components", "_history", "_level"):
            setattr(self, name, cache(getattr(self, name)))

    def of(self, terms: Sequence[Main | Pair]) -> list[Block]:
        """The blocks of all `terms`, in the finest detail that the limit on columns allows."""
        for detail in (Detail(*counts) for counts in c.DETAILS):
            blocks = [block for term in terms for block in self._of(term, detail)]
            if (size := sum(block.size for block in blocks)) <= c.USUAL_COLUMNS:
                break
        if size > c.MOST_COLUMNS:
            raise InputError(
                f"These {len(terms):,} terms need {size:,} columns, and lags, past-only effects "
                f"and counts are limited to {c.MOST_COLUMNS:,}. Use fewer predictors, or "
                'terms="select".'
            )
        return blocks

    def is_timed(self, name: str) -> bool:
        axis = self._sample.predictors[name].axis
        return self._lags is not None and axis is not None and axis.matches(self._sample.axis)

    def _of(self, term: Main | Pair, detail: Detail) -> Iterator[Block]:
        if term.is_pair:
            factors = [self._in_pair(name, detail) for name in term]
            moving = any(map(self.is_timed, term))
            is_steady = moving or not detail.drift
            time = self._steady if is_steady else self._over_time(detail.time // 4)
            yield _block(term, "product", factors, time)
            if detail.drift and self._past_only and moving:
                factors = [self._in_pair(name, detail, distant=True) for name in term]
                yield _block(term, "history", factors, self._steady)
        elif not self.is_timed(term[0]):
            factor = self._components(term[0], detail.surface)
            yield _block(term, "surface", [factor], self._over_time(detail.time))
        else:
            yield _block(term, "delay", [self._delay(detail.delay)], self._steady)
            yield _block(term, "together", [self._together], self._steady)
            yield _block(term, "level", [self._level(detail.surface)], self._steady)
            if detail.drift:
                time = self._over_time(detail.time)
                centred = time.functions - self._sample.axis.weights @ time.functions
                factor = self._coarse(detail.drift)
                yield _block(term, "drift", [factor], replace(time, functions=centred))
                yield _block(term, "drift", [factor], self._along_mean(centred))
            if detail.drift and not self._persists(term[0]):
                yield _block(term, "run-in", [self._first_value], self._run_in(detail.surface))
            if detail.drift and self._past_only:
                yield _block(
                    term,
                    "history",
                    [self._history(detail.surface)],
                    self._over_time(detail.time // 2),
                )

    def _in_pair(self, name: str, detail: Detail, distant: bool = False) -> tuple[Features, Array]:
        if self.is_timed(name):
            return (self._fading, np.ones((1, 3))) if distant else self._coarse(detail.pair)
        return self._components(name, (detail.surface + 1) // 2 if detail.pair > 1 else 1)

    def _delay(self, count: int) -> tuple[Features, Array]:
        return self._lagged(count, c.DELAY_LENGTHS)

    def _coarse(self, count: int) -> tuple[LaggedSums, Array]:
        return self._lagged(count, (c.COARSE_LENGTH,))

    def _lagged(self, count: int, lengths: Sequence[float]) -> tuple[LaggedSums, Array]:
        assert self._lags is not None
        smooth = Smooth.at(self._lags.positions, count, lengths)
        return LaggedSums(self._lags.clock, self._lags.spread(smooth.functions)), smooth.variances

    def _history(self, count: int) -> tuple[Features, Array]:
        """With functions of t, these make any smooth surface that is zero for s after t."""
        axis = self._sample.axis
        smooth = Smooth.at(axis.positions, count, (c.COARSE_LENGTH,))
        loadings = axis.weights[:, None] * smooth.functions
        return RunningSums(loadings, np.ones((len(axis), 1))), smooth.variances

    def _level(self, count: int) -> tuple[Features, Array]:
        """Means of the curve under smooth weights. They act alike at all t, so mimic no delay."""
        axis = self._sample.axis
        shares = axis.weights[:, None]
        if self._past_only:
            return RunningSums(shares, shares.cumsum(axis=0)), np.ones((1, 1))
        smooth = Smooth.at(axis.positions, count, c.LEVEL_LENGTHS)
        return Constants(shares * smooth.functions), smooth.variances

    def _along_mean(self, functions: Array) -> Smooth:
        """The mean response, smoothed by `functions`: effects often rise and fall with it."""
        response, root = self._sample.response, np.sqrt(self._sample.axis.weights)
        mean = self._weights @ (np.arcsinh(response) if self._counts else response)
        mean -= mean @ root**2
        smooth = functions @ np.linalg.lstsq(root[:, None] * functions, root * mean)[0]
        return Smooth(smooth[:, None] / max(np.abs(smooth).max(), 1e-300), np.ones((1, 1)))

    def _persists(self, name: str) -> bool:
        """Whether a value says enough about that of half the longest lag before to stand for it."""
        assert self._lags is not None
        values = self._sample.predictors[name].values[self._weights > 0]
        values = values - values.mean(axis=0)
        apart = int(np.searchsorted(self._lags.clock, self._lags.steps[-1] / 2))
        earlier, later = values[:, : values.shape[1] - apart], values[:, apart:]
        sizes = np.linalg.norm(earlier) * np.linalg.norm(later)
        return bool(np.vdot(earlier, later) >= c.PERSISTENT * sizes)

    def _run_in(self, count: int) -> Smooth:
        """At each t, how much of a delay reaches back to before the first time.

        The first value stands in for those times. A drift would take its failure for a weak effect.
        """
        sums, variances = self._coarse(count)
        return Smooth(sums.before_start(), variances)

    def _over_time(self, count: int) -> Smooth:
        return Smooth.at(self._sample.axis.positions, count, c.TIME_LENGTHS)

    def _components(self, name: str, count: int) -> tuple[Features, Array]:
        predictor = self._sample.predictors[name]
        reduced = Reduced.of(predictor)
        found = TermDesigns({name: reduced}, self._weights).features(name, c.USUAL_LENGTH)
        directions = found.directions[:, :count] if reduced.is_curve else found.directions
        loadings = predictor.weights[:, None] * (reduced.splines @ directions)
        return Constants(loadings), np.ones((1, len(loadings.T)))

    @cached_property
    def _first_value(self) -> tuple[Features, Array]:
        return Constants(np.eye(len(self._sample.axis), 1)), np.ones((1, 1))

    @cached_property
    def _together(self) -> tuple[Features, Array]:
        assert self._lags is not None
        sums = reported_together(self._lags, self._past_only)
        return sums, np.ones((1, sums.kernels.shape[1]))

    @cached_property
    def _fading(self) -> Features:
        """Sums of the whole past, under weights that fade with the lag."""
        axis = self._sample.axis
        growth = np.exp(axis.positions[:, None] / np.array(c.FADING_LENGTHS))
        return RunningSums(axis.weights[:, None] * growth, growth * np.sqrt(c.FADING_LENGTHS))


def _block(
    term: Main | Pair, role: Role, factors: list[tuple[Features, Array]], time: Smooth
) -> Block:
    """Each factor comes with its priors × features variances."""
    features, variances = zip(*factors, strict=True)
    columns = term.columns({name: v.shape[1] for name, v in zip(term, variances, strict=True)})
    shares = np.prod([v[:, at] for v, at in zip(variances, columns.T, strict=True)], axis=0)
    if term.is_square:
        # One column stands for both orders of its two features.
        shares = shares * np.where(columns[:, 0] == columns[:, 1], 1, 2)
    return Block(term, role, features, columns, time.functions, np.kron(shares, time.variances))
