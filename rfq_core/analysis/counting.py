"""Whether a response could be fitted as counts, whether it should be, and the settings for it."""

from dataclasses import replace

import numpy as np

from rfq_core.analysis.episodes import departures
from rfq_core.analysis.episodes.scale import can_be_counted
from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.run import Result, prepare_for
from rfq_core.analysis.suggest import population_column
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.model.registry import AUTO
from rfq_core.model.settings import Settings

SMALL_COUNT = 5  # below this, the 1 in log(1 + x) visibly bends ratios and totals


@once_per_fit
def is_countable(result: Result) -> bool:
    found = departures(result)
    return result.settings.model.counts or found.counts or can_be_counted(found.observed.to_numpy())


def possible_populations(dataset: Dataset, settings: Settings) -> list[str]:
    """The attributes that could be the exposure: positive numbers with no other part to play."""
    numbers = dataset.curves.attributes.select_dtypes("number")
    numbers = numbers.drop(index=list(settings.preparation.exclude), errors="ignore")
    positive = [name for name in numbers if (numbers[name] > 0).mean() > 0.5]
    return [name for name in positive if name not in (settings.response, *settings.predictors)]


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
    """The count model of the same question. A population in the data becomes the exposure.

    Corrections and fractions are mended only if there are any.
    """
    steps, model = settings.preparation.steps_for(settings.response), settings.model
    model = model if model.takes("family") else model.with_method(AUTO.name)
    named = model.exposure or settings.preparation.population or population_column(dataset.curves)
    usable = model.exposure or named in possible_populations(dataset, settings)
    exposure = named if usable else None
    counted = replace(settings, model=replace(model, family="count", exposure=exposure))
    try:
        prepare_for(dataset, counted)
    except InputError:
        return counted.with_response_steps(negatives=steps.for_counts().negatives, whole=True)
    return counted
