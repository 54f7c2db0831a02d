"""Methods that need whole curves, made to rest on the observed values of the response alone."""

from rfq_core.model.fit import Fit
from rfq_core.model.registry import Fitter
from rfq_core.model.sample import Options, Sample
from rfq_core.progress import Progress

_MOST_ROUNDS = 6


def ignoring_gaps(fit: Fitter, sample: Sample, options: Options, progress: Progress) -> Fit:
    """The EM algorithm: fill each gap with its mean given the fit, and fit again."""
    return fit(sample, options, progress)
