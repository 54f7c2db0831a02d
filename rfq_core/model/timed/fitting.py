"""From the pooled regression to a whole fit, for a continuous response and for counts."""

from dataclasses import replace

import numpy as np

from rfq_core.arrays import Mask
from rfq_core.model.effects import Effects
from rfq_core.model.fit import Fit, SelectionStep
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.screening import OutlierScorer
from rfq_core.model.refined.surfaces import SurfaceProblem
from rfq_core.model.sample import Options, Sample
from rfq_core.model.timed.counts import Counts
from rfq_core.model.timed.engine import fit_pooled
from rfq_core.model.timed.families import Gaussian
from rfq_core.model.timed.lags import Lags
from rfq_core.model.timed.posterior import Known, TimedUncertainty
from rfq_core.progress import Progress, portion


def fit_timed(
    sample: Sample, options: Options, lags: Lags, start: Mask | None, progress: Progress
) -> Fit:
    """Surfaces come second, since they would soak up part of a delay. Past-only fits have none."""
    pooled = fit_pooled(sample, options, lags, Gaussian, start, portion(progress, 0.0, 0.8))
    cleaned, weights = pooled.working.response, pooled.kept.astype(float)
    candidates = replace(options, terms=() if options.past_only else options.terms, select=True)
    problem = SurfaceProblem(sample, candidates)
    surfaces = problem.fit(cleaned - pooled.effects, weights, True, portion(progress, 0.8, 1.0))

    scorer = OutlierScorer(cleaned, sample.axis)
    held_out = surfaces.held_out().plus(pooled.effects - pooled.unseen)
    screening, held_out = scorer(held_out, weights), held_out.plus(sample.response - cleaned)
    effects, posterior = surfaces.finish()
    timed, others = pooled.effective_df, surfaces.effective_df()
    terms = [term for term in options.terms if term in timed or term in others]
    parts = sorted((*pooled.parts, *effects.parts), key=lambda part: terms.index(part.term))
    return Fit(
        replace(effects, parts=tuple(parts)),
        TimedUncertainty(pooled.parts, posterior),
        np.maximum(screening.scores, scorer(held_out, weights).scores),
        c.CUTOFF,
        {term: timed.get(term, 0.0) + others.get(term, 0.0) for term in terms},
        _joined(pooled.path, surfaces.path),
        notes=(*pooled.notes, *(scorer.notes(screening) if terms else ())),
        weights=weights,
        held_out=held_out.residuals,
    )


def fit_counts(
    sample: Sample, options: Options, lags: Lags | None, start: Mask | None, progress: Progress
) -> Fit:
    """Without `lags`, every curve acts through a surface."""
    pooled = fit_pooled(sample, options, lags, Counts, start, progress)
    family, intercept = Counts(sample), pooled.working.intercept
    return Fit(
        Effects(intercept, pooled.parts),
        TimedUncertainty(pooled.parts, Known(Effects(intercept))),
        family.working(pooled.unseen, pooled.kept * sample.given_weights).scores,
        c.CUTOFF,
        pooled.effective_df,
        pooled.path,
        notes=pooled.notes,
        weights=pooled.kept.astype(float),
        held_out=sample.response - family.expected(intercept + pooled.unseen),
    )


def _joined(
    first: tuple[SelectionStep, ...], second: tuple[SelectionStep, ...]
) -> tuple[SelectionStep, ...]:
    """One search after the other. The second's moves of terms from the first change no term."""
    present = {step.term for step in first}
    later = (step for step in second if first and step.term not in present)
    return (*first, *(replace(s, criterion=s.criterion + first[-1].criterion) for s in later))
