"""Which variable to explain, and by which."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfq_core.analysis.suggest.kinship import (
    Measure,
    is_bookkeeping,
    is_bound,
    is_capacity,
    is_part,
    is_skewed,
    n_derivations,
    stem,
)
from rfq_core.analysis.suggest.steps import (
    is_amount,
    is_named_response,
    population_column,
    sample_of,
)
from rfq_core.analysis.suggest.trial import Trial
from rfq_core.data.curves import Curves
from rfq_core.data.places import us_states
from rfq_core.data.preparation import Preparation, looks_cumulative, suggest_split
from rfq_core.data.preparation.timeline import as_numbers
from rfq_core.data.reading.assembly.totals import likely_totals
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import US_SETTINGS
from rfq_core.model.checks import MIN_SUBJECTS
from rfq_core.model.registry import AUTO
from rfq_core.model.settings import Settings

MOST_PREDICTORS = 6
# Headers that make no sentence on their own.
_KINDS_OF_CASE = {"confirmed", "suspected", "probable", "recovered"}
_MOST_PREDICTED, _MOST_TIMED, _MOST_TRIED = 4, 8, 24  # responses, and predictors for each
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
    base = Preparation(population=population, exclude=tuple(likely_totals(curves)))
    ranked = _ranked(curves)
    claims = _claims(curves, ranked) if ranked and not response else {}
    names = [response] if response else sorted(claims, key=claims.__getitem__) or list(curves)
    if len(curves.subjects) < MIN_SUBJECTS and len(curves) > 1:
        base = replace(base, split=suggest_split(curves, names[0]))
    trials = [Trial(curves, name, base) for name in names[:_MOST_PREDICTED]]
    tried = []
    for trial in _followers_first(trials, claims):
        predictors = _predictors(trial, ranked)
        settings = replace(trial.settings(predictors), labels=labels)
        if predictors and trial.n_subjects([]):
            return with_own_trends(settings) if base.split else settings
        tried.append(settings.with_preparation(split=None))
    return tried[0]


def with_own_trends(settings: Settings) -> Settings:
    """Pieces of one series differ in their seasons and trends, which only a timed model allows."""
    model = settings.model
    model = model if model.takes("trend") else model.with_method(AUTO.name)
    return replace(settings, model=replace(model, trend=True))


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


class _Claim(NamedTuple):
    """How likely a variable is to be the response, before its timing is known. Less is likelier.

    Events come before measurements, and rare events such as deaths before common ones. Of two
    measurements, the noisier is better explained by the smoother than the other way round.
    """

    unnamed: bool
    patchy: bool
    measurement: bool
    derived: bool
    fractional: bool
    coarse: bool
    skewed: bool
    size_or_smoothness: float


def _claims(curves: Curves, ranked: dict[str, int]) -> dict[str, _Claim]:
    samples = {name: sample_of(curves[name]) for name in ranked}
    amounts = {
        name: is_amount(table, name)
        and (isinstance(table.columns, pd.DatetimeIndex) or not np.nansum(table.to_numpy() % 1))
        for name, table in samples.items()
    }
    extents = {name: _extent(table) for name, table in samples.items()}
    finest = max(table.shape[1] for table in samples.values())
    enough = min(3 * MIN_SUBJECTS, max(ranked.values()) / 2)
    measures = {name: Measure(name, table) for name, table in samples.items()}
    claims, stems, increases = {}, set(), list[Measure]()
    for name, table in samples.items():
        peers = [other for other in ranked if amounts[other] == amounts[name]]
        values = table.to_numpy()
        if is_total := amounts[name] and looks_cumulative(table):
            values = np.diff(values, axis=1)
        known, steps = values[np.isfinite(values)], np.abs(np.diff(values, axis=1))
        whole, steps = not (known % 1).any(), steps[np.isfinite(steps)]
        roughness = steps.mean() / known.std() if steps.any() else 0.0
        claims[name] = _Claim(
            unnamed=not is_named_response(name),
            patchy=ranked[name] < enough
            or table.shape[1] < finest / 10
            or extents[name] < _SUBJECTS_KEPT * max(extents[other] for other in peers)
            or np.mean(known != 0) < 0.02,
            measurement=not amounts[name],
            derived=stem(name) in stems
            or any(stem(name) > stem(other) > set() for other in peers)
            or (is_total and any(map(measures[name].restates, increases))),
            fractional=not whole,
            coarse=not amounts[name] and table.shape[1] < _TIMES_KEPT * finest,
            skewed=not amounts[name] and is_skewed(known),
            size_or_smoothness=known.mean() if amounts[name] else -roughness,
        )
        stems.add(stem(name))
        if amounts[name] and not (is_total or claims[name].patchy) and len(increases) < _MOST_TIMED:
            increases.append(measures[name])
    return claims


def _extent(table: pd.DataFrame) -> float:
    """The time from a subject's first value to its last, summed over subjects."""
    times = np.where(table.notna(), as_numbers(table.columns), np.nan)
    return float(np.nansum(np.fmax.reduce(times, axis=1) - np.fmin.reduce(times, axis=1)))


def _followers_first(trials: list[Trial], claims: dict[str, _Claim]) -> Iterator[Trial]:
    """Among responses of a kind, those that follow a variable first, and mere leaders last."""
    for _, group in groupby(trials, lambda trial: claims.get(trial.response, ())[:3]):
        alike, later = list(group), []
        for trial in alike:
            rivals = [other.response for other in alike if other is not trial]
            full = [name for name, claim in claims.items() if not claim.patchy]
            others = islice(_other_measures(trial, [*rivals, *full]), _MOST_TIMED)
            orders = {trial.timing(name).order for name in others} if rivals else {"follows"}
            if "follows" in orders:
                yield trial
            else:
                later.append(("leads" in orders, trial))
        yield from (trial for _, trial in sorted(later, key=lambda pair: pair[0]))


def _other_measures(trial: Trial, names: Iterable[str]) -> Iterator[str]:
    outcome = trial.measure(trial.response)
    for name in dict.fromkeys(names):
        if name != outcome.name and not trial.measure(name).restates(outcome):
            yield name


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
    spare = []
    for measure in map(trial.measure, _other_measures(trial, common[: _MOST_TRIED + 1])):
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
    if len(distinct) > 1:
        leading = [name for name in distinct if trial.timing(name).order == "follows"]
        leading.sort(key=lambda name: -trial.timing(name).strength)
        rest = [name for name in distinct if named or trial.timing(name).order != "leads"]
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
