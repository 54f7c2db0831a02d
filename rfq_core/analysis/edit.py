"""Changes to the settings that drag others along, so that the whole stays consistent."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from rfq_core.analysis.suggest import counts_of_people, suggest_steps, with_noun
from rfq_core.analysis.suggest.steps import is_signed
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Steps
from rfq_core.data.preparation.choices import Split
from rfq_core.data.preparation.subjects import group_names, known_names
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
        for name in (response, *kept, *settings.inputs[len(settings.predictors) :])
        if name in curves
    }
    changed = replace(settings, response=response, predictors=kept).with_preparation(steps=steps)
    if isinstance(settings.model.terms, str):
        return changed
    terms = [term for term in settings.model.terms if set(term) <= set(kept)]
    return changed.with_model(terms=terms or "select")


def _steps_among(curves: Curves, settings: Settings, name: str) -> Steps:
    """A count that joins rates becomes a rate too, and an amount that joins logs is logged."""
    preparation = settings.preparation
    beside = preparation.steps_for(settings.response)
    rates = any(steps.per_100k for steps in preparation.steps.values())
    rate = rates and _is_counted(curves, settings, name)
    return replace(suggest_steps(curves[name], name, beside), per_100k=rate)


def _is_counted(curves: Curves, settings: Settings, name: str) -> bool:
    preparation = settings.preparation
    return bool(counts_of_people(curves, [name], preparation.population, preparation.group_by))


def with_steps(settings: Settings, steps: Mapping[str, Steps]) -> Settings:
    return settings.with_preparation(steps={**settings.preparation.steps, **steps})


def with_steps_of(curves: Curves, settings: Settings, source: str) -> Settings:
    """One variable's steps for all, as far as they suit each.

    Running totals and batches are facts about each variable. Only counts of people become
    rates, and a variable that is often negative, such as a temperature, is only smoothed.
    """
    preparation, copied = settings.preparation, {}
    given = preparation.steps_for(source)
    for name in (
        n for n in (settings.response, *settings.predictors) if n in curves and n != source
    ):
        own = preparation.steps_for(name)
        if is_signed(curves[name]):
            copied[name] = replace(
                own, smooth=given.smooth, trailing=given.trailing, weekly=given.weekly
            )
        else:
            counted = own.per_100k or _is_counted(curves, settings, name)
            copied[name] = replace(
                given, daily=own.daily, batches=own.batches, per_100k=given.per_100k and counted
            )
    return with_steps(settings, copied)


def with_grouping(curves: Curves, settings: Settings, group_by: str | None) -> Settings:
    """The same members stay out: by their group's name if all of it is, and else by their own."""
    preparation = settings.preparation
    out = pd.Series(curves.subjects.isin(preparation.exclude), curves.subjects)
    if preparation.group_by is not None:
        out |= group_names(curves.attributes, preparation.group_by).isin(preparation.exclude)
    names = curves.subjects.to_series()
    if group_by is not None:
        groups = group_names(curves.attributes, group_by)
        names = groups.where(out.groupby(groups).transform("all"), names)
    return with_noun(curves, settings.with_preparation(group_by=group_by, exclude=names[out]))


def with_split(curves: Curves, settings: Settings, split: Split | None) -> Settings:
    """What was said of the old pieces goes with them, and a threshold gives way."""
    preparation = settings.preparation
    whole = {*curves.subjects, *subject_names(curves, preparation.group_by)}
    changed = settings.with_preparation(
        split=split,
        threshold=None if split else preparation.threshold,
        exclude=whole.intersection(preparation.exclude),
        blank=[blank for blank in preparation.blank if blank.subject in whole],
    )
    known = known_names(curves, changed.preparation)
    predictors = [name for name in settings.predictors if name in known]
    changed = with_variables(curves, changed, settings.response, predictors)
    together = settings.together if settings.together in known else None
    return with_noun(curves, replace(changed, together=together))


def subject_names(curves: Curves, group_by: str | None) -> list[str]:
    if group_by is None:
        return list(curves.subjects)
    return sorted(set(group_names(curves.attributes, group_by)))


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
