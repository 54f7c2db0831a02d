"""From a sample to a fit: find the lags, fit effects within subjects, and then subjects' levels."""

from collections.abc import Sequence

import numpy as np

from rfq_core.arrays import Array, Indices, Mask, thin
from rfq_core.model.effects import Effects
from rfq_core.model.fit import Fit
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.screening import trusted
from rfq_core.model.sample import Options, Sample
from rfq_core.model.terms import Term
from rfq_core.model.timed.assembly import delays_joined, selection_path
from rfq_core.model.timed.blocks import Blocks
from rfq_core.model.timed.design import at_times, thinned
from rfq_core.model.timed.effects import Role
from rfq_core.model.timed.engine import Fitted, Stage, cautious_weights
from rfq_core.model.timed.families import Working, family_of
from rfq_core.model.timed.lags import LagRange, lag_length
from rfq_core.model.timed.posterior import Known, TimedUncertainty
from rfq_core.model.timed.regression import Part, penalty
from rfq_core.model.timed.search import lag_ranges
from rfq_core.progress import Progress, portion

_MOST_PAIRED = 8  # predictors whose pairs are tried at once
_GROSS_LEVEL = 36.0  # × the median square, which is about four standard deviations
_ABSURD = 1000.0  # × the usual distance from the median
_TREND_COSINES = 8
_COLUMNS_A_PREDICTOR = 80


def timed_names(sample: Sample, options: Options) -> list[str]:
    """The predictors in any term that have a value at each of the response's times."""
    axes = {name: sample.predictors[name].axis for term in options.terms for name in term}
    return [n for n, axis in axes.items() if axis and axis.start_of(sample.axis) is not None]


def fit_pooled(
    sample: Sample, options: Options, timed: Sequence[str], start: Mask | None, progress: Progress
) -> tuple[Fit, Array]:
    """The `timed` predictors act through lags, and the others through surfaces.

    With none, the fit begins with the subjects of `start`. The fitted curves come beside it.
    """
    problem = Problem(sample, options)
    if timed:
        within, working, trust = problem.fit_within(timed, portion(progress, 0.0, 0.7))
        offset = within.effects
    else:
        assert start is not None
        within, offset = None, np.zeros_like(problem.sample.response)
        working, trust = problem.family.start(), (start * sample.given_weights)[problem.rows]
        problem.take_range_from(trust, ())
    between = problem.fit_between(within, offset, working, trust, portion(progress, 0.7, 0.9))
    progress(0.9, "Judging every subject")
    return problem.whole_fit([stage for stage in (within, between) if stage])


