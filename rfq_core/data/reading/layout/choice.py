"""Guessing a table's layout and the role of each column from its content."""

from dataclasses import replace

import numpy as np

from rfq_core.data.reading.dates.columns import named_time, tells_time
from rfq_core.data.reading.dates.headers import HeaderTimes, header_times
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.layout.columns_of_subjects import (
    one_subject_if_likelier,
    turned_if_likelier,
)
from rfq_core.data.reading.layout.keys import Key, find_key, is_subject_name, n_distinct
from rfq_core.data.reading.layout.line_lists import plan_for_counting
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.layout.trials import Trial, best_trial, may_be_label, response_column
from rfq_core.data.reading.table import Column, NoTable, Table


def guess_plan(table: Table, hints: Hints) -> Plan:
    version = table.find(hints.latest) if hints.latest else None
    if version is None:
        return _plan_of(table, hints)
    rest = replace(table, columns=tuple(c for c in table.columns if c is not version))
    return replace(_plan_of(rest, hints, version), version=version)


def _plan_of(table: Table, hints: Hints, version: Column | None = None) -> Plan:
    subject = [table.find(name) for name in hints.subject]
    given = Key(
        tuple(column for column in subject if column) if all(subject) else (),
        table.find(hints.variable_column) if hints.variable_column else None,
        version=version,
    )
    time = named_time(table, hints.time) if hints.time else None
    header = header_times(table)
    if hints.layout == "attributes":
        return Plan(table, "attributes", given)
    if hints.count_rows and not (header and header.evident):
        try:
            return plan_for_counting(table, given, time)
        except NoTable:  # Facts about the subjects, beside the list.
            return Plan(table, "attributes", given)
    if hints.layout in ("wide", "matrix"):
        return _by_header(table, header if hints.layout == "wide" else None, given)
    free = not hints.layout and not time
    if free and header and header.evident:
        return _by_header(table, header, given)

    trial = best_trial(table, hints, given, time)
    if hints.layout == "transposed" and not time and not (trial and _is_time_beside(trial)):
        return Plan(table, "transposed")
    free = free and not response_column(table, hints)
    if trial and not (free and (header or table.header_row == 0) and _doubtful(trial, header)):
        unsaid = not (hints.layout or given.subject)
        if unsaid and trial.plan.layout == "transposed" and not trial.plan.key.variable:
            return one_subject_if_likelier(trial.plan, hints)
        turnable = unsaid and not response_column(table, hints)
        return turned_if_likelier(trial.plan) if turnable else trial.plan
    if header and not (hints.layout or time):
        return _by_header(table, header, given)
    if table.header_row == 0 and sum(column.is_numeric for column in table.inspected) > 1:
        return _by_header(table, None, given)
    return Plan(table, "attributes", given)


def _is_time_beside(trial: Trial) -> bool:
    """Whether the first column is time, where subjects are in columns, or one more subject."""
    table, time = trial.plan.table, trial.plan.time
    assert time is not None
    return time.evident or table.header_row != 0 or _is_even(time.columns[0])


def _is_even(column: Column) -> bool:
    steps = np.diff(column.numbers.with_point)
    return len(steps) > 2 and bool(np.allclose(steps, steps[0], rtol=0.02))


def _doubtful(trial: Trial, header: HeaderTimes | None) -> bool:
    """Whether to prefer numbered headers, or a bare matrix, to a column that might be time."""
    time = trial.plan.time
    assert time is not None
    if trial.plan.key.subject:
        if time.evident:
            return trial.fill < 0.5 and header is not None and len(header.positions) >= 20
        few = len(trial.plan.table.columns) <= 12
        return not (few and trial.fill > 0.8 and trial.unique > 0.98)
    if time.evident:
        return False
    above = Column.of("", trial.plan.table.names[1:]).numbers.with_point
    numbers_above = header and (np.diff(above[~np.isnan(above)]) > 0).all() and (above > 0).any()
    even = _is_even(time.columns[0])
    return bool(numbers_above or time.columns[0].is_whole or not (header or even))


def _by_header(table: Table, header: HeaderTimes | None, given: Key) -> Plan:
    layout = "wide" if header else "matrix"
    if header is None:
        first = table.columns[0]
        numbers = {
            position: column
            for position, column in enumerate(table.columns)
            if column not in given.subject
            and not (column is first and (first.is_padded or _numbers_rows(first)))
            and (column not in table.inspected or column.is_numeric or column.is_empty)
            and not is_subject_name(column.name)
        }
        header = HeaderTimes({"": {at: str(step) for step, at in enumerate(numbers, 1)}})
    others = Plan(table, layout, header=header).others[:40]
    labels = [
        column
        for column in others
        if not column.is_empty
        and not tells_time(column)
        and (may_be_label(column) or (column is table.columns[0] and column.is_whole))
    ]
    if any(not column.is_numeric for column in labels):
        labels = [
            c for c in labels if not (_numbers_rows(c) and not is_subject_name(c.name))
        ] or labels
    # Rows may be named by dates, as when each day's curve is a subject.
    labels = labels or [column for column in others if tells_time(column)][:1]
    key = find_key(labels, np.zeros(len(table), np.intp), None, given)
    stated = given.subject or any(is_subject_name(column.name) for column in key.subject)
    if labels and not stated and n_distinct(*(column.codes for column in labels)) < len(table) / 3:
        key = Key()  # The labels are groups, such as treatments, of subjects with no names.
    return Plan(table, layout, key, header=header, guesses=key.guesses)


def _numbers_rows(column: Column) -> bool:
    values = column.numbers.with_point
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
