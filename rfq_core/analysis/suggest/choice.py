"""Which variable to explain, and by which."""

from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.analysis.suggest.kinship import (
    is_bookkeeping,
    is_bound,
    is_capacity,
    is_part,
    n_derivations,
    stem,
)
from rfq_core.analysis.suggest.people import population_column, population_groups
from rfq_core.analysis.suggest.response import claims_of, followers_first
from rfq_core.analysis.suggest.steps import (
    is_amount,
    is_called_count,
    is_named_response,
    sample_of,
)
from rfq_core.analysis.suggest.subjects import with_noun, with_own_trends
from rfq_core.analysis.suggest.trial import Trial
from rfq_core.data.curves import Curves
from rfq_core.data.places import us_states
from rfq_core.data.preparation import Preparation, looks_cumulative, suggest_split
from rfq_core.data.reading.assembly.totals import likely_totals
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import US_SETTINGS
from rfq_core.model.checks import MIN_SUBJECTS
from rfq_core.model.settings import Settings

MOST_PREDICTORS = 6
# Headers that make no sentence on their own.
_KINDS_OF_CASE = {"confirmed", "suspected", "probable", "recovered"}
_MOST_PREDICTED, _MOST_TRIED, _MOST_RANKED = 4, 24, 9  # responses, and predictors for each
# A predictor is passed over if it would cost more of the subjects, or of the times, than this.
_SUBJECTS_KEPT, _TIMES_KEPT = 0.7, 0.7


def suggest_settings(dataset: Dataset, response: str | None = None) -> Settings:
    """Guess from the values. A file of the COVID Tracking Project gets the US analysis."""
    curves = dataset.curves
    if response in (None, US_SETTINGS.response) and _holds_us_analysis(curves):
        states = curves[US_SETTINGS.response].dropna(how="all").index
        territories = states[[code in US_SETTINGS.preparation.exclude for code in _codes(states)]]
        return US_SETTINGS.with_preparation(exclude=territories)
    population = population_column(curves)
    if response is not None and response not in curves:
        return Settings(response, (), Preparation(population=population))
    labels = {name: f"{name.lower()} cases" for name in curves if name.lower() in _KINDS_OF_CASE}
    totals, group_by = tuple(likely_totals(curves)), population_groups(curves, population)
    base = Preparation(population=population, group_by=group_by, exclude=totals)
    ranked = {name: count for name, count in _ranked(curves).items() if name != population}
    claims = claims_of(curves, ranked) if ranked and not response else {}
    names = [response] if response else sorted(claims, key=claims.__getitem__) or list(curves)
    if len(curves.subjects) < MIN_SUBJECTS and len(curves) > 1:
        base = replace(base, split=suggest_split(curves, names[0]))
    trials = [Trial(curves, name, base) for name in names[:_MOST_PREDICTED]]
    tried = []
    for trial in followers_first(trials, claims):
        # The few pieces of a series are a small sample, so they start on one predictor.
        predictors = _predictors(trial, ranked)[: 1 if base.split else None]
        settings = replace(trial.settings(predictors), labels=labels)
        if predictors and trial.n_subjects([]):
            return with_noun(curves, _for_pieces(curves, settings) if base.split else settings)
        tried.append(settings.with_preparation(split=None))
    return with_noun(curves, tried[0])


def _for_pieces(curves: Curves, settings: Settings) -> Settings:
    """The usual model of a long series of events: of its counts, about a slow trend."""
    settings, values = with_own_trends(settings), curves[settings.response].to_numpy()
    counts = is_called_count(settings.response) and not (
        np.nansum(values % 1) or (values < 0).any()
    )
    rates = settings.preparation.steps_for(settings.response).per_100k
    return settings.with_model(family="count") if counts and not rates else settings


def _codes(subjects: pd.Index) -> list[str]:
    return [code or name for code, name in zip(us_states(list(subjects)), subjects, strict=True)]


