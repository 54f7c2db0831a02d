"""Trying columns as the time of a long table, each with the subject that would go with it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
import pandas as pd

from rfq_core.arrays import Array, Indices
from rfq_core.data.reading import words
from rfq_core.data.reading.dates.columns import (
    TimeColumns,
    holds_periods,
    holds_stamps,
    tells_time,
    time_candidates,
)
from rfq_core.data.reading.guesses import Candidate, Guess
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.layout.keys import (
    Key,
    combined,
    find_key,
    is_subject_name,
    is_variable_name,
    n_distinct,
)
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.table import Column, Table
from rfq_core.data.reading.values import ValueReader
from rfq_core.errors import InputError

_ID_ENDINGS = {(word,) for word in ("id", "code", "fips", "subject", "patient", "participant")}


@dataclass(frozen=True)
class Trial:
    """How well one time column works: the share of rows alone in their cell, and of cells used."""

    plan: Plan
    unique: float
    fill: float
    rising: bool


def may_be_label(column: Column) -> bool:
    if not column.is_numeric:
        return True
    named = is_subject_name(column.name) or is_variable_name(column.name)
    return column.is_padded or (named and column.is_whole) or words.is_identifier(column.name)


def response_column(table: Table, hints: Hints) -> Column | None:
    column = table.find(hints.response) if hints.response else None
    return column if column and column.is_numeric else None


def best_trial(table: Table, hints: Hints, given: Key, time: TimeColumns | None) -> Trial | None:
    if time:
        return _try(table, hints, given, time, forced=True)
    snapshot = None
    for group in time_candidates(table):
        open_to = [t for t in group if not {*t.columns} & {*given.subject, given.variable}]
        trials = [trial for t in open_to if (trial := _try(table, hints, given, t, forced=False))]
        if trials:
            return _best(trials)
        dates = (t for t in open_to if t.columns[0].n_distinct == 1 and holds_stamps(t.columns[0]))
        snapshot = snapshot or next(dates, None)
    # One day's file, which others may continue.
    return _try(table, hints, given, snapshot, forced=True) if snapshot else None


def _best(trials: Sequence[Trial]) -> Trial:
    # Of two crossed columns of numbers, the time rises and the subject comes first.
    trials = sorted(trials, key=lambda t: (t.rising, _subject_first(t.plan)), reverse=True)
    candidates = [_weighed(trial) for trial in trials]
    guess = Guess.among("Time", candidates)
    best = trials[candidates.index(guess.best)]
    return replace(best, plan=replace(best.plan, guesses=(guess, *best.plan.guesses)))


def _weighed(trial: Trial) -> Candidate:
    time, subject = trial.plan.time, trial.plan.key.subject
    assert time is not None
    spelled = len(time.columns) > 1 or holds_stamps(time.columns[0])
    return Candidate.weighed(
        time.name,
        {"time": time.name},
        (
            60,
            bool(subject) and trial.fill >= 0.5 and trial.unique > 0.9,
            "subjects share its times",
        ),
        (60, round(trial.unique, 1), "it tells rows apart"),
        (8, bool(subject), ""),
        (4, not any(is_subject_name(column.name) for column in time.columns), ""),
        (4, words.PUBLISHED.isdisjoint(words.tokens(time.name)), ""),
        (2, 1 if spelled else 0.5 * (time.evident and holds_periods(time.columns[0])), ""),
        (2, any(not column.is_numeric for column in subject), ""),
        (1, words.is_one_of(time.name, words.TIME), "its header is a word for time"),
        (0.5, round(trial.fill, 1) if trial.fill >= 0.5 else 0, ""),
    )


def _subject_first(plan: Plan) -> bool:
    assert plan.time is not None
    order = plan.table.columns.index
    return all(c.is_numeric and order(c) < order(plan.time.columns[0]) for c in plan.key.subject)


def _try(table: Table, hints: Hints, given: Key, time: TimeColumns, forced: bool) -> Trial | None:
    for values in _resolutions(table, hints, time):
        times = pd.factorize(values, use_na_sentinel=False)[0]
        if given.version:  # Two revisions are no clash that a key would have to resolve.
            times = combined(times, given.version.codes)
        key = given
        if hints.layout != "transposed":
            key = _key_for(table, time, times, given, hints, _is_one_series(values))
        curve = combined(np.zeros_like(times), *key.codes)
        n_cells, n_curves = n_distinct(curve, times), curve.max() + 1
        if n_cells > 0.8 * len(table):
            break

    has_values = hints.value_column or any(words.says(n, words.VALUE) for n in table.names[:20])
    one_subject = key.variable and (has_values or len(table.columns) <= len(time.columns) + 2)
    layout = hints.layout or (
        "transposed" if not (key.subject or one_subject) else "stacked" if key.variable else "long"
    )
    key = Key((), key.variable) if layout == "transposed" else key
    order = np.argsort(curve, kind="stable")
    steps = np.diff(values[order])[np.diff(curve[order]) == 0]
    trial = Trial(
        Plan(table, layout, key, time, guesses=key.guesses),
        n_cells / len(table),
        n_cells / (n_curves * (times.max() + 1)),
        bool((steps > 0).all() or (steps < 0).all()),
    )
    if forced or (n_cells > n_curves and _is_credible(trial, time)):
        return trial
    return None


def _is_one_series(times: Array) -> bool:
    """Whether the rows are an even grid, perhaps with holes, on which next to no time recurs."""
    steps = np.diff(np.sort(times[~np.isnan(times)]))
    if len(steps) < 6 or (usual := np.median(steps)) == 0:
        return False
    return bool(np.isclose(steps, usual, rtol=0.1).mean() > 0.5 and (steps == 0).mean() < 0.1)


def _resolutions(table: Table, hints: Hints, time: TimeColumns) -> list[Array]:
    """Each row's day and, if there are hours, its exact time. Questions wait for the winner."""
    try:
        times = time.read(table, hints, ValueReader(table, hints, []))
    except InputError:
        return [combined(*(column.codes for column in time.columns)).astype(float)]
    if times.dated and (times.values > times.days).any():
        return [times.days, times.values]
    return [times.values]


