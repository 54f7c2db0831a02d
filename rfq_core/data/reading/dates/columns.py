"""The columns of a table that could hold its times, alone or as year, month and day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from rfq_core.arrays import Array, Indices
from rfq_core.data.reading import words
from rfq_core.data.reading.dates.spellings import WEEKDAYS, parse_stamp
from rfq_core.data.reading.dates.times import (
    DAY,
    Times,
    are_dotted_months,
    from_numbers,
    numbered,
    read_times,
    seconds_of,
    seconds_of_week,
    share_of_stamps,
)
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.table import Column, Table, first_rows
from rfq_core.data.reading.values import ValueReader
from rfq_core.errors import InputError

_PARTS = (words.MONTH, words.WEEK, words.QUARTER, words.DAY)


@dataclass(frozen=True)
class TimeColumns:
    """`evident` is true if dates or a header say that these are times, not just any numbers."""

    columns: tuple[Column, ...]
    evident: bool = True

    @property
    def name(self) -> str:
        return "+".join(column.name for column in self.columns)

    def read(self, table: Table, hints: Hints, reader: ValueReader) -> Times:
        """The time of each row."""
        first, *rest = self.columns
        if rest and _is_year(first):
            return _from_parts(first, rest)
        if first.is_numeric and not first.numbers.bad.any() and not holds_stamps(first):
            numbers = reader.numbers(first)
            return Times(numbers) if hints.date_order == "none" else from_numbers(numbers)
        plain = reader.numbers(first)[first_rows(first.codes)]
        where = f"{table.name}, column {first.name}"
        times = read_times(first.labels, plain, hints.date_order, where).take(first.codes)
        return replace(times, values=times.values + _seconds(rest[0])) if rest else times


def codes_of(values: Array) -> Indices:
    return pd.factorize(values, use_na_sentinel=False)[0]


def holds_stamps(column: Column) -> bool:
    if column.is_numeric and not column.numbers.bad.any():
        values = column.numbers.with_point
        low, high = np.nanmin(values), np.nanmax(values)
        if low > 1.19 and high < 12.21:
            return are_dotted_months(column.sample.labels)
        return bool(low > 1.8e7) and share_of_stamps(column.sample.labels[:10]) > 0.8
    labels = column.sample.labels
    serials = sum(label[:5].isdigit() and label[5:6] in ("", ".") for label in labels)
    share = share_of_stamps(labels)
    return share > 0 and share + serials / len(labels) >= 0.6


def is_time_name(name: str) -> bool:
    return words.says(name, words.TIME)


def tells_time(column: Column) -> bool:
    """Whether a column is a date or a part of one, such as a weekday, and so names nobody."""
    if words.is_identifier(column.name):
        return False
    if column.is_numeric:
        return is_time_name(column.name) or holds_stamps(column)
    labels = [words.fold(label).rstrip(".") for label in column.sample.labels]
    weekdays = len(labels) >= 5 and WEEKDAYS.issuperset(labels)
    return weekdays or holds_stamps(column) or words.is_one_of(column.name, words.TIME)


def named_time(table: Table, name: str) -> TimeColumns | None:
    """The column that a hint names, or several joined by plus signs."""
    if column := table.find(name):
        return TimeColumns((column,))
    parts = [table.find(part) for part in name.split("+")]
    return TimeColumns(tuple(part for part in parts if part)) if all(parts) else None


def time_candidates(table: Table) -> Iterator[list[TimeColumns]]:
    """Groups of candidates, from the most evident to the least."""
    columns = [column for column in table.inspected if not column.is_empty]
    columns = [column for column in columns if not words.is_identifier(column.name)]
    stamped = [column for column in columns if holds_stamps(column)]
    clocks = [c for c in columns if _form(c) == "clock"] if stamped else []
    clocks += [c for c in columns if words.is_one_of(c.name, words.HOUR) and _within(c, 0, 24)]
    dated = [column for column in stamped if _form(column) not in ("clock", "month")]
    yield [TimeColumns((column, *clocks[:1])) for column in dated] + _split_dates(columns)

    rest = [column for column in columns if column not in dated]
    yield [TimeColumns((c,)) for c in rest if c in stamped or _is_named_time(c)]
    yield [TimeColumns((c,), evident=False) for c in rest if c.is_numeric or _is_numbered(c)][:8]


def _form(column: Column) -> str | None:
    if column.is_numeric:
        return None
    stamps = (parse_stamp(label) for label in column.sample.labels[:5])
    return next((stamp.form for stamp in stamps if stamp), None)


def _is_numbered(column: Column) -> bool:
    splits = [numbered(label) for label in column.sample.labels]
    return all(splits) and len({split[0].lower() for split in splits if split}) == 1


def _is_named_time(column: Column) -> bool:
    if column.is_numeric:
        return is_time_name(column.name) or _runs_as_serials(column)
    split = numbered(column.sample.labels[0])
    return bool(split and is_time_name(f"{split[0]} {column.name}") and _is_numbered(column))


def _runs_as_serials(column: Column) -> bool:
    """Whether whole numbers count this century's days or weeks, as Excel's dates do."""
    if not _within(column, 36_526, 50_000) or words.says(column.name, words.SUBJECT):
        return False
    steps = np.diff(np.unique(column.numbers.with_point))
    return len(steps) > 3 and bool(np.isin(steps, (1, 7)).mean() > 0.7)


def _within(column: Column, low: int, high: int) -> bool:
    values = column.numbers.with_point
    return column.is_whole and bool(low <= np.nanmin(values) <= np.nanmax(values) <= high)


def _is_year(column: Column) -> bool:
    return _within(column, 1700, 2200)


def _split_dates(columns: Sequence[Column]) -> list[TimeColumns]:
    """Year, month and day in columns of their own: by their names, or else by their ranges."""
    for position, year in enumerate(columns):
        if not _is_year(year):
            continue
        if words.says(year.name, words.YEAR):
            month, week, quarter, day = (
                next((c for c in columns if words.is_one_of(c.name, part)), None) for part in _PARTS
            )
            day = day if day and day.is_numeric else None
            choices = [(month, day), (week,), (month,), (quarter,), (day,)]
            parts = next((choice for choice in choices if all(choice)), ())
            hour = [c for c in columns if day and words.is_one_of(c.name, words.HOUR)]
            if parts:
                return [TimeColumns((year, *(part for part in parts if part), *hour[:1]))]
        for side in (columns[position + 1 : position + 3], columns[:position][::-1][:2]):
            if side and (_form(side[0]) == "month" or _counts_to(side[0], 12, 12)):
                days = [column for column in side[1:] if _counts_to(column, 28, 31)]
                return [TimeColumns((year, side[0], *days))]
            if len(side) == 2 and _within(side[0], 1, 12) and _counts_to(side[1], 28, 31):
                return [TimeColumns((year, *side))]
    return []


def _counts_to(column: Column, low: int, high: int) -> bool:
    return _within(column, 1, high) and len(np.unique(column.numbers.with_point)) >= low


def _part(column: Column) -> Array:
    """A column of months, weeks or quarters as numbers, though they be names or `Q3`."""
    if column.is_numeric:
        return column.numbers.with_point
    return np.array([_part_number(label) for label in column.labels])[column.codes]


def _part_number(label: str) -> float:
    if (stamp := parse_stamp(label)) and stamp.form == "month":
        return stamp.parts[0]
    return split[1] if (split := numbered(label)) else np.nan


def _seconds(column: Column) -> Array:
    if column.is_numeric:
        return column.numbers.with_point * 3600
    stamps = map(parse_stamp, column.labels)
    return np.array([stamp.seconds if stamp else np.nan for stamp in stamps])[column.codes]


def _from_parts(year: Column, rest: Sequence[Column]) -> Times:
    if len(rest) > 3:
        raise InputError("Give the time as at most four columns: YEAR+MONTH+DAY+HOUR.")
    hour = _seconds(rest[-1]) if rest[2:] or words.is_one_of(rest[-1].name, words.HOUR) else None
    parts = [_part(column) for column in (year, *(rest if hour is None else rest[:-1]))]
    codes, distinct = pd.MultiIndex.from_arrays(np.nan_to_num(parts).astype(int)).factorize()
    name = rest[0].name

    def seconds(year: int, number: int = 1, day: int = 1) -> float:
        if words.says(name, words.DAY):
            return seconds_of(year, 1, 1) + (number - 1) * DAY
        if words.says(name, words.QUARTER):
            return seconds_of(year, 3 * number - 2, 1)
        return seconds_of_week(year, number) if weekly else seconds_of(year, number, day)

    weekly = words.says(name, words.WEEK) or (len(parts) == 2 and np.nanmax(parts[1]) > 12)
    values = np.array([seconds(*map(int, entry)) for entry in distinct])[codes]
    return Times(values if hour is None else values + hour, True)
