"""The columns of a table that could hold its times, alone or as year, month and day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rfq_core.data.reading import words
from rfq_core.data.reading.dates.context import Context, Times
from rfq_core.data.reading.dates.names import WEEKDAYS, part_named
from rfq_core.data.reading.dates.parts import from_parts, is_year, seconds_after, split_dates
from rfq_core.data.reading.dates.spellings import (
    numbered,
    parse_stamp,
    season_start,
    share_of_stamps,
)
from rfq_core.data.reading.dates.times import (
    are_dotted_months,
    counted_on,
    from_numbers,
    read_times,
)
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.table import Column, Table, first_rows
from rfq_core.data.reading.values import ValueReader
from rfq_core.errors import InputError


@dataclass(frozen=True)
class TimeColumns:
    """`evident` is true if dates or a header say that these are times, not just any numbers.

    They are `presumed` if a year is evident, but not that the column with it is its week or day.
    """

    columns: tuple[Column, ...]
    evident: bool = True
    presumed: bool = False

    @property
    def name(self) -> str:
        return "+".join(column.name for column in self.columns)

    def read(self, table: Table, hints: Hints, reader: ValueReader) -> Times:
        """The time of each row."""
        context = Context(table, hints, self.name)
        first, *rest = self.columns
        if rest and is_year(rest[-1]) and not is_year(first):
            first, *rest = reversed(self.columns)
        if rest and is_year(first):
            return from_parts(first, rest, context)
        numbers = reader.numbers(first)
        if first.is_numeric and not first.numbers.bad.any() and not holds_stamps(first):
            times = Times(numbers) if hints.date_order == "none" else from_numbers(numbers, context)
        else:
            plain = numbers[first_rows(first.codes)]
            times = read_times(first.labels, plain, context).take(first.codes)
        if part_named(first.name) in ("week", "month") and hints.date_order != "none":
            times = counted_on(times)
        if rest and not times.dated:
            raise InputError(
                f"{table.name}: {first.name} holds neither dates nor years, so {rest[0].name} "
                "cannot be added to it. Name one time column, or the year first."
            )
        return replace(times, values=times.values + sum(map(seconds_after, rest)))


def holds_stamps(column: Column) -> bool:
    if column.is_numeric and not column.numbers.bad.any():
        values = column.numbers.with_point
        low, high = np.nanmin(values), np.nanmax(values)
        if low > 1.19 and high < 12.21:
            return are_dotted_months(column.sample.labels)
        return bool(low > 1.8e7) and share_of_stamps(column.sample.labels[:10]) > 0.8
    labels = column.sample.labels
    serials = sum(label[:5].isdigit() and label[5:6] in ("", ".") for label in labels)
    share = 1 if labels and all(map(season_start, labels)) else share_of_stamps(labels)
    return share > 0 and share + serials / len(labels) >= 0.6


def holds_periods(column: Column) -> bool:
    """Whether numbers are a year and its week or month, as 202433 is."""
    return column.is_within(190_001, 209_953) and not (column.numbers.with_point % 100 > 53).any()


def is_time_name(name: str) -> bool:
    return words.says(name, words.TIME) or (len(name) > 2 and part_named(name) is not None)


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
    clocks += [c for c in columns if words.is_one_of(c.name, words.HOUR) and c.is_within(0, 24)]
    dated = [column for column in stamped if _form(column) not in ("clock", "month")]
    dated += [c for c in columns if dated and is_time_name(c.name) and holds_periods(c)]
    days = [c for c in columns if part_named(c.name) == "day" and c.is_within(1, 31)]
    yield [
        *(TimeColumns((c, *days[: _form(c) == "period"], *clocks[:1])) for c in dated),
        *(TimeColumns(parts, presumed=not plain) for parts, plain in split_dates(columns)),
    ]

    rest = [column for column in columns if column not in dated]
    yield [TimeColumns((c,)) for c in rest if c in stamped or _is_named_time(c)]
    rest = [c for c in rest if not words.is_one_of(c.name, words.MEASURE | words.FACTS)]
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
    if not column.is_within(36_526 - 1_462, 50_000) or words.says(column.name, words.SUBJECT):
        return False
    steps = np.diff(np.unique(column.numbers.with_point))
    return len(steps) > 3 and bool(np.isin(steps, (1, 7)).mean() > 0.7)
