"""A column or header of times to dates or numbers, decided from all of it."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.data.reading.dates.spellings import Stamp, full_year, parse_stamp
from rfq_core.data.reading.hints import DATE_ORDERS, ReadingQuestion
from rfq_core.data.reading.numbers import MISSING
from rfq_core.errors import InputError

DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = 25_569
_EXCEL_SERIALS = (20_000, 60_000)  # 1954 to 2064
_DAY_AND_CLOCK = r"^(?P<day>[^:]*\d)[T ,]+(?P<clock>\d\d?:\d\d\S*(?: ?[A-Za-z]+| [+-][\d:]+)*)$"
_NUMBERED = re.compile(r"(\D*?)[\s_.]*((?:(?<![^\s_])-)?\d+(?:[.,]\d+)?)\s*(\D{0,12})")


@dataclass(frozen=True)
class Times:
    """Seconds since 1970 on the writer's clock if `dated`, else numbers. NaN is no time."""

    values: Array
    dated: bool = False
    offsets: Array | None = None
    order: str | None = None
    note: str | None = None

    def take(self, positions: Indices | Mask) -> "Times":
        offsets = None if self.offsets is None else self.offsets[positions]
        return replace(self, values=self.values[positions], offsets=offsets)

    @property
    def days(self) -> Array:
        return np.floor(self.values / DAY) * DAY

    def settled(self, curve: Indices) -> tuple[Array, str | None]:
        """Drop the hour if curves have about one time a day. `curve` numbers each row's curve."""
        if not self.dated or (self.days == self.values).all():
            return self.values, None
        rows = pd.DataFrame({"curve": curve, "day": self.days, "time": self.values})
        rows = rows.drop_duplicates()
        if rows.duplicated(["curve", "day"]).mean() < 0.2:
            return self.days, "There is about one time a day, so the hours were dropped."
        if self.offsets is not None and np.ptp(self.offsets) > 0:
            return self.values - self.offsets, "Time zones differ, so times are given in UTC."
        return self.values, None

    def grid(self, values: Array) -> pd.Index:
        if not self.dated:
            return pd.Index(values + 0.0)
        return pd.DatetimeIndex((np.round(values * 1e3) * 1000).astype("int64").view("M8[us]"))


def share_of_stamps(texts: Sequence[str]) -> float:
    filled = [text for text in texts if text.lower() not in MISSING]
    return sum(parse_stamp(text) is not None for text in filled) / max(len(filled), 1)


def are_dotted_months(texts: Sequence[str]) -> bool:
    """11.2020 is a number too, unless all its neighbours are such months."""
    return all(not text or re.fullmatch(r"(0?[1-9]|1[0-2])\.(19|20)\d\d", text) for text in texts)


def numbered(text: str) -> tuple[str, float] | None:
    """Split a label such as `Day 3` or `cca_12` into its words and its number."""
    if len(text) > 100 or not (found := _NUMBERED.fullmatch(text)):
        return None
    stem = f"{found[1]} {found[3]}".strip(" _.-()[]")
    return stem, float(found[2].replace(",", "."))


def read_times(texts: Sequence[str], numbers: Array, order: str | None, where: str) -> Times:
    """Read distinct texts, of which `numbers` holds the plain numbers (else NaN)."""
    if order != "none" and are_dotted_months(texts):
        numbers = np.full(len(texts), np.nan)
    plain = ~np.isnan(numbers)
    if order == "none":
        return Times(numbers if plain.any() else _labelled(texts), order=order)
    if len(texts) > 5_000 and not plain.any() and (many := _days_and_clocks(texts, order, where)):
        return many
    stamps = [
        None if is_plain and not 1.8e7 < number < 2.1e13 else parse_stamp(text)
        for text, number, is_plain in zip(texts, numbers.tolist(), plain.tolist(), strict=True)
    ]
    spelled = np.array([stamp is not None for stamp in stamps], bool)
    serial = (numbers >= _EXCEL_SERIALS[0]) & (numbers <= _EXCEL_SERIALS[1])
    if spelled.sum() <= (plain & ~spelled & ~serial).sum():
        return from_numbers(numbers) if plain.any() else Times(_labelled(texts))

    forms = Counter(stamp.form for stamp in stamps if stamp)
    commonest = forms.most_common(1)[0][0]
    if commonest in ("month", "clock", "named"):
        return _without_year([s if s and s.form == commonest else None for s in stamps], commonest)
    times = _dates(texts, stamps, order, where)
    return replace(times, values=np.where(serial, _from_serials(numbers), times.values))


def from_numbers(numbers: Array) -> Times:
    """Numbers stay numbers, unless all are Excel serials, Unix times or 202008-like periods."""
    seen = numbers[~np.isnan(numbers)]
    low, high = seen.min(initial=np.inf), seen.max(initial=-np.inf)
    undo = "If they are plain numbers, say so (--date-order none)."
    if _EXCEL_SERIALS[0] <= low <= high <= _EXCEL_SERIALS[1]:
        return Times(_from_serials(numbers), True, note=f"Times were read as Excel dates. {undo}")
    for unit in (1, 1000):
        if 6e8 * unit <= low <= high <= 2.5e9 * unit:
            return Times(numbers / unit, True, note=f"Times were read as Unix times. {undo}")
    if 190_001 <= low <= high <= 209_953 and np.isin(seen % 100, range(1, 54)).all():
        periods = [None if n != n else Stamp("period", divmod(int(n), 100)) for n in numbers]
        times = _dates([""] * len(periods), periods, None, "")
        return replace(times, note=f"Times were read as a year and a month or week. {undo}")
    return Times(numbers)


def _from_serials(numbers: Array) -> Array:
    return np.round((numbers - _EXCEL_EPOCH) * DAY)