def _is_credible(trial: Trial, time: TimeColumns) -> bool:
    plan, first = trial.plan, time.columns[0]
    if time.presumed and not (plan.key.subject and trial.fill >= 0.5):
        return False
    named_rows = [
        column
        for column in plan.table.inspected
        if column not in time.columns
        and (_names_first(column, plan.table) if column.is_numeric else not tells_time(column))
        and not column.is_empty
        and column.cells.null_count == 0
        and column.n_distinct == len(plan.table)
    ]
    if plan.key.subject:
        shared = trial.fill >= 0.5
        return (
            time.evident
            or (trial.unique > 0.9 and (shared or not named_rows))
            or (shared and trial.unique > 0.3)
        )
    if named_rows and not (time.evident and trial.rising and first is plan.table.columns[0]):
        return False
    if time.evident:
        return True
    alone = first is plan.table.columns[0] and len(plan.table.columns) > 2
    return alone and trial.rising and first.is_numeric and not is_subject_name(first.name)


def _names_first(column: Column, table: Table) -> bool:
    return column is table.columns[0] and is_subject_name(column.name)


def _key_for(
    table: Table, time: TimeColumns, times: Indices, given: Key, hints: Hints, one_series: bool
) -> Key:
    response = response_column(table, hints)
    columns = [c for c in table.inspected if c not in (*time.columns, response) and not c.is_empty]
    before = table.columns[: min(map(table.columns.index, time.columns))]
    # If no time recurs, the columns after it may be subjects, with any values and remarks.
    shared = times.max() + 1 < 0.9 * len(times)

    leading = list(takewhile(lambda column: not column.is_numeric, columns))

    def may_name(column: Column) -> bool:
        if not column.is_numeric and len(column.labels) == 1:
            return (
                column in leading or is_subject_name(column.name) or is_variable_name(column.name)
            )
        if one_series and not (is_subject_name(column.name) or is_variable_name(column.name)):
            # Subjects could only follow one another. Levels that come and go are a measure.
            in_turn = _in_blocks(column) and len(column.labels) > 2
            if response or hints.layout == "long" or not in_turn:
                return False
        if not column.is_numeric:
            return True
        if shared or column in before:
            return may_be_label(column) or (column in before and _is_code(column, times))
        # Here ID may be Idaho, and "Station 1" a station.
        numbers = [other for other in columns if other.is_numeric]
        lone = column is numbers[0] and not any(
            _named_alike(column, other) for other in numbers[1:]
        )
        return (
            lone
            and len(numbers) < 12
            and words.tokens(column.name)[-1:] in _ID_ENDINGS
            and _is_code(column, times)
        )

    labels = [
        column
        for column in columns
        if may_name(column)
        and not tells_time(column)
        and not words.is_one_of(column.name, words.UNIT - {"unit"})
        and _repeats(column, times, shared)
    ]
    measures = [column for column in columns if column.is_numeric and column not in labels]
    measures += [response] if response else []
    key = find_key(labels, times, measures, given, before)
    if given.subject or not shared or n_distinct(times, *key.codes) >= 0.9 * len(times):
        return key
    if (code := _numeric_id(measures, times, key.codes)) and code is not response:
        measures.remove(code)
        return find_key([*labels, code], times, measures, given, before)
    return key