def _holds_us_analysis(curves: Curves) -> bool:
    ends = pd.to_datetime([US_SETTINGS.preparation.start, US_SETTINGS.preparation.end])
    return all(
        name in curves and ends.isin(curves[name].columns).all() for name in US_SETTINGS.names
    )


def _ranked(curves: Curves) -> dict[str, int]:
    """The measures that vary, each before its totals and rates, and how many subjects have it."""
    counts, cumulative, capacities = {}, {}, set()
    for name, table in curves.items():
        reporting = ~np.isnan(table.to_numpy(float)).all(axis=1)
        sample = sample_of(table if reporting.all() else table[reporting])
        values, axes = sample.to_numpy(), (0, 1) if len(table) > 1 else (1,)
        if values.size and all(
            (np.fmax.reduce(values, axis) > np.fmin.reduce(values, axis)).any() for axis in axes
        ):
            counts[name] = int(reporting.sum())
            cumulative[name] = looks_cumulative(sample)
            if not cumulative[name] and is_capacity(values[:: len(values) // 50 + 1]):
                capacities.add(name)
    measures = [
        name
        for name in counts
        if not (is_bookkeeping(name) or is_bound(name, counts) or name in capacities)
    ] or list(counts)
    forms = sorted(measures, key=lambda name: (cumulative[name], n_derivations(name)))
    plainest = {stem(name): name for name in reversed(forms)}
    measures.sort(key=lambda name: (plainest[stem(name)] != name, cumulative[name]))
    return {name: counts[name] for name in measures}


def _predictors(trial: Trial, ranked: dict[str, int]) -> list[str]:
    """Those that restate neither the response nor each other, and that most subjects have.

    Those that the response follows come first. One that follows it is a last resort.
    """
    outcome = trial.measure(trial.response)
    n_subjects, n_times = trial.n_subjects([]), trial.n_times([])
    fewest = min(n_subjects, MIN_SUBJECTS)
    needed = max(_SUBJECTS_KEPT * n_subjects, fewest)
    named = is_named_response(outcome.name)
    common = sorted(
        ranked, key=lambda name: ranked[name] < _SUBJECTS_KEPT * ranked.get(outcome.name, 0)
    )
    thirds = [trial.measure(name) for name in list(ranked)[:_MOST_TRIED]]
    forms = [m for m in thirds if m is not outcome and m.restates(outcome)][:_MOST_PREDICTED]
    distinct: list[str] = []
    spare: list[str] = []
    for measure in map(trial.measure, trial.other_measures(common[: _MOST_TRIED + 1])):
        earlier = list(map(trial.measure, distinct))
        if measure.is_ratio_with(outcome, thirds) or any(map(measure.restates, forms + earlier)):
            continue
        if not (named or is_amount(measure.table, measure.name)) and any(
            map(measure.moves_with, earlier)
        ):
            continue
        alone = [measure.name]
        costly = trial.n_times(alone) < _TIMES_KEPT * n_times or trial.n_subjects(alone) < needed
        (spare if costly or is_part(measure.name, outcome.name) else distinct).append(measure.name)
        if len(distinct) == (MOST_PREDICTORS if named else _MOST_RANKED):
            break
    if len(distinct) > 1 and not named:
        leading = [name for name in distinct if trial.timing(name).order == "follows"]
        leading.sort(key=lambda name: -trial.timing(name).strength)
        rest = [name for name in distinct if trial.timing(name).order != "leads"]
        distinct = list(dict.fromkeys([*leading, *rest])) or distinct[:1]
    taken = distinct[:1]
    for name in distinct[1:]:
        more = [*taken, name]
        if len(taken) < MOST_PREDICTORS and trial.n_times(more) >= _TIMES_KEPT * n_times:
            taken = more if trial.n_subjects(more) >= needed else taken
    if taken:
        return taken
    kept = {name: trial.n_subjects([name]) for name in spare}
    fitting = [name for name in spare if kept[name] >= fewest]
    return sorted(fitting, key=lambda name: (not trial.n_times([name]), -kept[name]))[:1]