def _days_and_clocks(texts: Sequence[str], order: str | None, where: str) -> Times | None:
    """The fast way where nearly every row has its own stamp: days and clocks recur apart."""
    split = pc.extract_regex(pa.array(texts, pa.string()), _DAY_AND_CLOCK)
    if split.null_count > len(texts) / 2:
        return None
    days = pc.coalesce(pc.struct_field(split, "day"), pa.array(texts)).dictionary_encode()
    clocks = pc.struct_field(split, "clock").fill_null("0:00").dictionary_encode()
    day_texts = days.dictionary.to_pylist()
    times = _dates(day_texts, [parse_stamp(text) for text in day_texts], order, where)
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


def seconds_of(year: int, month: int, day: int) -> float:
    try:
        return (date(year, month, day).toordinal() - _EPOCH) * DAY
    except (ValueError, OverflowError):
        return np.nan


def seconds_of_week(year: int, week: int) -> float:
    """The Monday of an ISO week."""
    try:
        return (date.fromisocalendar(year, week, 1).toordinal() - _EPOCH) * DAY
    except (ValueError, OverflowError):
        return np.nan


def _in_order(stamp: Stamp, order: str) -> float:
    parts = dict(zip(order, stamp.parts, strict=True))
    return seconds_of(full_year(parts["y"]), parts["m"], parts["d"])


def _dates(
    texts: Sequence[str], stamps: Sequence[Stamp | None], order: str | None, where: str
) -> Times:
    values = np.full(len(stamps), np.nan)
    weekly = any(stamp and stamp.form == "period" and stamp.parts[1] > 12 for stamp in stamps)
    styles = defaultdict(list)
    for position, stamp in enumerate(stamps):
        if stamp and stamp.form == "date":
            values[position] = seconds_of(*stamp.parts)
        elif stamp and stamp.form == "period":
            year, number = stamp.parts
            values[position] = (
                seconds_of_week(year, number) if weekly else seconds_of(year, number, 1)
            )
        elif stamp and stamp.form == "triple":
            styles[stamp.style].append((position, stamp))

    # Each spelling has its own order. Those that settle themselves go first, to help the rest.
    spellings = []
    for style, members in styles.items():
        positions = [position for position, _ in members]
        orders = [order] if order else ["dmy", "mdy", *["ymd"] * style.endswith("True")]
        readings = {o: np.array([_in_order(stamp, o) for _, stamp in members]) for o in orders}
        spelled = [texts[position] for position in positions]
        spellings.append((_possible(readings, spelled, where), positions, spelled))
    chosen = None
    for readings, positions, spelled in sorted(spellings, key=lambda spelling: len(spelling[0])):
        chosen = _choose_order(readings, values[~np.isnan(values)], spelled, where)
        values[positions] = readings[chosen]

    values += [stamp.seconds if stamp else 0 for stamp in stamps]
    offsets = np.array([stamp.offset if stamp else 0 for stamp in stamps], float)
    note = f"Dates were read {DATE_ORDERS[chosen].lower()}." if chosen else None
    if weekly:
        note = "Times were read as ISO weeks, each dated on its Monday."
    return Times(values, True, offsets, chosen, note)


def _possible(readings: dict[str, Array], texts: list[str], where: str) -> dict[str, Array]:
    """The distinct readings under which every date exists that exists under any."""
    valid = {order: ~np.isnan(values) for order, values in readings.items()}
    if len(readings) == 1:
        [(order, exists)] = valid.items()
        if exists.mean() < 0.9:
            raise InputError(
                f"{where}: {texts[np.argmin(exists)]!r} is no date if read "
                f"{DATE_ORDERS[order].lower()}. Choose another date order."
            )
        return readings
    usual = valid["dmy"] | valid["mdy"]
    if "ymd" in readings and valid["ymd"].sum() > usual.sum():
        return {"ymd": readings["ymd"]}
    possible = {order: readings[order] for order in ("dmy", "mdy") if valid[order][usual].all()}
    if "ymd" in readings and valid["ymd"].all():
        # 16.08.20 could be in 2016, but a series is not read so unless that makes it shorter.
        spans = [np.ptp(values) for values in possible.values()]
        if np.ptp(readings["ymd"]) < min(spans, default=np.inf):
            possible["ymd"] = readings["ymd"]
    if not possible:
        day_first, month_first = (texts[np.argmax(usual & ~valid[o])] for o in ("mdy", "dmy"))
        raise InputError(
            f"{where}: {day_first!r} has the day first, but {month_first!r} has the month first. "
            "Write all dates in one order."
        )
    return dict({values.tobytes(): (order, values) for order, values in possible.items()}.values())


def _choose_order(readings: dict[str, Array], known: Array, texts: list[str], where: str) -> str:
    if len(readings) == 1:
        return next(iter(readings))
    if len(known) > 1:
        spans = {o: np.ptp([*known, *values[~np.isnan(values)]]) for o, values in readings.items()}
        best, second = sorted(spans, key=spans.__getitem__)[:2]
        if spans[best] == np.ptp(known) < spans[second] or 2 * spans[best] < spans[second]:
            return best
    first, other = list(readings.values())[:2]
    rival = "year" if "ymd" in readings else "month"
    example = texts[np.argmax((first != other) & ~np.isnan(first))]
    raise ReadingQuestion(
        f"{where}: does {example!r} have the day or the {rival} first? The dates are ambiguous.",
        {
            f"{DATE_ORDERS[order]} ({_iso(np.nanmin(values))} to {_iso(np.nanmax(values))})": {
                "date_order": order
            }
            for order, values in readings.items()
        },
    )


def _iso(seconds: float) -> str:
    return date.fromordinal(_EPOCH + int(seconds // DAY)).isoformat()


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
