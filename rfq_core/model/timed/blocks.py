"""The blocks of columns by which each term enters the pooled regression, and their priors."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.errors import InputError
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.features import Reduced, TermDesigns
from rfq_core.model.sample import Options, Sample
from rfq_core.model.terms import Main, Pair
from rfq_core.model.timed.bases import Smooth, ValueBasis
from rfq_core.model.timed.effects import Factor, Role
from rfq_core.model.timed.features import Constants, Features, LaggedSums, RunningSums
from rfq_core.model.timed.lags import (
    LagRange,
    clock,
    hats,
    lag_length,
    longest_lag,
    shared_error_kernels,
)

# Matérn length scales, as shares of their domain. The marginal likelihood chooses among them.
_LAG_LENGTHS = (0.1, 0.2, 0.4, 0.8)
_BEND_LENGTHS = (0.15, 0.5)
_TIME_LENGTHS = (0.1, 0.25, 0.6)
_COARSE_LENGTHS = (0.2, 0.5, 1.5)
_MEMORIES = (0.1, 0.3, 1.0)  # past-only terms remember a little, much or all of the past
_MOST_COLUMNS = 2000

Prior = tuple[Factor, Array]


@dataclass(frozen=True, eq=False)
class Block:
    """Columns with one prior variance: features, or products of two, times functions of t.

    A row of `shapes` is one way to share that variance among the columns.
    """

    term: Main | Pair
    role: Role
    factors: tuple[Factor, ...]
    columns: Indices
    time_basis: Array
    shapes: Array

    @property
    def size(self) -> int:
        return self.shapes.shape[1]


class Blocks:
    """Builds each term's blocks. The `timed` predictors act through lags, on their own values.

    The others act through their principal components, as in the refined estimator. Centres and
    ranges are those of the subjects with `weights`.
    """

    def __init__(
        self, sample: Sample, options: Options, timed: Sequence[str], weights: Array
    ) -> None:
        self._sample, self._weights, self.timed = sample, weights, timed
        self._past_only, self._counts = options.past_only, options.counts
        self._select = options.select
        self._steady = Smooth(np.ones((len(sample.axis), 1)), np.ones((1, 1)))
        self._detail = 1.0
        for name in ("_values", "_median", "_principal"):
            setattr(self, name, cache(getattr(self, name)))

    def search(self, terms: Sequence[Main | Pair]) -> list[Block]:
        """Rough effects at all lags and leads. The shapes are the ranges of lags, then of leads."""
        knots, weights = hats(longest_lag(self._sample.axis))
        n_leads = 0 if self._past_only else len(knots) - 1
        kernels = np.zeros((2 * knots[-1] + 1, len(knots) + n_leads))
        kernels[knots[-1] :, : len(knots)] = weights
        kernels[knots[-1] :: -1, len(knots) :] = weights[:, 1 : 1 + n_leads]
        ranges = np.tri(len(kernels.T))
        ranges[len(knots) :, : len(knots)] = 0.0
        first = -knots[-1] if n_leads else 0
        blocks = []
        for name in self.timed:
            sums = self._lagged(name, kernels[first + knots[-1] :], first)
            blocks += [
                self._block(Main([name]), "delay", [(sums, ranges)]),
                self._together(name, False),
            ]
            if Pair([name, name]) in terms and self._can_bend(name):
                basis = ValueBasis.folded(self._values(name) - sums.centre[0])
                bend = replace(sums, basis=basis), ranges
                blocks.append(self._block(Pair([name, name]), "bend", [bend]))
        return blocks

    def within(self, terms: Sequence[Main | Pair], lags: Mapping[str, LagRange]) -> list[Block]:
        """What changes within a subject can show."""
        return self._affordable(terms, lambda term: self._within(term, lags))

    def between(self, terms: Sequence[Main | Pair]) -> list[Block]:
        """The levels of timed predictors, and all that the others do."""
        return self._affordable(terms, self._between)

    def _affordable(
        self, terms: Sequence[Main | Pair], build: Callable[[Main | Pair], Iterator[Block]]
    ) -> list[Block]:
        """Many terms must do with fewer functions each."""
        for self._detail in (1.0, 0.6, 0.3):
            blocks = [block for term in terms for block in build(term)]
            if (size := sum(block.size for block in blocks)) <= c.USUAL_COLUMNS:
                break
        if size > _MOST_COLUMNS:
            raise InputError(
                f"These {len(terms):,} terms need {size:,} columns, and lags, past-only effects "
                f"and counts are limited to {_MOST_COLUMNS:,}. Use fewer predictors, or "
                'terms="select".'
            )
        return blocks

    def _within(self, term: Main | Pair, lags: Mapping[str, LagRange]) -> Iterator[Block]:
        name = term[0]
        if not any(other in self.timed for other in term):
            yield from () if term.is_pair else self._between(term)
        elif any(lags[other].lead for other in term if other in lags):
            leads = -np.arange(max(lags[other].lead for other in term if other in lags) + 1)
            if not term.is_pair:
                yield self._block(term, "lead", [self._over_lags(name, leads, 14, 0.0)])
                yield self._together(name, lags[name].is_minor)
            elif term.is_square and self._can_bend(name):
                yield from self._bends(term, "lead", leads)
        elif term.is_square:
            if self._can_bend(name) and (lags[name].shown is not None or not self._select):
                yield from self._bends(term, "bend", lags[name].steps, lags[name].shown)
        elif term.is_pair:
            yield self._block(term, "product", [self._in_product(n, term, lags) for n in term])
        else:
            steps, kernel = lags[name].steps, lags[name].kernel
            yield self._block(
                term, "delay", [self._over_lags(name, steps, 14, 0.0, lags[name].shown)]
            )
            if len(steps) > 3 and np.all(np.diff(steps) == 1):
                yield self._block(
                    term, "onset", [self._over_lags(name, steps, 6, 1.0, lags[name].shown)]
                )
            yield self._together(name, lags[name].is_minor)
            if kernel is not None and self._detail == 1:
                own = self._lagged(name, lags[name].spread(kernel[:, None])), np.ones((1, 1))
                for time in self._drifts():
                    yield self._block(term, "drift", [own], time)

    def _between(self, term: Main | Pair) -> Iterator[Block]:
        timed = [name in self.timed for name in term]
        if term.is_pair:
            factors = [self._in_pair(name) for name in term]
            is_steady = any(timed) or self._detail < 0.5 or (self._past_only and self._moves(term))
            role: Role = "level" if term.is_square else "level product"
            time = None if is_steady else self._over_time(3)
            yield self._block(term, role if any(timed) else "product", factors, time)
        elif timed[0]:
            # A subject has one level, so each few subjects can support one more function.
            count = int(np.clip(np.count_nonzero(self._weights) // 7, 1, 6))
            factor, variances = self._level(term[0], count)
            # A log link would magnify any error in a level that lies beyond all the others.
            factor = self._clipped(factor) if self._counts else factor
            yield self._block(term, "level", [(factor, variances)])
        elif self._past_only and self._moves(term):
            yield self._block(term, "history", [self._history(term[0])], self._over_time(10))
            yield self._block(term, "history", [self._fading(term[0], True)], self._over_time(6))
        else:
            yield self._block(term, "surface", [self._components(term[0], 6)], self._over_time(12))

    def _block(
        self, term: Main | Pair, role: Role, priors: Sequence[Prior], time: Smooth | None = None
    ) -> Block:
        """Each factor comes with its shapes × features variances."""
        time = time or self._steady
        factors, variances = zip(*priors, strict=True)
        columns = np.arange(variances[0].shape[1])[:, None]
        if len(factors) == 2:
            columns = term.columns({n: v.shape[1] for n, v in zip(term, variances, strict=True)})
        shares = np.prod([v[:, at] for v, at in zip(variances, columns.T, strict=True)], axis=0)
        if term.is_square:
            # One column stands for both orders of its two features.
            shares = shares * np.where(columns[:, 0] == columns[:, -1], 1, 2)
        return Block(term, role, factors, columns, time.functions, np.kron(shares, time.variances))

    def _over_lags(
        self, name: str, steps: Indices, count: int, warp: float, shown: int | None = None
    ) -> Prior:
        """`steps` run away from 0, to either side. Past the lag `shown`, the prior fades out."""
        lengths = {0.0: _LAG_LENGTHS, 0.5: _BEND_LENGTHS, 1.0: _COARSE_LENGTHS}[warp]
        smooth = Smooth.over_lags(np.abs(steps), self._count(count), lengths, warp)
        first = min(int(steps[-1]), 0)
        kernels = np.zeros((np.abs(steps[-1]) + 1, smooth.functions.shape[1]))
        fading = 1.0 if shown is None else np.interp(steps, [shown, steps[-1] + 1], [1, 0])[:, None]
        kernels[steps - first] = smooth.functions * fading
        return self._lagged(name, kernels, first), smooth.variances

    def _bends(
        self, term: Main | Pair, role: Role, steps: Indices, shown: int | None = None
    ) -> Iterator[Block]:
        """The cross-basis: functions of the value times functions of the lag.

        Each side of the median has its own prior, as heat may be sharp and quick, and cold slow.
        """
        sums, over_lags = self._over_lags(term[0], steps, 10, 0.5, shown)
        values = self._values(term[0]) - sums.centre[0]
        for side in (side for side in (-1, 1) if np.any(side * values > 0)):
            basis, over_values = ValueBasis.arm(values, side, self._count(10))
            prior = replace(sums, basis=basis), np.kron(over_values, over_lags).astype(float)
            block = self._block(term, role, [prior])
            value, lag = np.divmod(block.columns[:, 0], over_lags.shape[1])
            # Fine detail in one direction comes with little in the other.
            kept = (value + 1) * (lag + 1) <= self._count(12)
            yield replace(block, columns=block.columns[kept], shapes=block.shapes[:, kept])

    def _together(self, name: str, slopes: bool) -> Block:
        kernels = shared_error_kernels(len(self._sample.axis), self._past_only, slopes)
        sums = self._lagged(name, kernels, 0 if self._past_only else -(len(kernels) // 2))
        return self._block(Main([name]), "together", [(sums, np.ones((1, len(kernels.T))))])

    def _in_product(self, name: str, term: Sequence[str], lags: Mapping[str, LagRange]) -> Prior:
        """The predictor under the rough kernel of either partner, and at its first lag."""
        if name not in self.timed:
            return self._in_pair(name)
        ranges = [lags[other] for other in sorted(term, key=lambda n: n != name) if other in lags]
        kernels = [own.spread(own.kernel[:, None]) for own in ranges if own.kernel is not None]
        first = np.eye(len(ranges[0].steps), 1)
        kernels = kernels or [ranges[0].spread(np.full_like(first, 1 / len(first)))]
        kernels = [*kernels, ranges[0].spread(first)][: self._count(3)]
        size = max(map(len, kernels))
        table = np.hstack([np.pad(kernel, ((0, size - len(kernel)), (0, 0))) for kernel in kernels])
        return self._clipped(self._lagged(name, table)), np.ones((1, len(kernels)))

    def _in_pair(self, name: str) -> Prior:
        axis = self._sample.predictors[name].axis
        if name in self.timed:
            factor, variances = self._level(name, 1)
        elif self._past_only and axis is not None:
            factor, variances = self._fading(name, False)
        else:
            factor, variances = self._components(name, 3)
        return self._clipped(factor), variances

    def _fading(self, name: str, as_means: bool) -> Prior:
        """Sums of the past under weights that fade. Their means have a say from the first time."""
        axis = self._sample.predictors[name].axis
        assert axis is not None
        growth = np.exp(axis.positions[:, None] / np.array(_MEMORIES))
        loadings = axis.weights[:, None] * growth
        divisors = loadings.cumsum(axis=0) if as_means else growth * np.sqrt(_MEMORIES)
        return self._factor(name, RunningSums(loadings, divisors)), np.ones((1, len(_MEMORIES)))

    def _clipped(self, factor: Factor) -> Factor:
        """Held flat beyond the training range, where it would else run away."""
        if isinstance(factor.features, Constants):
            found = (self._values(factor.name) - factor.centre) @ factor.features.loadings
            return replace(factor, limits=np.array([found.min(axis=0), found.max(axis=0)]))
        return replace(factor, basis=ValueBasis.clipped(self._values(factor.name) - factor.centre))

    def _level(self, name: str, count: int) -> Prior:
        """Means of the curve under smooth weights. They act alike at all t, so mimic no delay."""
        axis = self._sample.predictors[name].axis
        assert axis is not None
        shares = axis.weights[:, None]
        if self._past_only:
            return self._factor(name, RunningSums(shares, shares.cumsum(axis=0))), np.ones((1, 1))
        if count == 1:
            return self._factor(name, Constants(shares)), np.ones((1, 1))
        smooth = Smooth.at(axis.positions, self._count(count), _COARSE_LENGTHS)
        return self._factor(name, Constants(shares * smooth.functions)), smooth.variances

    def _history(self, name: str) -> Prior:
        """With functions of t, these make any smooth surface that is zero for s after t."""
        axis = self._sample.predictors[name].axis
        assert axis is not None
        smooth = Smooth.at(axis.positions, self._count(6), _COARSE_LENGTHS)
        sums = RunningSums(axis.weights[:, None] * smooth.functions, np.ones((len(axis), 1)))
        return self._factor(name, sums), smooth.variances

    def _components(self, name: str, count: int) -> Prior:
        loadings = self._principal(name)
        is_curve = self._sample.predictors[name].axis is not None
        loadings = loadings[:, : self._count(count)] if is_curve else loadings
        return self._factor(name, Constants(loadings)), np.ones((1, len(loadings.T)))

    def _principal(self, name: str) -> Array:
        predictor = self._sample.predictors[name]
        reduced = Reduced.of(predictor)
        found = TermDesigns({name: reduced}, self._weights).features(name, c.USUAL_LENGTH)
        return predictor.weights[:, None] * (reduced.splines @ found.directions)

    def _drifts(self) -> tuple[Smooth, Smooth]:
        """Functions of t with mean 0: any smooth one, and the mean response."""
        time, weights = self._over_time(12), self._sample.axis.weights
        functions, root = time.functions - weights @ time.functions, np.sqrt(weights)
        response = self._sample.response
        mean = self._weights @ (np.arcsinh(response) if self._counts else response)
        mean = (
            functions
            @ np.linalg.lstsq(root[:, None] * functions, root * (mean - mean @ weights))[0]
        )
        along = Smooth(mean[:, None] / max(np.abs(mean).max(), 1e-300), np.ones((1, 1)))
        return replace(time, functions=functions), along

    def _over_time(self, count: int) -> Smooth:
        return Smooth.at(self._sample.axis.positions, self._count(count), _TIME_LENGTHS)

    def _lagged(self, name: str, kernels: Array, first: int = 0) -> Factor:
        axis = self._sample.predictors[name].axis
        assert axis is not None
        times, lead_in = clock(axis, lag_length(self._sample.axis)), len(kernels) - 1 + first
        earlier = np.arange(-lead_in, 0) * times[-1] / (len(times) - 1)
        sums = LaggedSums(np.append(earlier, times), kernels, int(first))
        return replace(self._factor(name, sums), lead_in=int(lead_in))

    def _factor(self, name: str, features: Features) -> Factor:
        predictor = self._sample.predictors[name]
        if name in self.timed:
            centre = np.full(predictor.values.shape[1], self._median(name))
        else:
            centre = self._weights @ predictor.values / self._weights.sum()
        start = predictor.axis and predictor.axis.start_of(self._sample.axis)
        return Factor(name, features, centre, predictor.weights, start=start or 0)

    def _median(self, name: str) -> float:
        return float(np.median(self._values(name)))

    def _values(self, name: str) -> Array:
        return self._sample.predictors[name].values[self._weights > 0]

    def _can_bend(self, name: str) -> bool:
        values = self._values(name)
        return bool(np.any((values > values.min()) & (values < values.max())))

    def _moves(self, term: Main | Pair) -> bool:
        return any(self._sample.predictors[name].axis is not None for name in term)

    def _count(self, usual: int) -> int:
        return max(round(usual * self._detail), 1)
