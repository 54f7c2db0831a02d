"""The sample as the tests see it: without gross outliers or wild values, on a linear scale."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from rfq_core.arrays import Array
from rfq_core.errors import InputError
from rfq_core.model.counts import overdispersion
from rfq_core.model.registry import PAPERS
from rfq_core.model.sample import Options, Sample
from rfq_core.model.terms import in_order
from rfq_core.model.training import Trained
from rfq_core.progress import silent
from rfq_core.robust.depth import regular_curves

# A residual is cut at this many times the size that nine in ten stay under.
_WILD = 4.0
_FEWEST_WILD_COUNTS = 3.0
_WEEK = 7


def screened(trained: Trained) -> Sample:
    sample, options = trained.sample, trained.options
    expected = trained.expected(sample)
    if options.counts:
        return _linearised(sample, expected)
    if not options.offers.robust:
        # Outliers hide in the residuals of a fit that they have bent.
        names = list(sample.predictors)
        mains = [parent for term in options.terms for parent in term.parents]
        robust = Options(PAPERS.name, terms=in_order([*mains, *options.terms], names), select=True)
        with suppress(InputError):
            expected = PAPERS.fit(sample, robust, silent).effects.predict(sample.values)
    return _cleaned(sample, expected)


def _cleaned(sample: Sample, fitted: Array) -> Sample:
    """A subject goes only if it is grossly off: dropping milder ones would flatter the fit."""
    residuals = sample.response - fitted
    # Where the fit is exact, what it leaves is rounding and no ground for judging anybody.
    resolution = 1e-3 * np.median(np.abs(fitted - np.median(fitted, axis=0)))
    regular = regular_curves(residuals * np.sqrt(sample.axis.weights), resolution)
    limit = _limit(residuals[regular]) + resolution
    return replace(sample, response=fitted + np.clip(residuals, -limit, limit)).take(regular)


def _linearised(sample: Sample, expected: Array) -> Sample:
    """Counts as the working response of a log-linear model about their `expected` values."""
    expected = np.maximum(expected, 1e-6)
    dispersion = overdispersion(sample.response, expected)
    deviations = np.sqrt(expected + dispersion * expected**2)
    residuals = sample.response - expected
    limit = np.maximum(_limit(residuals / deviations) * deviations, _FEWEST_WILD_COUNTS)
    # Over a week, so that a weekday with almost no reports does not blow its residual up.
    level = uniform_filter1d(expected, _WEEK, axis=1, mode="nearest")
    rates = expected if sample.exposure is None else expected / sample.exposure
    weights = 1.0 / np.mean(1.0 / level + dispersion, axis=1)
    working = replace(
        sample,
        response=np.log(rates) + np.clip(residuals, -limit, limit) / level,
        weights=weights if sample.weights is None else weights * sample.weights,
    )
    return working.take(regular_curves(residuals / np.sqrt(deviations**2 + 1.0)))


def _limit(residuals: Array) -> float:
    sizes = np.abs(residuals)
    # Where most values are fitted exactly, such as zeros, the others are not wild for that.
    return _WILD * float(max(np.quantile(sizes, 0.9), np.median(sizes.max(axis=1)) / 2))
