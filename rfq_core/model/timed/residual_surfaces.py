"""Surfaces fitted to what lags leave. Fitted together, they would soak up part of a delay."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.effects import Effects
from rfq_core.model.features import feature_parts
from rfq_core.model.fit import Fit
from rfq_core.model.refined.bad_days import without_bad_days
from rfq_core.model.refined.surfaces import SurfaceProblem
from rfq_core.model.sample import Options, Sample
from rfq_core.model.timed.posterior import TimedUncertainty
from rfq_core.progress import silent
from rfq_core.robust.scores import observed_mean


def with_residual_surfaces(
    sample: Sample, options: Options, fit: Fit, fitted: Array, timed: Sequence[str]
) -> Fit:
    """The lag model's `fit`, with surfaces of `timed` predictors that improve on `fitted`."""
    assert fit.held_out is not None
    assert isinstance(fit.uncertainty, TimedUncertainty)
    residuals = np.where(sample.is_observed, sample.response - fitted, np.nan)
    filled = np.where(sample.is_observed, residuals, observed_mean(residuals)[:, None])
    cleaned = without_bad_days(filled, filled, fit.trust > 0)
    terms = tuple(term for term in options.terms if set(term) <= set(timed))
    problem = SurfaceProblem(sample, replace(options, terms=terms, select=True))
    surfaces = problem.fit(cleaned, fit.trust, False, silent)
    if not (added := surfaces.effective_df()):
        return fit
    effects, posterior = surfaces.finish()
    others = tuple(replace(part, residual=True) for part in feature_parts(effects))
    parts = sorted((*fit.effects.parts, *others), key=lambda part: options.terms.index(part.term))
    return replace(
        fit,
        effects=Effects(fit.effects.intercept + effects.intercept, tuple(parts)),
        uncertainty=replace(fit.uncertainty, rest=posterior),
        effective_df={
            p.term: fit.effective_df.get(p.term, 0) + added.get(p.term, 0) for p in parts
        },
        held_out=fit.held_out + surfaces.held_out().residuals - cleaned,
    )
