"""Changes to the settings that drag others along, so that the whole stays consistent."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from rfq_core.analysis.suggest import (
    counts_of_people,
    population_column,
    suggest_settings,
    suggest_steps,
)
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Steps
from rfq_core.data.preparation.subjects import group_names
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.model.settings import Settings


def with_variables(
    curves: Curves, settings: Settings, response: str, predictors: Iterable[str]
) -> Settings:
    """Newcomers get the suggested steps. Those who leave take their steps and terms with them.

    A predictor that becomes the response changes places with the old response.
    """
    kept = tuple(settings.response if name == response else name for name in predictors)
    steps = {
        name: settings.preparation.steps_for(name)
        if name in settings.names
        else _steps_among(curves, settings, name)
        for name in (response, *kept)
        if name in curves
    }
    changed = replace(settings, response=response, predictors=kept).with_preparation(steps=steps)
    if isinstance(settings.model.terms, str):
        return changed
    terms = [term for term in settings.model.terms if set(term) <= set(kept)]
    return changed.with_model(terms=terms or "select")


def _steps_among(curves: Curves, settings: Settings, name: str) -> Steps:
    """A count that joins rates becomes a rate too."""
    preparation = settings.preparation
    rates = any(steps.per_100k for steps in preparation.steps.values())
    rate = rates and bool(counts_of_people(curves, [name], preparation.population))
    return replace(suggest_steps(curves[name], name), per_100k=rate)


def with_steps(settings: Settings, steps: Mapping[str, Steps]) -> Settings:
    return settings.with_preparation(steps={**settings.preparation.steps, **steps})


def with_grouping(curves: Curves, settings: Settings, group_by: str | None) -> Settings:
    """Groups that were left out are forgotten when they no longer exist."""
    known = {*curves.subjects, *subject_names(curves, group_by)}
    exclude = [name for name in settings.preparation.exclude if name in known]
    return settings.with_preparation(group_by=group_by, exclude=exclude)


def subject_names(curves: Curves, group_by: str | None) -> list[str]:
    if group_by is None:
        return list(curves.subjects)
    return sorted(set(group_names(curves.attributes, group_by)))


def carried_over(old: Dataset, settings: Settings, new: Dataset) -> Settings:
    """Keep the choices made for `old` if `new` only adds to it. Otherwise suggest new ones."""
    before, after = old.curves, new.curves
    only_adds = (
        before.subjects.isin(after.subjects).all()
        and set(before.attributes) <= set(after.attributes)
        and all(n in after and before[n].equals(after[n].loc[before.subjects]) for n in before)
    )
    if not (only_adds and settings.predictors):
        labels = {name: label for name, label in settings.labels.items() if name in after}
        suggested = suggest_settings(new)
        labels = {**suggested.labels, **labels}
        return replace(suggested, labels=labels, subject_noun=settings.subject_noun)
    population = settings.preparation.population or population_column(after)
    return settings.with_preparation(population=population)


def lags_from_text(text: str) -> list[int]:
    """
    >>> lags_from_text("14, 0-2 7")
    [0, 1, 2, 7, 14]
    """
    lags: set[int] = set()
    for part in re.split(r"[,;\s]+", re.sub(r"\s*-\s*", "-", text).strip(",; ")):
        found = re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4}))?", part)
        if found is None or int(found[1]) > int(found[2] or found[1]):
            raise InputError(
                f"The lags cannot be read from {text!r}. Write whole numbers of time points, "
                "such as 0, 7, 14 or 0-21."
            )
        lags.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return sorted(lags)
