"""Methods that need whole curves, made to rest on the observed values of the response alone."""

from dataclasses import replace

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.completion import fit_mixed_model
from rfq_core.model.fit import Fit
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.fitting import trusted_at_first
from rfq_core.model.registry import Fitter
from rfq_core.model.sample import Options, Sample
from rfq_core.model.terms import Main, in_order
from rfq_core.model.timed.fitting import fit_pooled
from rfq_core.progress import Progress, portion, silent

_MOST_FITS = 3


def fit_observed(sample: Sample, options: Options, progress: Progress) -> Fit:
    """The chosen method's fit. One that has lags gives each gap weight 0 by itself."""
    method = options.offers
    if method.has_lags:
        return method.fit(sample, options, progress)
    return with_gaps_filled(method.fit, sample, options, progress)


def with_gaps_filled(method: Fitter, sample: Sample, options: Options, progress: Progress) -> Fit:
    """The EM algorithm: a gap takes its mean given the fit, so it pulls the next fit nowhere.

    A robust fit may trust filled curves above real ones, and then stay where it began. So the
    first fill is from the pooled regression, in which gaps have no weight.
    """
    if sample.observed is None or not options.terms:
        return method(sample, options, progress)
    mains = in_order((Main([n]) for term in options.terms for n in term), list(sample.predictors))
    linear = Options(terms=mains, select=True)
    fit = fit_pooled(sample, linear, (), trusted_at_first(sample, linear, silent), silent)[0]
    filled = _filled(sample, fit)
    for number in range(_MOST_FITS):
        report = portion(progress, 1 - 0.5**number, 1 - 0.5 ** (number + 1))
        used, fit = filled, method(replace(sample, response=filled), options, report)
        filled = _filled(sample, fit)
        moved, left = (
            np.mean((filled - other)[fit.trust > 0] ** 2)
            for other in (used, fit.effects.predict(sample.values))
        )
        if moved <= c.SETTLED * left:
            break
    return (
        fit
        if fit.held_out is None
        else replace(fit, held_out=fit.held_out + sample.response - used)
    )


def _filled(sample: Sample, fit: Fit) -> Array:
    fitted = fit.effects.predict(sample.values)
    residuals = np.where(sample.is_observed, sample.response - fitted, np.nan)
    completed = fitted + fit_mixed_model(residuals, sample.axis).complete(residuals)
    return np.where(sample.is_observed, sample.response, completed)
