"""The refined fit: choose terms on trusted subjects, judge everyone, and repeat."""

from dataclasses import dataclass

import numpy as np

from rfq_core.arrays import Array, Mask
from rfq_core.model.fit import Fit
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.bad_days import without_bad_days
from rfq_core.model.refined.screening import HeldOut, OutlierScorer, OutlierScores, best_of
from rfq_core.model.refined.start import first_weights
from rfq_core.model.refined.surfaces import SurfaceProblem, Surfaces
from rfq_core.model.sample import Options, Sample
from rfq_core.progress import Progress, portion, silent


@dataclass(frozen=True, eq=False)
class _Settled:
    """A model as fitted with `weights`, and what it makes of every subject."""

    model: Surfaces
    weights: Array
    held_out: HeldOut
    screening: OutlierScores


def fit_surfaces(sample: Sample, options: Options, progress: Progress = silent) -> Fit:
    """Fit unrestricted surfaces, with no lags. docs/method.md gives the equations."""
    progress(0.0, "Finding a robust start")
    problem, raw = SurfaceProblem(sample, options), sample.response
    response = without_bad_days(raw, raw, np.ones(len(raw), dtype=bool))
    scorer = OutlierScorer(response, sample.axis)
    settled = _start(problem, response, scorer, portion(progress, 0.05, 0.45))
    weights = settled.screening.weights
    for number in range(c.SELECTION_ROUNDS):
        report = portion(progress, 1 - 0.55 / 3**number, 1 - 0.55 / 3 ** (number + 1))
        response = without_bad_days(raw, settled.held_out.residuals + raw - response, weights > 0)
        settled = _settle(problem.fit(response, weights, True, report), scorer, weights)
        if np.mean((weights > 0) != (settled.weights > 0)) <= c.SETTLED:
            break
        weights = settled.weights

    model, held_out = settled.model, settled.held_out.plus(raw - response)
    # A subject with bad days is flagged if few others have any, but its other days still count.
    scores = np.maximum(settled.screening.scores, scorer(held_out, settled.weights).scores)
    return Fit(
        *model.finish(),
        scores,
        c.CUTOFF,
        model.effective_df(),
        model.path,
        notes=scorer.notes(settled.screening) if model.effective_df() else (),
        weights=settled.weights,
        held_out=held_out.residuals,
    )


def trusted_at_first(sample: Sample, options: Options, progress: Progress) -> Mask:
    """The subjects that the robust start keeps."""
    progress(0.0, "Finding a robust start")
    problem, scorer = SurfaceProblem(sample, options), OutlierScorer(sample.response, sample.axis)
    return _start(problem, sample.response, scorer, progress).screening.weights > 0


def _start(
    problem: SurfaceProblem, response: Array, scorer: OutlierScorer, progress: Progress
) -> _Settled:
    """The best of a few quick fits: a strict one, and wider ones."""
    weights = first_weights(problem.reduced, response, problem.sample.axis)
    model = problem.fit(response, weights, False, portion(progress, 0.0, 0.4))
    # Outliers that main effects could not tell from the rest may stand out now.
    for _ in range(c.MOST_ROUNDS):
        earlier, weights = weights, scorer.concentrate(model.held_out())
        model.reweight(weights)
        if np.mean(earlier != weights) <= 3 * c.SETTLED:
            break
    fits = [_settle(model, scorer, weights)]
    predictors = (item.predictor for item in problem.reduced.values())
    for number, wider in enumerate(scorer.second_chances(fits[0].screening, predictors)):
        report = portion(progress, 0.4 + 0.2 * number, 0.6 + 0.2 * number)
        fits.append(_settle(problem.fit(response, wider, False, report), scorer, wider))
    screenings = [fit.screening for fit in fits]
    return fits[best_of([s.errors for s in screenings], [s.weights > 0 for s in screenings])]


def _settle(model: Surfaces, scorer: OutlierScorer, weights: Array) -> _Settled:
    """Refit and judge in turn, until the same subjects are kept twice running."""
    screening = scorer(model.held_out(), weights)
    for _ in range(c.MOST_ROUNDS):
        weights = screening.weights
        model.reweight(weights)
        held_out = model.held_out()
        screening = scorer(held_out, weights)
        if np.array_equal(screening.weights > 0, weights > 0):
            break
    return _Settled(model, weights, held_out, screening)
