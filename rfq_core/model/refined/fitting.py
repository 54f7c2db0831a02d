"""The refined fit: choose terms on trusted subjects, judge everyone, and repeat."""

from dataclasses import dataclass, replace

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.fit import Fit, SelectionStep
from rfq_core.model.refined.lags import LagFit
from rfq_core.model.refined.learner import Learner, Model
from rfq_core.model.refined.posterior import Scatter
from rfq_core.model.refined.screening import (
    CUTOFF,
    NEGLIGIBLE,
    HeldOut,
    OutlierScorer,
    OutlierScores,
    best_of,
)
from rfq_core.model.refined.start import first_weights
from rfq_core.model.sample import Options, Sample, Term
from rfq_core.progress import Progress, portion, silent

_MOST_ROUNDS = 3
_MOST_REWEIGHTINGS = 8
# A step is repeated while more than this share of the subjects changes sides.
_UNSETTLED_CORE = 0.03
_UNSETTLED_TERMS = 0.01


@dataclass(frozen=True, eq=False)
class _Settled:
    """A model as fitted with `weights`, and what it makes of every subject."""

    model: Model
    weights: Array
    held_out: HeldOut
    screening: OutlierScores


def fit_refined(sample: Sample, options: Options, progress: Progress = silent) -> Fit:
    """Fit the refined estimator. docs/method.md gives its equations."""
    progress(0.0, "Finding a robust start")
    learner, scorer = Learner(sample, options), OutlierScorer(sample.response, sample.axis)
    weights = _trusted(sample, learner, scorer, portion(progress, 0.05, 0.45))
    for number in range(_MOST_ROUNDS):
        report = portion(progress, 1 - 0.55 / 3**number, 1 - 0.55 / 3 ** (number + 1))
        settled = _settle(learner.learn(weights, True, report), scorer, weights)
        if np.mean((weights > 0) != (settled.weights > 0)) <= _UNSETTLED_TERMS:
            break
        weights = settled.weights
    return _as_fit(sample, options, settled, learner.lags)


def _trusted(sample: Sample, learner: Learner, scorer: OutlierScorer, progress: Progress) -> Array:
    """The subjects' weights under the best of a few quick fits: a strict one, and wider ones."""
    weights = first_weights(learner.reduced, sample.response, sample.axis)
    model = learner.learn(weights, False, portion(progress, 0.0, 0.4))
    # Outliers that main effects could not tell from the rest may stand out now.
    for _ in range(_MOST_REWEIGHTINGS):
        earlier, weights = weights, scorer.concentrate(model.held_out())
        model.reweight(weights)
        if np.mean(earlier != weights) <= _UNSETTLED_CORE:
            break
    screenings = [_settle(model, scorer, weights).screening]
    predictors = (item.predictor for item in learner.reduced.values())
    for number, wider in enumerate(scorer.second_chances(screenings[0], predictors)):
        report = portion(progress, 0.4 + 0.2 * number, 0.6 + 0.2 * number)
        model = learner.learn(wider, False, report)
        screenings.append(_settle(model, scorer, wider).screening)
    best = best_of([v.errors for v in screenings], [v.weights > 0 for v in screenings])
    return screenings[best].weights


def _settle(model: Model, scorer: OutlierScorer, weights: Array) -> _Settled:
    """Refit and judge in turn, until the same subjects are kept twice running."""
    screening = scorer(model.held_out(), weights)
    for _ in range(_MOST_REWEIGHTINGS):
        weights = screening.weights
        model.reweight(weights)
        held_out = model.held_out()
        screening = scorer(held_out, weights)
        if np.array_equal(screening.weights > 0, weights > 0):
            break
    return _Settled(model, weights, held_out, screening)


def _as_fit(sample: Sample, options: Options, settled: _Settled, lags: LagFit | None) -> Fit:
    scatter = Scatter.of(settled.held_out, settled.weights > 0, sample.observed)
    effects, uncertainty = settled.model.finish(scatter)
    effective_df, path = settled.model.effective_df(), settled.model.path
    if lags is not None:
        for term, lag_df in lags.effective_df.items():
            effective_df[term] = effective_df.get(term, 0.0) + lag_df
        effects = replace(effects, parts=(*effects.parts, *lags.lagged))
        path = _joined(lags.path, path, set(lags.effective_df))
    return Fit(
        effects,
        uncertainty,
        settled.screening.scores,
        CUTOFF,
        {term: effective_df[term] for term in options.terms if term in effective_df},
        path,
        notes=_notes(sample, settled, effective_df, lags),
        weights=settled.weights,
        held_out=settled.held_out.residuals,
    )


def _joined(
    first: tuple[SelectionStep, ...], second: tuple[SelectionStep, ...], lagged: set[Term]
) -> tuple[SelectionStep, ...]:
    """The search for lags, then that for surfaces, whose moves of `lagged` terms change no term."""
    later = (step for step in second[1:] if step.term not in lagged)
    return (*first, *(replace(s, criterion=s.criterion + first[-1].criterion) for s in later))


def _notes(
    sample: Sample, settled: _Settled, effective_df: dict[Term, float], lags: LagFit | None
) -> tuple[str, ...]:
    notes = []
    kept = settled.weights > 0
    variance = sample.response[kept].var(axis=0) @ sample.axis.weights
    if effective_df and np.median(settled.screening.errors[kept]) < NEGLIGIBLE * variance:
        notes.append(
            "The model leaves almost no noise. A subject is flagged only if its error exceeds "
            "about a thousandth of the response's variance."
        )
    if lags is not None and not lags.lagged:
        notes.append("No predictor showed a lagged effect, so the model has none.")
    return tuple(notes)
