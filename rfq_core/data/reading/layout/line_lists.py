"""Tables with a row a case, whose rows are to be counted."""

from typing import Any

import numpy as np

from rfq_core.arrays import Indices
from rfq_core.data.reading import words
from rfq_core.data.reading.dates.columns import (
    TimeColumns,
    holds_stamps,
    tells_time,
    time_candidates,
)
from rfq_core.data.reading.dates.names import part_named
from rfq_core.data.reading.guesses import Candidate, Guess, ReadingQuestion
from rfq_core.data.reading.layout.keys import Key, combined, is_stratum, is_subject_name, n_distinct
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.layout.trials import may_be_label
from rfq_core.data.reading.table import Column, NoTable, Table
from rfq_core.listing import listing

COUNT: dict[str, dict[str, Any]] = {"Each row is a case: count them": {"count_rows": True}}
_PEOPLE = frozenset(["case", "patient", "person", "death"])
_PLACE = frozenset(["lat", "latitude", "lon", "long", "lng", "longitude", "zip", "postcode"])


class LineListQuestion(ReadingQuestion):
    """A table has times, but nothing to measure except the number of its rows."""


def plan_for_counting(table: Table, given: Key, time: TimeColumns | None) -> Plan:
    guesses = []
    if time is None:
        times = {t.name: t for t in next(filter(None, time_candidates(table)), []) if t.evident}
        if not times:
            raise NoTable(
                f"{table.name} has no column of dates to count its rows by. Name one (--time)."
            )
        guesses.append(Guess.among("Time", map(_as_time, times.values())))
        time = times[guesses[-1].best.label]
    subject = given.subject
    labels = [
        column
        for column in table.inspected
        if column not in (*time.columns, given.variable)
        and may_be_label(column)
        and not (column.is_empty or tells_time(column) or is_stratum(column))
        and column.n_distinct <= len(table) / 2
    ]
    if labels and not subject:
        labels.sort(key=lambda column: (column.is_numeric, -min(column.n_distinct, 10)))
        guesses.append(Guess.among("Subject", map(_as_subject, labels)))
        subject = tuple(column for column in labels if column.name == guesses[-1].best.label)[:1]
    return Plan(
        table, "long", Key(subject, given.variable), time, guesses=(*guesses,), counted=True
    )


def _as_time(time: TimeColumns) -> Candidate:
    return Candidate.weighed(
        time.name,
        {"time": time.name},
        (4, words.BIRTH.isdisjoint(words.tokens(time.name)), ""),
        (2, round(1 - time.columns[0].blank.mean(), 1), "nearly every row has it"),
    )


def _as_subject(column: Column) -> Candidate:
    return Candidate.weighed(
        column.name,
        {"subject": [column.name]},
        (8, column.n_distinct > 1, ""),
        (4, is_subject_name(column.name), "its header is a word for subjects"),
        (3, round(1 - column.blank.mean(), 1), "nearly every row has it"),
    )


def ask_if_line_list(plan: Plan) -> None:
    """Ask where the only numbers beside the dates describe a case, as its number and age do."""
    table = plan.table
    if plan.header or len(table.columns) > len(table.inspected):
        return
    numbers = [c for c in plan.others if c.is_numeric and not _is_date_part(c)]
    of_people = any(
        not _PEOPLE.isdisjoint(words.tokens(c.name)) and _is_called_code(c) and names_cases(c)
        for c in table.columns
    )
    if not (of_people or all(_describes_case(column, plan.key.codes) for column in numbers)):
        return
    if not (dates := [c for c in table.columns if not c.is_empty and holds_stamps(c)]):
        return
    others = [(column,) for column in dates if not (plan.time and column in plan.time.columns)]
    clash = any(
        n_distinct(*plan.key.codes, *(column.codes for column in time)) < len(table)
        for time in [*others, *([plan.time.columns] if plan.time else [])]
    )
    if clash or any(names_cases(c) and _is_called_code(c) for c in table.columns):
        options, held = dict(COUNT), ""
        if names := [column.name for column in numbers]:
            held = f" beside {listing(names, 3)}"
        if names and plan.time:
            options[f"Read {listing(names, 3)} as measures"] = {"layout": plan.layout}
        raise LineListQuestion(
            f"{table.name} looks like a list with a row for each case: it has dates, and no "
            f"column of counts{held}.",
            options,
        )


def names_cases(column: Column) -> bool:
    """Whether it gives each row a number or a name of its own."""
    if column.n_distinct < len(column.cells) or holds_stamps(column):
        return False
    if not column.is_numeric or _is_called_code(column):
        return True
    steps = np.diff(column.numbers.with_point)
    return column.is_whole and len(steps) > 10 and bool((steps > 0).all() or (steps < 0).all())


def is_panel(plan: Plan) -> bool:
    """Whether the table has curves of its own, with one row for a time."""
    if plan.time is None:
        return plan.header is not None
    cells = n_distinct(*plan.key.codes, *(column.codes for column in plan.time.columns))
    measures = (c for c in plan.others if c.is_numeric and not _is_date_part(c))
    return cells == len(plan.table) and not all(
        _describes_case(c, plan.key.codes) for c in measures
    )


def _is_called_code(column: Column) -> bool:
    return column.is_index or words.says(column.name, words.CODE)


def _is_date_part(column: Column) -> bool:
    named = words.is_one_of(column.name, words.TIME) or part_named(column.name)
    return bool(named) or holds_stamps(column)


def _describes_case(column: Column, curve: list[Indices]) -> bool:
    if words.is_one_of(column.name, words.OUTCOME | words.VALUE):
        return False
    named = _is_called_code(column) or words.says(column.name, words.STRATUM | _PLACE)
    return named or (column.is_whole and (names_cases(column) or _counts_up(column, curve)))


def _counts_up(column: Column, curve: list[Indices]) -> bool:
    """Whether it numbers each subject's rows 1, 2, 3."""
    values = column.numbers.with_point
    who = combined(np.zeros(len(values), np.intp), *curve)
    within = ((values >= 0) & (values <= np.bincount(who)[who])).all()
    return bool(within) and n_distinct(who, column.codes) == len(values)
