"""Which variable to explain, and by which."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.analysis.suggest.kinship import (
    CASES,
    DEATHS,
    HOSPITAL,
    ILI,
    RAIN,
    is_bookkeeping,
    is_bound,
    kind_of,
    n_derivations,
    stem,
    words_of,
)
from rfq_core.analysis.suggest.steps import (
    population_column,
    sample_of,
)
from rfq_core.analysis.suggest.trial import Trial
from rfq_core.data.curves import Curves
from rfq_core.data.places import us_states
from rfq_core.data.preparation import Preparation, looks_cumulative
from rfq_core.data.reading.assembly.totals import likely_totals
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import US_SETTINGS
from rfq_core.model.checks import MIN_SUBJECTS
from rfq_core.model.settings import Settings

MOST_PREDICTORS = 6
# Names that usually mark an outcome, the likeliest first.
_OUTCOMES = (
    r"^y$|^response|outcome|target",
    DEATHS,
    r"log.*prec",
    HOSPITAL,
    r"weighted ili|\bwili\b",
    ILI,
    CASES,
    RAIN,
)
# Headers that make no sentence on their own.
_KINDS_OF_CASE = {"confirmed", "suspected", "probable", "recovered"}
_MOST_PREDICTED, _MOST_TRIED = 4, 24  # responses, and predictors for each
# A predictor is passed over if it would cost more of the subjects, or of the times, than this.
_SUBJECTS_KEPT, _TIMES_KEPT = 0.7, 0.5


def suggest_settings(dataset: Dataset, response: str | None = None) -> Settings:
    """Guess from names and values. A file of the COVID Tracking Project gets the US analysis."""
    curves = dataset.curves
    if response in (None, US_SETTINGS.response) and _holds_us_analysis(curves):
        states = curves[US_SETTINGS.response].dropna(how="all").index
        territories = states[[code in US_SETTINGS.preparation.exclude for code in _codes(states)]]
        return US_SETTINGS.with_preparation(exclude=territories)
    population = population_column(curves)
    if response is not None and response not in curves:
        return Settings(response, (), Preparation(population=population))
    labels = {name: f"{name.lower()} cases" for name in curves if name.lower() in _KINDS_OF_CASE}
    base = Preparation(population=population, exclude=tuple(likely_totals(curves)))
    ranked = _ranked(curves)
    names = [response] if response else _responses(curves, ranked)[:_MOST_PREDICTED]
    tried = []
    for trial in (Trial(curves, name, base) for name in names):
        predictors = _predictors(trial, ranked)
        tried.append(replace(trial.settings(predictors), labels=labels))
        if predictors and trial.n_subjects([]):
            return tried[-1]
    return tried[0]


def _codes(subjects: pd.Index) -> list[str]:
    return [code or name for code, name in zip(us_states(list(subjects)), subjects, strict=True)]


def _holds_us_analysis(curves: Curves) -> bool:
    ends = pd.to_datetime([US_SETTINGS.preparation.start, US_SETTINGS.preparation.end])
    return all(
        name in curves and ends.isin(curves[name].columns).all() for name in US_SETTINGS.names
    )


def _ranked(curves: Curves) -> dict[str, int]:
    """The measures that vary, each before its totals and rates, and how many subjects have it."""
    counts, cumulative = {}, {}
    for name, table in curves.items():
        reporting = ~np.isnan(table.to_numpy(float)).all(axis=1)
        sample = sample_of(table if reporting.all() else table[reporting])
        values = sample.to_numpy()
        if values.size and all(
            (np.fmax.reduce(values, axis) > np.fmin.reduce(values, axis)).any() for axis in (0, 1)
        ):
            counts[name] = int(reporting.sum())
            cumulative[name] = looks_cumulative(sample)
    measures = [n for n in counts if not (is_bookkeeping(n) or is_bound(n, counts))] or list(counts)
    forms = sorted(measures, key=lambda name: (cumulative[name], n_derivations(name)))
    plainest = {stem(name): name for name in reversed(forms)}
    measures.sort(key=lambda name: (plainest[stem(name)] != name, cumulative[name]))
    return {name: counts[name] for name in measures}


def _responses(curves: Curves, ranked: dict[str, int]) -> list[str]:
    """Outcomes by name come first, each if nearly as many subjects have it as any of its kind."""
    finest = max((curves[name].shape[1] for name in ranked), default=0)
    enough = min(3 * MIN_SUBJECTS, max(ranked.values(), default=0) / 2)
    names = [n for n in ranked if curves[n].shape[1] >= finest / 10 and ranked[n] >= enough]
    likely = []
    for pattern in (*_OUTCOMES, ""):
        kind = [name for name in names if re.search(pattern, " ".join(words_of(name)))]
        likely += [
            name for name in kind if ranked[name] >= 0.6 * max(map(ranked.__getitem__, kind))
        ]
    return list(dict.fromkeys([*likely, *ranked] or curves))


def _predictors(trial: Trial, ranked: dict[str, int]) -> list[str]:
    """Those that restate neither the response nor each other, and that most subjects have."""
    outcome = trial.measure(trial.response)
    n_subjects, n_times = trial.n_subjects([]), trial.n_times([])
    fewest = min(n_subjects, MIN_SUBJECTS)
    needed = max(_SUBJECTS_KEPT * n_subjects, fewest)
    others = [name for name in ranked if name != outcome.name]
    others.sort(key=lambda name: (ranked[name] < needed, kind_of(name) != CASES))
    thirds = [trial.measure(name) for name in list(ranked)[:_MOST_TRIED]]
    taken: list[str] = []
    spare = []
    for measure in map(trial.measure, others[:_MOST_TRIED]):
        more, kind = [*taken, measure.name], kind_of(measure.name)
        akin = kind is not None and kind == kind_of(outcome.name)
        if taken and (akin or kind == CASES == kind_of(taken[0])):
            continue
        if any(measure.restates(trial.measure(name)) for name in (outcome.name, *taken)):
            continue
        if measure.is_ratio_with(outcome, thirds):
            continue
        if akin or trial.n_times(more) < _TIMES_KEPT * n_times or trial.n_subjects(more) < needed:
            spare.append(measure.name)
        elif len(taken := more) == MOST_PREDICTORS:
            break
    if taken:
        return taken
    kept = {name: trial.n_subjects([name]) for name in spare}
    fitting = [name for name in spare if kept[name] >= fewest]
    return sorted(fitting, key=lambda name: (not trial.n_times([name]), -kept[name]))[:1]
