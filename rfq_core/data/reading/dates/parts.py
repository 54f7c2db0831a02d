"""Dates whose year, month, week or day stand in columns of their own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.data.reading import words
from rfq_core.data.reading.dates.context import DAY, Context, Times, seconds_of
from rfq_core.data.reading.dates.names import part_named
from rfq_core.data.reading.dates.spellings import (
    full_year,
    numbered,
    parse_stamp,
    part_spelled,
    season_start,
)
from rfq_core.data.reading.dates.weeks import date_weeks
from rfq_core.data.reading.guesses import ReadingQuestion
from rfq_core.data.reading.numbers import MISSING
from rfq_core.data.reading.table import Column
from rfq_core.errors import InputError

_FREQUENCY = re.compile("(by )?((week|month|quarter|year)(ly)?|daily|annual)", re.IGNORECASE)
_LARGEST = {"day": 366, "week": 99, "month": 99, "quarter": 4}  # 99 stands for "unknown".
_USUAL_SEASON_START = 40


def split_dates(columns: Sequence[Column]) -> Iterator[tuple[tuple[Column, ...], bool]]:
    """Columns that may make a date together, and whether their headers plainly say so."""
    years = [column for column in columns if is_year(column)]
    for year in sorted(years, key=lambda c: (part_named(c.name) != "year", not c.is_numeric))[:4]:
        at = columns.index(year)
        near = [*columns[at + 1 : at + 3], *columns[:at][::-1][:2]]
        called = part_named(year.name.replace("ears", "ear"), loosely=True) == "year"
        named = called or _is_season(year)
        month, week, quarter, day = (
            _named(part, year, columns) if named else None
            for part in ("month", "week", "quarter", "day")
        )
        if not (month or week or quarter):
            month = next((column for column in near if _is_month(column, year, near)), None)
        if month and not day:
            day = next((c for c in near if c is not month and _is_day(c, year, month)), None)
        choices = [(month, day), (week,), (month,), (quarter,), (day,)]
        parts = [part for part in next(filter(all, choices), ()) if part]
        # "Year" may be a school year or a patient's age, unless it has four digits.
        fits = day not in parts if _is_season(year) else year.is_within(1700, 2200) or parts[1:]
        plain = len(parts) == 2 or any(p is month or part_of(p, loosely=False) for p in parts)
        if parts and fits:
            hours = [c for c in columns if day in parts and words.is_one_of(c.name, words.HOUR)]
            yield (year, *parts, *hours[:1]), plain
        if not plain:  # "Deaths in week" is called a week too, so the values have their say.
            weeks = (c for c in near if c not in parts and _is_week(c, year, named))
            yield from (((year, column), False) for column in weeks)


def is_year(column: Column) -> bool:
    short = part_named(column.name) == "year" and column.is_within(10, 99)
    return column.is_within(1700, 2200) or short or _is_season(column)


def _is_season(column: Column) -> bool:
    if column.is_numeric or not season_start(column.text(0)):
        return False
    return all(map(season_start, column.sample.labels))


def part_of(column: Column, loosely: bool = True) -> str | None:
    """The part of a date that a column holds, by its header or by cells such as `M01`."""
    named = part_named(column.name, loosely)
    return named or (None if column.is_numeric else part_spelled(column.sample.labels))


def _named(part: str, year: Column, columns: Sequence[Column]) -> Column | None:
    """Where there are two, as ISO and MMWR weeks, take the one that is called like the year."""
    fitting = [
        column
        for column in columns
        if part_of(column) == part
        and column is not year
        and (column.is_within(0, _LARGEST[part]) or not (column.is_numeric or part == "day"))
        and (column.is_numeric or not np.isnan(_numbers(column.sample)).all())
    ]
    own = set(words.tokens(year.name))
    return max(
        fitting,
        key=lambda c: (part_named(c.name) is not None, len(own & {*words.tokens(c.name)})),
        default=None,
    )


def _is_month(column: Column, year: Column, near: Sequence[Column]) -> bool:
    if not column.is_numeric:
        stamps = [parse_stamp(label) for label in column.sample.labels[:5]]
        return all(stamp and stamp.form == "month" for stamp in stamps)
    if not column.is_within(1, 12) or words.says(column.name, words.SUBJECT | words.STRATUM):
        return False
    days = (other for other in near if other is not column)
    return column.n_distinct >= 12 or any(_is_day(day, year, column) for day in days)


def _is_day(column: Column, year: Column, month: Column) -> bool:
    """Days are called so, or fill a month, or run on from one month into the next."""
    if not column.is_within(1, 31) or words.says(column.name, words.SUBJECT | words.STRATUM):
        return False
    if words.says(column.name, words.TIME - words.HOUR - words.MONTH - words.WEEK):
        return True
    parts = np.unique(np.nan_to_num([_numbers(c) for c in (year, month, column)]).T, axis=0)
    days = np.array([seconds_of(full_year(int(y)), int(m), int(d)) for y, m, d in parts]) / DAY
    steps = np.diff(days)
    if not len(steps) or np.isnan(days).mean() > 0.01:
        return False
    runs_on = len(np.unique(parts[:, 1])) > 1 and np.ptp(steps) == 0 and steps[0] in (1, 7)
    return bool(runs_on or (column.n_distinct >= 28 and np.median(steps) in (1, 7)))


def _is_week(column: Column, year: Column, beside_named_year: bool) -> bool:
    """Weeks fill a year, or run on from one year into the next."""
    others = words.SUBJECT | words.STRATUM | words.MEASURE
    if not column.is_within(1, 53) or words.says(column.name, others):
        return False
    if beside_named_year and column.n_distinct >= 52:
        return True
    steps = np.diff(np.unique(100 * _numbers(year) + _numbers(column)))
    turns = np.isin(steps, (101 - 52, 101 - 53))
    return bool(turns.any() and (turns | (steps == 1)).all() and len(steps) > 3)


def _numbers(column: Column) -> Array:
    """A part as numbers, though it be spelled `March`, `Q3` or `2014-15`."""
    if column.is_numeric:
        return column.numbers.with_point
    return np.array([_number(label) for label in column.labels])[column.codes]


def _number(label: str) -> float:
    if start := season_start(label):
        return start
    if (stamp := parse_stamp(label)) and stamp.form == "month":
        return stamp.parts[0]
    return split[1] if (split := numbered(label)) else np.nan


def seconds_after(column: Column) -> Array:
    """What a day of the month, an hour or a clock time adds to a date. A blank adds nothing."""
    if column.is_numeric:
        values = column.numbers.with_point
        if not words.says(column.name, words.HOUR) and words.says(column.name, words.DAY):
            return (values - 1) * DAY
        return np.where(values > 24, np.nan, np.nan_to_num(values) * 3600)
    stamps = [parse_stamp("0:00" if text.lower() in MISSING else text) for text in column.labels]
    return np.array([stamp.seconds if stamp else np.nan for stamp in stamps])[column.codes]


def from_parts(year: Column, rest: Sequence[Column], context: Context) -> Times:
    if len(rest) > 3:
        raise InputError("Give the time as at most four columns: YEAR+MONTH+DAY+HOUR.")
    timed = len(rest) == 3 or (len(rest) == 2 and words.is_one_of(rest[1].name, words.HOUR))
    years, first, *days = (_numbers(column) for column in (year, *rest[: len(rest) - timed]))
    years = np.where(years < 100, years + np.where(years < 50, 2000, 1900), years)
    largest = np.fmax.reduce(first)
    for kinds in () if part_of(rest[0]) else filter(lists_frequencies, context.table.inspected):
        raise ask_which_periods(context.table.name, kinds)
    part = part_of(rest[0]) or (
        "month" if days or largest <= 12 else "week" if largest <= 53 else "day"
    )
    if part == "week":
        return (_season_weeks if _is_season(year) else date_weeks)(years, first, context)
    note = None
    if _is_season(year) and part in ("month", "quarter"):
        start = _first_month(years, first) if part == "month" else 1
        if start == 1:
            share = (first - 1) / (12 if part == "month" else 4)
            note = f"The file does not say when {year.text(0)} starts, so times count in years."
            return Times(np.where(share < 1, years + share, np.nan), note=note)
        years, note = years + (first < start), f"A year was taken to start in month {start:g}."
    months = {"day": np.ones(len(years)), "quarter": 3 * first - 2}.get(part, first)
    parts = np.nan_to_num([years, months, days[0] if days else np.ones(len(years))])
    codes, distinct = pd.MultiIndex.from_arrays(parts.astype(int)).factorize()
    values = np.array([seconds_of(*map(int, entry)) for entry in distinct])[codes]
    values += (first - 1) * DAY if part == "day" else 0
    return Times(values + seconds_after(rest[-1]) if timed else values, True, note=note)


def _first_month(years: Array, months: Array) -> float:
    """The month with which the rows of the fullest season begin, or end if they run backwards."""
    listed = pd.Series(months).dropna().groupby(pd.Series(years)).unique()
    order = max(listed, key=len, default=np.ones(1))
    steps = set(np.diff(order) % 12)
    return order[0] if steps == {1} else order[-1] if steps == {11} else 1


def lists_frequencies(column: Column) -> bool:
    """Whether a column says that some rows are weeks, say, and others months."""
    kinds = [] if column.is_numeric or column.n_distinct > 5 else column.labels
    return sum(_FREQUENCY.fullmatch(kind) is not None for kind in kinds) > 1


def ask_which_periods(table: str, kinds: Column, time: str | None = None) -> ReadingQuestion:
    """If the rows have dates in column `time`, they may also be read together."""
    options = {f"Only {kind}": {"where": {kinds.name: kind}} for kind in kinds.labels}
    return ReadingQuestion(
        f"{table}: some rows cover other periods than others, as {kinds.name} says. Which rows "
        "are to be read?",
        {**options, "All, as they are": {"time": time}} if time else options,
    )


def _season_weeks(years: Array, weeks: Array, context: Context) -> Times:
    """A season such as 2014-15 starts in the week of the first row, if that is in summer."""
    start = weeks[0] if 26 <= weeks[0] < _USUAL_SEASON_START else _USUAL_SEASON_START
    times = date_weeks(years + (weeks < start), weeks, context)
    return replace(times, note=f"{times.note} A season was taken to start in week {start:g}.")
