"""A column or header of times to dates or numbers, decided from all of it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rfq_core.arrays import Array
from rfq_core.data.reading.dates.context import DAY, Context, Times, seconds_of
from rfq_core.data.reading.dates.names import part_named
from rfq_core.data.reading.dates.order import fill_triples
from rfq_core.data.reading.dates.spellings import (
    Stamp,
    full_year,
    noted_year,
    numbered,
    parse_stamp,
    season_start,
)
from rfq_core.data.reading.dates.weeks import date_weeks
from rfq_core.data.reading.hints import DATE_ORDERS

_SERIAL_OF_1970 = 25_569
_DAYS_TO_1904 = 1_462
_EXCEL_SERIALS = (20_000, 60_000)  # 1954 to 2064
_DAY_AND_CLOCK = r"^(?P<day>[^:]*\d)[T ,]+(?P<clock>\d\d?:\d\d\S*(?: ?[A-Za-z]+| [+-][\d:]+)*)$"


def are_dotted_months(texts: Sequence[str]) -> bool:
    """11.2020 is a number too, unless all its neighbours are such months."""
    return all(not text or re.fullmatch(r"(0?[1-9]|1[0-2])\.(19|20)\d\d", text) for text in texts)


def read_times(texts: Sequence[str], numbers: Array, context: Context) -> Times:
    """Read distinct texts, of which `numbers` holds the plain numbers (else NaN)."""
    as_numbers = context.hints.date_order == "none"
    if not as_numbers and are_dotted_months(texts):
        numbers = np.full(len(texts), np.nan)
    if ((numbers > 1900) & (numbers < 2100)).any():
        numbers = np.fmax(numbers, np.array([noted_year(text) for text in texts], float))
    if 0 < np.isnan(numbers).sum() <= 2 < len(texts):
        numbers = np.fmax(numbers, [_open_ended(text) for text in texts])
    plain = ~np.isnan(numbers)
    if as_numbers:
        return Times(numbers if plain.any() else _labelled(texts))
    if len(filled := set(texts) - {""}) > 1 and all(map(season_start, filled)):
        years = np.array([season_start(text) for text in texts], float)
        return Times(years, note=f"Times such as {min(filled)} were read as their first year.")
    if len(texts) > 5_000 and not plain.any() and (many := _days_and_clocks(texts, context)):
        return many
    stamps = [
        None if is_plain and not 1.8e7 < number < 2.1e13 else parse_stamp(text)
        for text, number, is_plain in zip(texts, numbers.tolist(), plain.tolist(), strict=True)
    ]
    spelled = np.array([stamp is not None for stamp in stamps], bool)
    serial = (numbers >= _EXCEL_SERIALS[0]) & (numbers <= _EXCEL_SERIALS[1])
    if spelled.sum() <= (plain & ~spelled & ~serial).sum():
        return from_numbers(numbers, context) if plain.any() else Times(_labelled(texts))

    forms = Counter(stamp.form for stamp in stamps if stamp)
    commonest = forms.most_common(1)[0][0]
    if commonest in ("month", "clock", "named"):
        return _without_year([s if s and s.form == commonest else None for s in stamps], commonest)
    times = _dates(texts, stamps, context)
    return replace(times, values=np.where(serial, _from_serials(numbers, context), times.values))


def _open_ended(text: str) -> float:
    """The last of some ages, such as 85+, stands at its lower end."""
    return float(text[:-1]) if re.fullmatch(r"[0-9]{1,3} ?\+", text) else np.nan


def from_numbers(numbers: Array, context: Context) -> Times:
    """Numbers stay numbers, unless all are Excel serials, Unix times or 202008-like periods."""
    seen = numbers[~np.isnan(numbers)]
    low, high = seen.min(initial=np.inf), seen.max(initial=-np.inf)
    undo = "If they are plain numbers, say so (--date-order none)."
    if _EXCEL_SERIALS[0] <= low <= high <= _EXCEL_SERIALS[1]:
        return Times(
            _from_serials(numbers, context), True, note=f"Times were read as Excel dates. {undo}"
        )
    for unit in (1, 1000):
        if 6e8 * unit <= low <= high <= 2.5e9 * unit:
            return Times(numbers / unit, True, note=f"Times were read as Unix times. {undo}")
    part = part_named(context.header, loosely=True)
    if part in ("week", "month") and 1900 < low <= high < 2100:
        hundredths = np.round(seen * 100, 6) % 100  # 2020.37
        if np.isin(hundredths, range(1, 54 if part == "week" else 13)).all():
            return from_numbers(np.round(numbers * 100), context)
    others = (0, 99) if part == "week" else ()
    if 190_000 <= low <= high <= 209_999 and np.isin(seen % 100, [*range(1, 54), *others]).all():
        times = _periods(numbers // 100, numbers % 100, context)
        return replace(times, note=f"{times.note or 'Times were read as years and months.'} {undo}")
    return Times(numbers)


def counted_on(times: Times) -> Times:
    """Weeks or months with no year, listed as 51, 52, 1, 2, count on as 51, 52, 53, 54."""
    values = times.values
    if times.dated or (top := np.fmax.reduce(values, initial=0)) not in (12, 52, 53):
        return times
    runs = values[np.diff(values, prepend=np.nan) != 0]
    for order in (runs, runs[::-1]):
        turns = np.count_nonzero((order[:-1] == top) & (order[1:] == 1))
        # A subject that merely starts late does not make its first week that of the season.
        passes = np.count_nonzero((order[:-1] == order[0] - 1) & (order[1:] == order[0]))
        if order[0] > 1 and turns > passes and (np.diff(order) == 1).mean() > 0.5:
            note = f"The times start again after {top:g}, so 1 was read as {top + 1:g}, and so on."
            return Times(np.where(values < order[0], values + top, values), note=note)
    return times


def _from_serials(numbers: Array, context: Context) -> Array:
    return np.round((numbers + _DAYS_TO_1904 * context.table.from_1904 - _SERIAL_OF_1970) * DAY)


def _periods(years: Array, numbers: Array, context: Context) -> Times:
    """2020-08 is a month, unless its neighbours pass 12, or a header or hint speaks of weeks."""
    part = part_named(context.header, loosely=True)
    turns_at_12 = np.isin(years[numbers == 12] + 1, years[numbers == 1]).any()
    told = part == "week" or (context.hints.weeks and part != "month" and not turns_at_12)
    if told or (numbers > 12).any():
        return date_weeks(years, numbers, context)
    periods, codes = np.unique(np.nan_to_num(years * 100 + numbers), return_inverse=True)
    return Times(np.array([seconds_of(*divmod(int(p), 100), 1) for p in periods])[codes], True)


def _days_and_clocks(texts: Sequence[str], context: Context) -> Times | None:
    """The fast way where nearly every row has its own stamp: days and clocks recur apart."""
    split = pc.extract_regex(pa.array(texts, pa.string()), _DAY_AND_CLOCK)
    if split.null_count > len(texts) / 2:
        return None
    days = pc.coalesce(pc.struct_field(split, "day"), pa.array(texts)).dictionary_encode()
    clocks = pc.struct_field(split, "clock").fill_null("0:00").dictionary_encode()
    day_texts = days.dictionary.to_pylist()
    times = _dates(day_texts, [parse_stamp(text) for text in day_texts], context)
    stamps = map(parse_stamp, clocks.dictionary.to_pylist())
    read = np.array([(stamp.seconds, stamp.offset) if stamp else (np.nan, 0) for stamp in stamps])
    seconds, offsets = read[clocks.indices.to_numpy()].T
    return replace(times, values=times.values[days.indices.to_numpy()] + seconds, offsets=offsets)


def _labelled(texts: Sequence[str]) -> Array:
    """The numbers of labels such as `week 3`, where they share their words."""
    splits = [numbered(text) for text in texts]
    stems = Counter(split[0].lower() for split in splits if split)
    stem = stems.most_common(1)[0][0] if stems else None
    return np.array([s[1] if s and s[0].lower() == stem else np.nan for s in splits])


def _dates(texts: Sequence[str], stamps: Sequence[Stamp | None], context: Context) -> Times:
    values = np.array([seconds_of(*s.parts) if s and s.form == "date" else np.nan for s in stamps])
    times = Times(values, True)
    weeks = Counter(stamp.style for stamp in stamps if stamp and stamp.form == "week")
    periods = {at: s.parts for at, s in enumerate(stamps) if s and s.form in ("period", "week")}
    if periods:
        years, numbers = np.array(list(periods.values()), float).T
        if weeks:
            times = date_weeks(years, numbers, context, weeks.most_common(1)[0][0])
        else:
            times = _periods(years, numbers, context)
        values[list(periods)] = times.values
    if guess := fill_triples(values, texts, stamps, context):
        order = DATE_ORDERS[guess.best.hints["date_order"]]
        times = replace(times, guess=guess, note=f"Dates were read {order.lower()}.")
    values += [stamp.seconds if stamp else 0 for stamp in stamps]
    offsets = np.array([stamp.offset if stamp else 0 for stamp in stamps], float)
    return replace(times, values=values, offsets=offsets)


def _without_year(stamps: Sequence[Stamp | None], form: str) -> Times:
    if form == "clock":
        hours = np.array([stamp.seconds / 3600 if stamp else np.nan for stamp in stamps])
        return Times(hours, note="Times of day were read as hours.")
    if form == "month":
        months = np.array([stamp.parts[0] if stamp else np.nan for stamp in stamps], float)
        return Times(_unwrapped(months, 12), note="Months have no year, so they are numbered.")

    # "Aug 20" is a day or a month of 2020: take the reading that leaves fewer holes.
    parts = [stamp.parts if stamp else (0, 0) for stamp in stamps]
    year = 2000 if (2, 29) in parts else 2001
    days = np.array([seconds_of(year, *part) for part in parts]) - seconds_of(year, 1, 1)
    days = _unwrapped(days / DAY + 1, 365 + (year == 2000))
    months = np.array([seconds_of(full_year(number), month, 1) for month, number in parts])
    could_be_years = all(stamp.style == "2" for stamp in stamps if stamp)
    no_days = np.isnan(days).sum() > np.isnan(months).sum()
    if could_be_years and (
        no_days or (_span(months) < 30.5 * DAY * _span(days) and not _weekly(days))
    ):
        return Times(months, True, note="Times were read as a month and a two-digit year.")
    return Times(days, note="Dates have no year, so they are numbered as days of the year.")


def _span(values: Array) -> float:
    return float(np.fmax.reduce(values) - np.fmin.reduce(values))


def _weekly(days: Array) -> bool:
    steps = np.diff(np.unique(days[~np.isnan(days)]))
    return len(steps) > 1 and bool((steps % 7 == 0).all())


def _unwrapped(values: Array, length: int) -> Array:
    """Let a season that runs over New Year count on into the next year."""
    seen = np.unique(values[~np.isnan(values)])
    steps = np.diff(seen)
    if len(steps) and steps.max() > 2 * (seen[0] + length - seen[-1]) + np.median(steps):
        return np.where(values <= seen[np.argmax(steps)], values + length, values)
    return values
