"""Taking the user's choices over to data that was read again, added to or cut down."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd

from rfq_core.analysis.edit import subject_names, with_grouping, with_variables
from rfq_core.analysis.suggest import population_column, suggest_settings
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Preparation
from rfq_core.data.preparation.subjects import known_names
from rfq_core.data.preparation.timeline import in_blank, in_window
from rfq_core.data.reading.assembly.matching import Spelling, best_match
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import InputError
from rfq_core.listing import listed
from rfq_core.model.settings import ModelSettings, Settings


@dataclass(frozen=True)
class Carried:
    """`lost` has a phrase for each choice that no longer applies."""

    settings: Settings
    lost: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Renaming:
    """What the new data calls the things of the old. Those that it lacks have no entry.

    Another file can change names: `export` becomes `export cases`, or `OH` becomes `Ohio`.
    """

    before: Curves
    after: Curves
    preparation: Preparation

    @cached_property
    def variables(self) -> dict[str, str]:
        """Curves by their values or else by their names, and attributes by their names."""
        old, new = (
            set(known_names(c, self.preparation)) - set(c) for c in (self.before, self.after)
        )
        found = {name: name for name in old & new}
        if list(self.before) == list(self.after):
            return found | {name: name for name in self.before}
        totals = {name: _checksums(table).sum() for name, table in self.after.items()}
        for name, table in self.before.items():
            total = _checksums(table).sum()
            equal = [new for new in totals if totals[new] == total]
            equal = [new for new in equal if new == name or new not in self.before]
            options = [name] if name in equal else [*equal, name]
            free = [new for new in options if new in totals and new not in found.values()]
            found |= dict.fromkeys([name], free[0]) if free else {}
        return found

    @cached_property
    def subjects(self) -> dict[str, str]:
        """By name, or else as a join would match them, or else by their values."""
        old, new = self.before.subjects, self.after.subjects
        found = {name: name for name in old.intersection(new)}
        if len(found) < len(old):
            for ours, theirs in self._other_pairs():
                if ours not in found and theirs not in old and theirs not in found.values():
                    found[ours] = theirs
        return found

    def _other_pairs(self) -> Iterator[tuple[str, str]]:
        old, new = self.before.subjects, self.after.subjects
        spellings = ([Spelling("", dict(enumerate(names)))] for names in (new, old))
        if match := best_match(*spellings):
            yield from ((old[theirs], new[ours]) for theirs, ours in match.pairs.items())
        for name in (name for name in self.before if name in self.variables):
            ours, theirs = (
                pd.Series(table.index, _checksums(table))
                for table in (self.before[name], self.after[self.variables[name]])
            )
            ours, theirs = (names[~names.index.duplicated(False)] for names in (ours, theirs))
            shared = ours.index.intersection(theirs.index)
            if 2 * len(shared) > min(len(old), len(new)):  # fewer could be chance
                yield from zip(ours[shared], theirs[shared], strict=True)
                return

    def model(self, model: ModelSettings, predictors: Iterable[str]) -> ModelSettings:
        """The same model, less its terms of other `predictors` than these."""
        model = replace(model, exposure=self.variables.get(model.exposure or ""))
        if isinstance(model.terms, str):
            return model
        terms = [tuple(self.variables.get(name, "") for name in term) for term in model.terms]
        known = set(predictors)
        return replace(model, terms=tuple(t for t in terms if set(t) <= known) or "select")


def carried_over(old: Dataset, settings: Settings, new: Dataset, only: bool = False) -> Carried:
    """Every choice made for `old` that applies to `new`, and suggestions for the rest.

    With `only`, the user has named the subjects to keep, so newcomers are left out.
    """
    names, lost = Renaming(old.curves, new.curves, settings.preparation), list[str]()
    response = names.variables.get(settings.response)
    if response not in new.curves:
        lost.append(f"the response {settings.response}")
    carried = _renamed(settings, names, lost)
    carried = _with_subjects(carried, settings, names, only, lost)
    if response not in new.curves or (settings.predictors and not carried.predictors):
        guess = suggest_settings(new, response if response in new.curves else None)
        predictors = [name for name in carried.predictors if name != guess.response]
        carried = with_variables(
            new.curves, carried, guess.response, predictors or guess.predictors
        )
    elif not settings.predictors:
        carried = _with_first_predictors(carried, settings, suggest_settings(old), new)
    return Carried(_with_times(carried, new.curves, lost), tuple(lost))


def _renamed(settings: Settings, names: Renaming, lost: list[str]) -> Settings:
    def kept(role: str, name: str | None) -> str | None:
        if name is not None and name not in names.variables:
            lost.append(f"{role} {name}")
        return names.variables.get(name or "")

    def rekeyed(entries: Mapping[str, object]) -> dict:
        return {names.variables[n]: entry for n, entry in entries.items() if n in names.variables}

    old = settings.preparation
    predictors = tuple(filter(None, (kept("the predictor", n) for n in settings.predictors)))
    kept("the exposure", settings.model.exposure)
    steps, population = rekeyed(old.steps), names.variables.get(old.population or "")
    if population is None and any(own.per_100k for own in steps.values()):
        lost.append(f"rates per 100,000 of {old.population}")
        steps = {name: replace(own, per_100k=False) for name, own in steps.items()}
    threshold = old.threshold
    watched = kept("the threshold on", threshold.variable if threshold else None)
    preparation = replace(
        old,
        steps=steps,
        population=population or population_column(names.after),
        threshold=replace(threshold, variable=watched) if threshold and watched else None,
        group_by=kept("the grouping by", old.group_by),
    )
    return replace(
        settings,
        response=names.variables.get(settings.response, ""),
        predictors=predictors,
        preparation=preparation,
        model=names.model(settings.model, predictors),
        labels=rekeyed(settings.labels),
        together=kept("keeping together by", settings.together),
    )


def _with_subjects(
    carried: Settings, settings: Settings, names: Renaming, only: bool, lost: list[str]
) -> Settings:
    """Those who were left out, and the stretches that were blanked."""
    group_by = carried.preparation.group_by
    if group_by != settings.preparation.group_by:
        settings = with_grouping(names.before, settings, None)
    old = settings.preparation
    if not (old.exclude or old.blank):
        return carried
    had, has = (set(subject_names(curves, group_by)) for curves in (names.before, names.after))
    known = names.subjects | {name: name for name in had & has}
    if old.split is not None:
        pieces = {*old.exclude, *(blank.subject for blank in old.blank)}
        known |= {name: name for name in pieces - had - set(names.before.subjects)}
    exclude = {known[name] for name in old.exclude if name in known}
    if only and old.exclude:
        exclude |= has - set(known.values())
        if absent := sorted(had - set(old.exclude) - set(known)):
            lost.append(f"keeping {listed(absent, 4)}")
    elif absent := [name for name in old.exclude if name not in known]:
        lost.append(f"leaving out {listed(absent, 4)}")
    if has <= exclude:
        lost.append("the choice of subjects, which would leave none")
        exclude = set()
    blanks = []
    for blank in old.blank:
        if blank.subject in known and blank.variable in names.variables:
            variable = names.variables[blank.variable]
            blanks.append(replace(blank, variable=variable, subject=known[blank.subject]))
        else:
            lost.append(f"the blank for {blank.describe()}")
    return carried.with_preparation(exclude=exclude, blank=blanks)


def _with_first_predictors(
    carried: Settings, settings: Settings, first: Settings, new: Dataset
) -> Settings:
    """Data that had nothing to explain its response by gets suggestions, under the user's edits."""
    if first.predictors:  # she took them out herself
        return carried
    guess = suggest_settings(new, None if settings.response == first.response else carried.response)
    if not guess.predictors:
        return carried
    edits = {
        field.name: getattr(carried.preparation, field.name)
        for field in fields(Preparation)
        if getattr(settings.preparation, field.name) != getattr(first.preparation, field.name)
    }
    if "steps" in edits:
        own = {carried.response: carried.preparation.steps_for(carried.response)}
        edits["steps"] = {**guess.preparation.steps, **own}
    if "threshold" in edits:
        edits["split"] = carried.preparation.split
    elif guess.preparation.split and settings.model == first.model:
        carried = replace(carried, model=guess.model, subject_noun=guess.subject_noun)
    return replace(
        carried,
        response=guess.response,
        predictors=guess.predictors,
        preparation=replace(guess.preparation, **edits),
        labels={**guess.labels, **carried.labels},
    )


def _with_times(settings: Settings, curves: Curves, lost: list[str]) -> Settings:
    """A window or a blank goes if the times have moved, or are no longer dates."""
    preparation, blanks = settings.preparation, []
    try:
        in_window(curves[settings.response], settings.response, preparation)
    except InputError:
        lost.append("the window")
        settings = settings.with_preparation(start=None, end=None)
    for blank in preparation.blank:
        try:
            in_blank(curves[blank.variable].columns, blank)
            blanks.append(blank)
        except InputError:
            lost.append(f"the blank for {blank.describe()}")
    return settings.with_preparation(blank=blanks)


def _checksums(table: pd.DataFrame) -> np.ndarray:
    """A number for each row that depends neither on its times nor on its gaps."""
    values = table.to_numpy(float)
    hashes = pd.util.hash_array(values.ravel()).reshape(values.shape)
    return np.where(np.isnan(values), np.uint64(0), hashes).sum(axis=1)
