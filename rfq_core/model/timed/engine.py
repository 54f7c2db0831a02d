"""The pooled regression of any family: fit, judge the subjects, refit, and choose the terms."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.model.axis import Axis
from rfq_core.model.fit import SelectionStep
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.fitting import trusted_at_first
from rfq_core.model.refined.screening import trusted
from rfq_core.model.sample import Options, Sample
from rfq_core.model.terms import Term
from rfq_core.model.timed.blocks import Block, Blocks
from rfq_core.model.timed.design import Design, places, thinned
from rfq_core.model.timed.effects import TimedDelay, TimedEffect
from rfq_core.model.timed.equations import Equations
from rfq_core.model.timed.families import Family, Working
from rfq_core.model.timed.jackknife import Jackknife, jackknife
from rfq_core.model.timed.lags import Lags
from rfq_core.model.timed.regression import PooledRegression
from rfq_core.progress import Progress, portion


@dataclass(frozen=True, eq=False)
class Pooled:
    """The fitted `parts`, and their sum `effects` for every subject and time.

    `unseen` is what that sum would be from a fit without the subject's unit.
    """

    parts: tuple[TimedEffect, ...]
    effects: Array
    unseen: Array
    working: Working
    kept: Mask
    effective_df: dict[Term, float]
    path: tuple[SelectionStep, ...]
    notes: tuple[str, ...]


def fit_pooled(
    sample: Sample,
    options: Options,
    lags: Lags | None,
    family: type[Family],
    start: Mask | None,
    progress: Progress,
) -> Pooled:
    """Curves on the response's grid act through `lags`, if given, and others through surfaces.

    The fit begins with the subjects of `start`, or else with those that a robust start trusts.
    """
    kept = start
    if kept is None:
        rough = replace(sample, response=family(sample).start()[0])
        kept = trusted_at_first(rough, options, portion(progress, 0.0, 0.1))
    builder = Blocks(sample, options, lags, kept.astype(float))
    terms = options.terms
    if options.select and len({name for term in terms for name in term}) > c.MOST_PAIRED:
        # Too many pairs to hold at once: only those of the strongest main effects are tried.
        mains = builder.of([term for term in terms if not term.is_pair])
        path = _Problem(sample, mains, family).solve(kept, True, portion(progress, 0.1, 0.5))[1]
        found, progress = [step.term for step in path[1:]], portion(progress, 0.5, 1.0)
        terms = tuple(
            t
            for t in terms
            if t in found or (t.is_pair and set(t.parents) <= {*found[: c.MOST_PAIRED]})
        )
    problem = _Problem(sample, builder.of(terms), family)
    model, path = problem.solve(kept, options.select, portion(progress, 0.1, 0.7))
    pooled = problem.finish(model, path, options.seed, portion(progress, 0.7, 1.0))
    parts = (
        TimedDelay(
            **vars(part), steps=lags.steps, step_length=lags.length, apart=bool(options.lags)
        )
        if lags and part.role == "delay"
        else part
        for part in pooled.parts
    )
    return replace(pooled, parts=tuple(parts))


class _Problem:
    """The regression on some `blocks`, over the subjects and times that `thinned` leaves."""

    def __init__(self, sample: Sample, blocks: Sequence[Block], family: type[Family]) -> None:
        self._whole, self._blocks, self._kind = sample, blocks, family
        self._size = sum(block.size for block in blocks)
        self._rows, self._times = thinned(sample, self._size)
        self._sample = _at_times(sample.take(self._rows), self._times)
        self._design, self._family = Design(self._sample, self._times), family(self._sample)

    def solve(
        self, start: Mask, select: bool, progress: Progress
    ) -> tuple[PooledRegression, tuple[SelectionStep, ...]]:
        """Refit until the same subjects are kept twice running, and the fit has settled."""
        family, sample = self._family, self._sample
        (response, precision), usable = family.start(), sample.is_observed
        effects, kept, changed = np.zeros_like(response), start[self._rows], True
        built, model = np.zeros_like(response), None
        for number in range(c.MOST_ROUNDS):
            progress(1 - 0.7**number, "Fitting over all subjects and times")
            if changed:
                self._weights = kept * sample.given_weights
            cells = self._weights[:, None] * precision
            # Weights that are a little stale cost some efficiency, and bias nothing.
            stale = np.abs(cells * usable - built).sum() > c.SETTLED**0.5 * built.sum()
            if model is None or changed or stale:
                built = cells * usable
                model = None  # its equations are too large to keep beside the next
                model = self._regression(response, cells, usable)
                model.tune(2)
            else:
                model.set_response(response.T)
                model.tune(1)
            earlier, effects = effects, self._effects(model)
            working = family.working(effects, self._weights)
            response, precision, usable = working.response, working.precision, working.usable
            before, kept = kept, trusted(working.scores)
            changed = bool(np.mean(before != kept) > c.SETTLED)
            moved = (effects - earlier)[before]
            moved = (moved - moved.mean(axis=0)) ** 2 * precision[before]
            if not changed and moved.mean() <= c.SETTLED * working.noise:
                break
        assert model is not None
        model.admit_run_ins()
        model.choose_shapes()
        model.tune(1)
        return model, model.select(sample.units) if select else ()

    def finish(
        self,
        model: PooledRegression,
        path: tuple[SelectionStep, ...],
        seed: int,
        progress: Progress,
    ) -> Pooled:
        """Carry the fit over to every subject and time."""
        whole, weights = self._whole, self._weights
        left_out = jackknife(model, self._sample, weights > 0, portion(progress, 0.0, 0.5))
        coefficients, errors = model.ridge.coefficients[left_out.columns], left_out.errors(seed)
        parts = tuple(
            self._design.effect(block, coefficients[place], errors[:, place], weights)
            for block, place in zip(left_out.blocks, places(left_out.blocks), strict=True)
        )
        progress(0.5, "Predicting every subject")
        everyone, notes = np.zeros(len(whole)), list[str]()
        everyone[self._rows] = weights
        if self._sample.response.size == whole.response.size:
            effects = self._effects(model)
            working = self._family.working(effects, everyone)
        else:
            nothing, family = np.zeros_like(whole.response), self._kind(whole)
            effects = sum((part.predict(whole.values) for part in parts), nothing)
            everyone = trusted(family.working(effects, everyone).scores) * whole.given_weights
            working = family.working(effects, everyone)
            notes.append(
                f"To bound time and memory, the effects were estimated on {len(self._rows):,} "
                f"subjects at {len(self._times):,} times, spread evenly over the data."
            )
        unseen = effects.copy()
        unseen[self._rows] += self._changes(left_out)
        found = everyone > 0, model.effective_df(), path, tuple(notes)
        return Pooled(parts, effects, unseen, working, *found)

    def _regression(self, response: Array, cells: Array, usable: Mask) -> PooledRegression:
        columns = self._design.columns(self._blocks, self._weights)
        equations = Equations(columns, self._size, cells.T, usable.T)
        equations.set_response(response.T)
        return PooledRegression(self._blocks, equations)

    def _effects(self, model: PooledRegression) -> Array:
        return self._design.predict(self._blocks, self._weights, model.ridge.coefficients)

    def _changes(self, left_out: Jackknife) -> Array:
        """How each subject's fit moves when its fold is left out, on the whole grid."""
        moves = np.zeros((len(self._sample), len(left_out.columns)))
        for fold, change in zip(left_out.folds, left_out.changes, strict=True):
            moves[fold] = change
        changes = self._design.predict(left_out.blocks, self._weights, moves)
        grid = np.arange(len(self._whole.axis))
        return changes[:, np.searchsorted(self._times, grid, side="right") - 1]


def _at_times(sample: Sample, times: Indices) -> Sample:
    """The response at these times alone. The predictors keep their grids."""
    axis = sample.axis
    return replace(
        sample,
        response=sample.response[:, times],
        axis=Axis(axis.labels[times], axis.points[times], axis.dated),
        observed=None if sample.observed is None else sample.observed[:, times],
        exposure=None if sample.exposure is None else sample.exposure[:, times],
    )
