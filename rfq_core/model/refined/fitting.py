"""The refined fit: choose terms on trusted subjects, judge everyone, and repeat."""

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.fit import Fit
from rfq_core.model.refined.features import Reduced
from rfq_core.model.refined.posterior import Scatter
from rfq_core.model.refined.response import Smoother
from rfq_core.model.refined.screening import CUTOFF, HeldOut, Judge, Verdict, first_weights
from rfq_core.model.refined.surfaces import Surfaces
from rfq_core.model.sample import Options, Sample
from rfq_core.progress import Progress, portion, silent

_MOST_ROUNDS = 4
_MOST_REWEIGHTINGS = 8
# Terms are chosen again while more than this share of the subjects changes sides.
_UNSETTLED = 0.01


def fit_refined(sample: Sample, options: Options, progress: Progress = silent) -> Fit:
    progress(0.0, "Finding a robust start")
    offset = np.median(sample.response, axis=0)
    response = sample.response - offset
    used = {name for term in options.terms for name in term}
    reduced = {name: Reduced.of(p) for name, p in sample.predictors.items() if name in used}
    smoother = Smoother.on(sample.axis)
    judge = Judge(response, sample.axis)
    weights = first_weights(reduced, response, sample.axis)

    for number in range(_MOST_ROUNDS):
        report = portion(progress, 1 - 0.9 * 0.5**number, 1 - 0.45 * 0.5**number)
        model = Surfaces(reduced, smoother, sample.response, weights, options, number > 0, report)
        chosen_on = weights > 0
        if number == 0:
            # Outliers that main effects could not tell from the rest may stand out now.
            for _ in range(2):
                weights = judge.concentrate(model.held_out())
                model.reweight(weights)
        weights, held_out, verdict = _settle(model, judge, weights)
        if number > 0 and np.mean(chosen_on != (weights > 0)) <= _UNSETTLED:
            break

    scatter = Scatter.of(held_out, weights > 0, sample.observed)
    effects, uncertainty = model.finish(scatter, 0 * offset)
    freedom = model.effective_df()
    progress(1.0, "Done")
    return Fit(
        effects,
        uncertainty,
        verdict.scores,
        CUTOFF,
        {term: freedom[term] for term in effects.terms},
        model.path,
    )


def _settle(model: Surfaces, judge: Judge, weights: Array) -> tuple[Array, HeldOut, Verdict]:
    """Refit and judge in turn, until the same subjects are kept twice running."""
    held_out = model.held_out()
    verdict = judge(held_out, weights)
    for _ in range(_MOST_REWEIGHTINGS):
        weights = verdict.weights
        model.reweight(weights)
        held_out = model.held_out()
        verdict = judge(held_out, weights)
        if np.array_equal(verdict.weights > 0, weights > 0):
            break
    return weights, held_out, verdict
