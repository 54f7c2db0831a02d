"""Which variable is the one to explain."""

from collections.abc import Iterator
from itertools import groupby, islice, tee
from typing import NamedTuple

import numpy as np
import pandas as pd

from rfq_core.analysis.suggest.kinship import (
    Measure,
    is_skewed,
    stem,
)
from rfq_core.analysis.suggest.steps import (
    is_amount,
    is_named_response,
    sample_of,
)
from rfq_core.analysis.suggest.trial import Trial
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import looks_cumulative
from rfq_core.data.preparation.timeline import as_numbers
from rfq_core.model.checks import MIN_SUBJECTS

_MOST_TIMED = 5  # variables that a response is timed against
_MOST_OF = 0.7


class Claim(NamedTuple):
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


def claims_of(curves: Curves, ranked: dict[str, int]) -> dict[str, Claim]:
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
        claims[name] = Claim(
            unnamed=not is_named_response(name),
            patchy=ranked[name] < enough
            or table.shape[1] < finest / 10
            or extents[name] < _MOST_OF * max(extents[other] for other in peers)
            or np.mean(known != 0) < 0.02,
            measurement=not amounts[name],
            derived=stem(name) in stems
            or any(stem(name) > stem(other) > set() for other in peers)
            or (is_total and any(map(measures[name].restates, increases))),
            fractional=not whole,
            coarse=not amounts[name] and table.shape[1] < _MOST_OF * finest,
            skewed=not amounts[name] and is_skewed(known),
            size_or_smoothness=known.mean() if amounts[name] else -roughness,
        )
        stems.add(stem(name))
        if (
            amounts[name]
            and not (is_total or claims[name].patchy)
            and len(increases) < 2 * _MOST_TIMED
        ):
            increases.append(measures[name])
    return claims


def _extent(table: pd.DataFrame) -> float:
    """The time from a subject's first value to its last, summed over subjects."""
    times = np.where(table.notna(), as_numbers(table.columns), np.nan)
    return float(np.nansum(np.fmax.reduce(times, axis=1) - np.fmin.reduce(times, axis=1)))


def followers_first(trials: list[Trial], claims: dict[str, Claim]) -> Iterator[Trial]:
    """Among responses of a kind, those that follow a variable first, and mere leaders last."""
    for _, group in groupby(trials, lambda trial: claims.get(trial.response, ())[:3]):
        alike, later = list(group), []
        for trial in alike:
            rivals = [other.response for other in alike if other is not trial]
            full = [name for name, claim in claims.items() if not claim.patchy]
            others, again = tee(islice(trial.other_measures([*rivals, *full]), _MOST_TIMED))
            if not rivals or any(trial.timing(name).order == "follows" for name in others):
                yield trial
            else:
                later.append((any(trial.timing(name).order == "leads" for name in again), trial))
        yield from (trial for _, trial in sorted(later, key=lambda pair: pair[0]))
