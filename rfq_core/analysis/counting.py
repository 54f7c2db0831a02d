"""Whether a response could be fitted as counts, whether it should be, and the settings for it."""

from dataclasses import replace

import numpy as np

from rfq_core.analysis.episodes import departures
from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.run import Result, prepare_for
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.model.registry import AUTO
from rfq_core.model.settings import Settings

SMALL_COUNT = 5  # below this, the 1 in log(1 + x) visibly bends ratios and totals


def is_countable(result: Result) -> bool:
    return result.settings.model.counts or departures(result).counts


@once_per_fit
def share_of_small_counts(result: Result) -> float:
    """Of the values that the model would count; 0 for a response that is not counts."""
    if not is_countable(result):
        return 0.0
    values = departures(result).observed.to_numpy()
    weekly = result.settings.preparation.steps_for(result.settings.response).weekly
    return float(np.mean(values[~np.isnan(values)] * (7 if weekly else 1) < SMALL_COUNT))


def wants_counts(result: Result) -> bool:
    """Whether a fit that is not of counts has mostly small ones."""
    return not result.settings.model.counts and share_of_small_counts(result) > 0.5


def as_counts(dataset: Dataset, settings: Settings) -> Settings:
    """The count model of the same question. A rate's population becomes the exposure.

    Corrections and fractions are mended only if there are any.
    """
    steps, model = settings.preparation.steps_for(settings.response), settings.model
    model = model if model.takes("family") else model.with_method(AUTO.name)
    exposure = settings.preparation.population if steps.per_100k else None
    exposure = None if exposure in settings.predictors else exposure
    counted = replace(settings, model=replace(model, family="count", exposure=exposure))
    try:
        prepare_for(dataset, counted)
    except InputError:
        return counted.with_response_steps(negatives=steps.for_counts().negatives, whole=True)
    return counted
