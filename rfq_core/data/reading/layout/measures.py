"""Sorting the other columns of a long table into measures and facts about subjects."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from rfq_core.arrays import Indices
from rfq_core.data.reading import words
from rfq_core.data.reading.dates.columns import holds_periods, holds_stamps
from rfq_core.data.reading.dates.names import part_named
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.layout.keys import combined, is_constant_within
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.table import Column, NoTable
from rfq_core.errors import InputError
from rfq_core.listing import listing


def sort_columns(
    plan: Plan, who: Indices, times: pd.Index, hints: Hints, notes: list[str]
) -> tuple[list[Column], list[Column]]:
    """The measures, and the columns that may be attributes. `times` has each row's time."""
    asked = {words.loose(name) for name in (*hints.variables, hints.value_column or "")}
    filters = {words.loose(name) for name, _ in hints.where}
    keys = set(map(words.loose, hints.key))
    measures, constant, texts, unused = (list[Column]() for _ in range(4))
    for column in plan.others:
        name = words.loose(column.name)
        if name in asked and not np.isnan(column.numbers.with_point).all():
            measures.append(column)
        elif (
            column.is_empty
            or column.is_withheld
            or column.is_index
            or name in filters
            or is_calendar_part(column, times)
        ):
            unused.append(column)
        elif not column.is_numeric or holds_stamps(column) or name in keys:
            texts.append(column)
        else:
            (constant if _is_fact(column, who) else measures).append(column)
    # Codes and units are fixed for each curve, as in `sex_id` or beside a column of values.
    has_values = plan.key.variable and any(words.is_one_of(c.name, words.VALUE) for c in measures)
    for column in list(measures) if len(measures) > 1 else ():
        last = words.tokens(column.name)[-1:]
        coded = has_values or not words.CODE.isdisjoint(last)
        free = words.loose(column.name) not in asked and words.VALUE.isdisjoint(last)
        if coded and free and len(measures) > 1 and _is_fixed(column, plan, who):
            measures.remove(column)
            texts.append(column)
    if not measures:
        measures, constant = constant, []
    if not measures:
        raise NoTable(_no_numbers(plan, texts))
    if unused:
        notes.append(
            "Left out as empty, or as a part of the date, a row number or a filter: "
            f"{listing(column.name for column in unused)}."
        )
    _refuse_twins(plan, measures)
    facts = {*constant, *texts}
    return measures, [column for column in plan.others if column in facts]


def _no_numbers(plan: Plan, texts: Sequence[Column]) -> str:
    examples = (f"{column.name} has {column.sample.labels[0][:30]!r}" for column in texts)
    found = f" ({listing(examples, 3)})" if texts else ""
    return f"{plan.table.name} has no column of numbers{found}. Write measures as plain numbers."


def _refuse_twins(plan: Plan, measures: Sequence[Column]) -> None:
    names = pd.Index([column.name for column in measures])
    if names.has_duplicates:
        twin = names[names.duplicated()][0]
        raise InputError(f"{plan.table.name} has two columns called {twin}. Rename one of them.")


def _is_fixed(column: Column, plan: Plan, who: Indices) -> bool:
    curve = combined(who, plan.key.variable.codes) if plan.key.variable else who
    repeated = len(curve) > 2 * (curve.max() + 1)
    return repeated and is_constant_within(curve, column.numbers.with_point)


def _is_fact(column: Column, who: Indices) -> bool:
    """Population differs between subjects and not over time. A column of zeros is a measure."""
    values = column.numbers.with_point
    if not is_constant_within(who[:5000], values[:5000]) or not is_constant_within(who, values):
        return False
    seen = ~np.isnan(values)
    repeated = seen.sum() > len(np.unique(who[seen]))
    named = words.says(column.name, words.FACTS)
    return bool(
        named
        or (
            repeated
            and np.ptp(values[seen]) > 0
            and not words.says(column.name, words.MEASURE | words.VALUE)
        )
    )


def is_calendar_part(column: Column, times: pd.Index, shared: bool = True) -> bool:
    """Whether a column only repeats the day, week, month or year of each row's date.

    Where subjects have rows of their own, it is enough that they all have the `shared` value.
    """
    if not isinstance(times, pd.DatetimeIndex) or not column.is_numeric:
        return False
    values = column.numbers.with_point
    named = part_named(column.name) or words.is_one_of(column.name, words.HOUR | {"weekday"})
    if shared and not times.is_unique and (named or holds_periods(column)):
        return is_constant_within(pd.factorize(times)[0], values)
    if times.is_unique and len(times) > 3 and words.is_one_of(column.name, words.TIME):
        pace = np.diff(values) / np.diff(times.to_numpy()).astype(float)
        if pace[0] > 0 and np.allclose(pace, pace[0], atol=0):  # It counts the days.
            return True
    if not 0 <= values[0] <= 2200:
        return False
    parts = ("day", "month", "year", "quarter", "day_of_year")
    same = any(
        getattr(times[0], part) == values[0] and np.array_equal(getattr(times, part), values)
        for part in parts[: None if named else 3]
    )
    if named:
        # Calendars of weeks differ by up to a week, and so at times in their years too.
        iso = times.isocalendar().to_numpy(float)
        weeks = np.isin((values - iso[:, 1]) % 52, (0, 1, 51)).all()
        return bool(same or weeks or (np.abs(values - iso[:, 0]) <= 1).all())
    return same and times.nunique() > 31


def value_column(plan: Plan, measures: Sequence[Column], hints: Hints) -> Column | None:
    """In a table with a variable column, the measure that takes the variables' own names."""
    if plan.key.variable is None:
        return None
    if hints.value_column and (given := plan.table.find(hints.value_column)):
        return given
    exact = [column for column in measures if words.is_one_of(column.name, words.VALUE)]
    named = exact or [column for column in measures if words.says(column.name, words.VALUE)]
    choices = named or measures
    return choices[0] if len(choices) == 1 else None
