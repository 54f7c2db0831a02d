"""The refined fit: choose terms on trusted subjects, judge everyone, and repeat."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.effects import Effects
from rfq_core.model.fit import Fit, SelectionStep, Uncertainty
from rfq_core.model.refined.features import Reduced
from rfq_core.model.refined.lags import LagFit, fit_lags, lag_candidates, lag_steps
from rfq_core.model.refined.past import PastOnly
from rfq_core.model.refined.past_features import Bins, History
from rfq_core.model.refined.posterior import Scatter
from rfq_core.model.refined.response import Smoother
from rfq_core.model.refined.screening import CUTOFF, HeldOut, Judge, Verdict, best_of, first_weights
from rfq_core.model.refined.surfaces import Surfaces
from rfq_core.model.sample import Options, Sample, Term
from rfq_core.progress import Progress, portion, silent

_MOST_ROUNDS = 3
_MOST_REWEIGHTINGS = 8
# Terms are chosen again while more than this share of the subjects changes sides.
_UNSETTLED = 0.01
_NOISE_FREE = 1e-3


class Model(Protocol):
    """Terms that were chosen once, and can be refitted with other weights."""

    path: tuple[SelectionStep, ...]

    def reweight(self, weights: Array) -> None: ...

    def held_out(self) -> HeldOut: ...

    def effective_df(self) -> dict[Term, float]: ...

    def finish(self, scatter: Scatter) -> tuple[Effects, Uncertainty]: ...


# From a response, the subjects' weights, whether to be thorough, and where to report.
Learn = Callable[[Array, Array, bool, Progress], Model]


@dataclass(frozen=True, eq=False)
class _Settled:
    """A model as fitted with `weights`, and what it makes of every subject."""

    model: Model
    weights: Array
    held_out: HeldOut
    verdict: Verdict


def fit_refined(sample: Sample, options: Options, progress: Progress = silent) -> Fit:
    """Fit the refined estimator. docs/method.md gives its equations."""
    progress(0.0, "Finding a robust start")
    if options.lags is not None:
        lag_steps(options, sample.axis), lag_candidates(sample, options)
    used = {name for term in options.terms for name in term}
    reduced = {name: Reduced.of(p) for name, p in sample.predictors.items() if name in used}
    smoother = Smoother.on(sample.axis)
    learn: Learn = partial(Surfaces, reduced, smoother, options)
    if options.past_only:
        bins = Bins(sample.axis)
        histories = {name: History.of(name, sample.predictors[name], bins) for name in reduced}
        learn = partial(PastOnly, histories, bins, smoother, options)
    judge = Judge(sample.response, sample.axis)

    remainder = sample.response

    def attempt(weights: Array, thorough: bool, report: Progress) -> tuple[Model, LagFit | None]:
        nonlocal remainder
        if options.lags is None:
            return learn(sample.response, weights, thorough, report), None
        rival = None
        if not options.past_only:
            rival = Surfaces(
                reduced, smoother, options, remainder, weights, False, silent
            ).partial()
        lags = fit_lags(sample, options, weights, rival, report)
        remainder = sample.response.copy()
        for name in lags.lagged.names:
            remainder -= lags.lagged.contribution(name, sample.predictors[name].values)
        return learn(remainder, weights, thorough, report), lags

    weights = first_weights(reduced, sample.response, sample.axis)
    model = attempt(weights, False, portion(progress, 0.05, 0.25))[0]
    # Outliers that main effects could not tell from the rest may stand out now.
    for _ in range(_MOST_REWEIGHTINGS):
        earlier, weights = weights, judge.concentrate(model.held_out())
        model.reweight(weights)
        if np.mean(earlier != weights) <= 0.03:
            break
    verdicts = [_settle(model, judge, weights).verdict]
    for number, wider in enumerate(
        judge.second_chances(verdicts[0], (sample.predictors[name] for name in reduced))
    ):
        report = portion(progress, 0.25 + 0.06 * number, 0.31 + 0.06 * number)
        verdicts.append(_settle(attempt(wider, False, report)[0], judge, wider).verdict)
    best = best_of([v.errors for v in verdicts], [v.weights > 0 for v in verdicts])

    weights = verdicts[best].weights
    for number in range(_MOST_ROUNDS):
        report = portion(progress, 1 - 0.55 / 3**number, 1 - 0.55 / 3 ** (number + 1))
        model, lags = attempt(weights, True, report)
        settled = _settle(model, judge, weights)
        if np.mean((weights > 0) != (settled.weights > 0)) <= _UNSETTLED:
            break
        weights = settled.weights
    return _as_fit(sample, options, settled, lags)


def _settle(model: Model, judge: Judge, weights: Array) -> _Settled:
    """Refit and judge in turn, until the same subjects are kept twice running."""
    verdict = judge(model.held_out(), weights)
    for _ in range(_MOST_REWEIGHTINGS):
        weights = verdict.weights
        model.reweight(weights)
        held_out = model.held_out()
        verdict = judge(held_out, weights)
        if np.array_equal(verdict.weights > 0, weights > 0):
            break
    return _Settled(model, weights, held_out, verdict)


def _as_fit(sample: Sample, options: Options, settled: _Settled, lags: LagFit | None) -> Fit:
    scatter = Scatter.of(settled.held_out, settled.weights > 0, sample.observed)
    effects, uncertainty = settled.model.finish(scatter)
    freedom, path = settled.model.effective_df(), settled.model.path
    if lags is not None:
        for term, lag_freedom in lags.effective_df.items():
            freedom[term] = freedom.get(term, 0.0) + lag_freedom
        path = _joined(lags.path, path, set(lags.effective_df))
    return Fit(
        effects,
        uncertainty,
        settled.verdict.scores,
        CUTOFF,
        {term: freedom[term] for term in options.terms if term in freedom},
        path,
        notes=_notes(sample, settled, freedom, lags),
        lagged=lags.lagged if lags is not None and lags.lagged.names else None,
    )


def _joined(
    first: tuple[SelectionStep, ...], second: tuple[SelectionStep, ...], lagged: set[Term]
) -> tuple[SelectionStep, ...]:
    """The search for lags, then that for surfaces, whose moves of `lagged` terms change no term."""
    later = (step for step in second[1:] if step.term not in lagged)
    return (*first, *(replace(s, criterion=s.criterion + first[-1].criterion) for s in later))


def _notes(
    sample: Sample, settled: _Settled, freedom: dict[Term, float], lags: LagFit | None
) -> tuple[str, ...]:
    notes = []
    kept = settled.weights > 0
    variance = sample.response[kept].var(axis=0) @ sample.axis.weights
    if not freedom:
        notes.append("No term improved on the typical curve, so the model is the intercept alone.")
    elif np.median(settled.verdict.errors[kept]) < _NOISE_FREE * variance:
        notes.append(
            "The model leaves almost no noise. A subject is flagged only if its error exceeds "
            "about a thousandth of the response's variance."
        )
    if lags is not None and not lags.lagged.names:
        notes.append("No predictor showed a lagged effect, so the model has none.")
    return tuple(notes)