def _named_alike(column: Column, other: Column) -> bool:
    codes = column.name.isupper() and other.name.isupper() and len(column.name) == len(other.name)
    return codes or is_subject_name(other.name)


def _is_code(column: Column, times: Indices) -> bool:
    """Whether whole numbers are laid out as subjects are: in blocks, or once for each time."""
    if not column.is_whole or words.says(column.name, words.OUTCOME - {"case"}):
        return False
    if not 1 < column.n_distinct <= len(times) / 2:
        return False
    n_levels, n_cells = len(column.labels), n_distinct(column.codes, times)
    full = min(0.98 * len(times), 0.7 * n_levels * (times.max() + 1))
    return _in_blocks(column) or n_cells >= full


def _in_blocks(column: Column) -> bool:
    return int(np.count_nonzero(np.diff(column.codes))) < len(column.labels)


def _repeats(column: Column, times: Indices, shared: bool) -> bool:
    """A subject has several rows, where a record number or a remark has one."""
    if times.max() == 0:
        return True
    if len(column.sample.labels) == 300 and column.n_distinct > len(times) / 2:
        return False
    n_levels = len(column.labels)
    if n_levels == len(times) or (n_levels > 0.75 * len(times) > 15):
        return False
    if shared or is_subject_name(column.name):
        return True
    # With no time repeated, this may be a remark beside subjects in columns.
    return column.blank.mean() < 0.3 and not words.is_one_of(column.name, words.UNIT)


def _numeric_id(measures: Sequence[Column], times: Indices, found: list[Indices]) -> Column | None:
    """A column of whole numbers that is a subject by its pattern alone: one row for each time."""
    whole = [c for c in measures[:12] if c.is_whole and not tells_time(c) and not holds_stamps(c)]
    for column in sorted(whole, key=lambda column: column.n_distinct):
        if len(measures) < 2 or column.n_distinct > len(times) / 2:
            break
        if words.says(column.name, words.STRATUM | words.OUTCOME - {"case"}):
            continue
        n_cells = n_distinct(times, column.codes, *found)
        n_curves = n_distinct(column.codes, *found)
        dense = n_cells >= 0.7 * n_curves * (times.max() + 1)
        if n_cells >= 0.98 * len(times) and (dense or not found):
            return column
    return None