class Problem:
    """The regressions of one fit, on the subjects and times that `thinned` leaves."""

    def __init__(self, whole: Sample, options: Options) -> None:
        self._whole, self._options, self._terms = whole, options, options.terms
        self.rows, self.times = thinned(whole, _COLUMNS_A_PREDICTOR * len(whole.predictors))
        self._is_thinned = len(self.rows) * len(self.times) < whole.response.size
        self.rows = self.rows[_within_precision(whole, options.counts)[self.rows]]
        self._subjects = whole.take(self.rows)
        self.sample = at_times(self._subjects, self.times)
        self.family = family_of(self.sample, options.counts)
        self.own_cosines = min(_TREND_COSINES, len(self.times) // 4) * options.trend or 1

    def take_range_from(self, trust: Array, timed: Sequence[str]) -> None:
        self.blocks = Blocks(self._subjects, self._options, timed, trust)

    def fit_within(self, timed: Sequence[str], progress: Progress) -> tuple[Fitted, Working, Array]:
        options, sample, working = self._options, self.sample, self.family.start()
        curves = (sample.predictors[name].values for name in timed)
        tables = [
            working.response * np.sqrt(working.precision),
            *(x - x.mean(1)[:, None] for x in curves),
        ]
        trust = cautious_weights(*tables) * sample.given_weights
        self.take_range_from(trust, timed)
        search = Stage(self.family, self.times, self.blocks.search(self._terms), self.own_cosines)
        search.settle(working, trust, portion(progress, 0.0, 0.5), rough=True)
        search.model.choose_shapes()
        lags = lag_ranges(search.model, self._whole.axis, sample.units)
        if isinstance(options.lags, tuple):
            lags = dict.fromkeys(timed, LagRange.listed(options.lags, self._whole.axis))
        working, trust = search.working, search.trust
        del search

        self.take_range_from(trust, timed)
        self._limit_pairs([name for name in timed if lags[name].kernel is not None])
        blocks = self.blocks.within(self._terms, lags)
        stage = Stage(self.family, self.times, blocks, self.own_cosines)
        stage.settle(working, trust, portion(progress, 0.5, 1.0))
        adjusters = [block for block in blocks if block.role == "surface"]
        fitted = stage.finish(self._required("delay", "bend", "product"), self._cost, adjusters)
        parts = delays_joined(fitted, lags, lag_length(self._whole.axis), bool(options.lags))
        return parts, stage.working, stage.trust

    def fit_between(
        self,
        within: Fitted | None,
        offset: Array,
        working: Working,
        trust: Array,
        progress: Progress,
    ) -> Fitted:
        required = self._required("surface", "history", "product")
        if within:
            required |= {(part.term, "level") for part in within.parts if part.role == "delay"}
            working = self.family.working(offset, trust, working.usable, False, find_bad=False)
            cells = working.usable + 1e-12
            levels = np.average(working.response - offset, axis=1, weights=cells, keepdims=True)
            curves = (self.sample.predictors[name].values for name in self.blocks.timed)
            tables = [levels, *(values.mean(axis=1, keepdims=True) for values in curves)]
            weights = cautious_weights(*tables, up_to=_GROSS_LEVEL)
            # With any weight at all, a level that is far out could pull a slope to itself.
            trust = trust * weights * (weights > 0.25)
        else:
            self._limit_pairs([])
        stage = Stage(self.family, self.times, self.blocks.between(self._terms), 0, offset)
        stage.settle(working, trust, progress, find_bad=within is None)
        self._usable, self._kept = stage.working.usable, stage.kept
        return stage.finish(required, self._cost)

    def whole_fit(self, stages: Sequence[Fitted]) -> tuple[Fit, Array]:
        """Carry the fit over to every subject and time."""
        whole, terms = self._whole, self._options.terms
        parts = sorted(
            (p for stage in stages for p in stage.parts), key=lambda p: terms.index(p.term)
        )
        effects, family = np.sum([stage.effects for stage in stages], axis=0), self.family
        usable, trust, notes = self._usable, np.zeros(len(whole)), []
        trust[self.rows] = self._kept * self.sample.given_weights
        if self.sample.response.size < whole.response.size:
            nothing, family = np.zeros_like(whole.response), family_of(whole, self._options.counts)
            effects = sum((part.predict(whole.values) for part in parts), nothing)
            working = family.working(effects, trust, whole.is_observed, within=False)
            usable, trust = working.usable, trusted(working.scores) * whole.given_weights
        if self._is_thinned:
            notes.append(
                f"To bound time and memory, the effects were estimated on {len(self.rows):,} "
                f"subjects at {len(self.times):,} times, spread evenly over the data."
            )
        intercept = family.intercept(effects, trust, usable)
        unseen = effects + intercept
        nearest = np.searchsorted(self.times, np.arange(len(whole.axis)), side="right") - 1
        unseen[self.rows] += np.sum([stage.changes for stage in stages], axis=0)[:, nearest]
        expected = family.expected(unseen)
        # A subject with bad days is flagged if few others have any, but its other days still count.
        scores = (
            family.scores(expected, cells, trust > 0) for cells in (usable, whole.is_observed)
        )
        df: dict[Term, float] = dict.fromkeys((part.term for part in parts), 0.0)
        for stage in stages:
            for part, own in zip(stage.parts, stage.effective_df, strict=True):
                df[part.term] += own
        fit = Fit(
            Effects(intercept, tuple(parts)),
            TimedUncertainty(tuple(parts), Known(Effects(intercept))),
            np.maximum(*scores),
            c.CUTOFF,
            df,
            selection_path(stages) if self._options.select else (),
            notes=tuple(notes),
            weights=(trust > 0).astype(float),
            held_out=whole.response - expected,
        )
        return fit, family.expected(effects + intercept)

    def _cost(self, part: Part) -> float:
        """Curvature in subjects' levels pays double, as a few odd subjects can make it."""
        term, role = part
        return penalty(len(self._terms)) * (2 if term.is_pair and "level" in role else 1)

    def _required(self, *roles: Role) -> set[Part]:
        fixed = () if self._options.select else self._terms
        return {(term, role) for term in fixed for role in roles}

    def _limit_pairs(self, first: Sequence[str]) -> None:
        """Of many candidates, only pairs of the `first` and of the most correlated are tried."""
        names = list(dict.fromkeys(name for term in self._terms for name in term))
        if self._options.select and len(names) > _MOST_PAIRED:
            ranks = [_level_ranks(self.sample.predictors[name].values) for name in names]
            ties = dict(zip(names, np.abs(ranks @ _level_ranks(self.sample.response)), strict=True))
            paired = sorted(names, key=lambda name: (name not in first, -ties[name]))[:_MOST_PAIRED]
            self._terms = tuple(t for t in self._terms if not t.is_pair or set(t) <= set(paired))


def _within_precision(sample: Sample, counts: bool) -> Mask:
    """The subjects with no curve so far from the rest that it would cost the fit its digits."""
    curves = [one.values for one in sample.predictors.values() if one.axis is not None]
    usable = np.ones(len(sample), bool)
    for values in curves if counts else [*curves, sample.response]:
        some = values[:, thin(values.shape[1], 50)]
        distances = np.abs(some - np.median(some)).mean(axis=1)
        usual = np.median(distances[distances > 0]) if distances.any() else np.inf
        usable &= distances <= _ABSURD * usual
    return usable | (usable.mean() < 0.5)


def _level_ranks(values: Array) -> Indices:
    return np.argsort(np.argsort(values.mean(axis=1))) * 2 - len(values) + 1
