"""The ways to spell one time. What a single cell leaves open, `times` settles by the column."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

from rfq_core.data.reading.dates.names import MONTHS, WEEKDAYS, further_months, part_named
from rfq_core.data.reading.numbers import MISSING
from rfq_core.data.reading.words import QUARTER, WEEK, YEAR, fold

_FILLERS = WEEKDAYS | {"st", "nd", "rd", "th", "of", "de", "del", "er", "o", "г", "р", "r", "feira"}
# The words of a spelled week, run together, by the calendar that they suggest.
_WEEK_MARKS = {
    "cdc": re.compile("(mmwr|cdc|epi|epidemiological)(week|wk|w)?|ew|se|semanaepi.*"),
    "iso": re.compile("(iso)?(w|kw|cw|woche|s|semaine|settimana|v|vecka|u|uge|uke)|isoweek"),
    "": re.compile(f"({'|'.join(YEAR)}|y)?({'|'.join(WEEK)}|w|sem)(of|de)?|年第?[周週]"),
}
_QUARTER_MARKS = QUARTER | {"q", "t", "k"}

_CLOCK = re.compile(
    r"(?:^|[t\s,_]+|(?<=\d{4}):)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?\s?m\.?)?\s*"
    r"(?:z|utc|gmt|uhr|[a-z]{1,3}t)?\s*(?:([+-])(\d\d):?(\d\d)?)?(?=$|\s\d{4}$)"
)
_COMPACT = re.compile(r"((?:18|19|20)\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)?z?)?")
_TRIPLE = re.compile(r"(\d{1,4})\s?([-/._ ])\s?(\d{1,2})\s?[-/._ ]\s?(\d{1,4})\.?")
_PERIOD = re.compile(r"([12]\d{3})[-/_ ](\d{1,2})|(\d{1,2})[-/.]([12]\d{3})")
_SEASON = re.compile(r"((?:19|20)\d\d) ?[-/–] ?(?:19|20)?(\d\d)")
# A date after words on its week, as in "Week ending 12 Sep 2020" or "Week 37 (07/09/2020)".
_INTRODUCED = re.compile(
    r"(?:(?:week|wk|period)[ _](?:end|begin|start|commenc|of)[a-z]*|w/?[ec]|semaine du|semana del?"
    r"|woche vom|[a-z]+ ?\d\d?(?= ?\())[\s_:.(]+([^()]+)\)?"
)
_RANGE = re.compile(r" (?:-|to|bis|au|al?) |(?<=-\d\d)/(?=\d{4}-)|(?<=^\d)-|(?<=^\d\d)-")
_NUMBERED = re.compile(r"(\D*?)[\s_.]*((?:(?<![^\s_])-)?\d+(?:[.,]\d+)?)\s*(\D{0,12})")


class Stamp(NamedTuple):
    """One spelled time. `form` says what `parts` holds:

    date: year, month, day. triple: three numbers in an order yet unknown, spelled in `style`.
    period: a year, and a month or a week. named: a month, and a day or a short year.
    week: a year and a week, with the calendar that it suggests as `style`. month: a month.
    clock: nothing.
    """

    form: str
    parts: tuple[int, ...] = ()
    seconds: float = 0.0
    offset: int = 0
    style: str = ""


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < 50 else 1900)


@lru_cache(maxsize=20_000)
def parse_stamp(text: str) -> Stamp | None:
    """Read a date, week, month or time of day. Plain numbers other than 20200816 give None.

    >>> parse_stamp("16. März 2020").parts, parse_stamp("2020-W33").parts
    ((2020, 3, 16), (2020, 33))
    """
    if len(text) > 60:
        return None
    text = re.sub("[‐‑–−]", "-", fold(text)).strip().lstrip("'")
    seconds, offset = 0.0, 0
    if ":" in text and (clock := _CLOCK.search(text)):
        hour, minute, second, half, sign, zone_hour, zone_minute = clock.groups()
        if not _is_clock(int(hour), int(minute), int((second or "0")[:2])):
            return None
        hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        seconds = hours * 3600 + int(minute) * 60 + float((second or "0").replace(",", "."))
        if sign:
            offset = int(sign + "1") * (int(zone_hour) * 3600 + int(zone_minute or 0) * 60)
        text = text[: clock.start()] + text[clock.end() :]
        if not text:
            return Stamp("clock", seconds=seconds)
    try:
        stamp = _parse_day(text) or _parse_span(text)
    except (ValueError, OverflowError):
        return None
    return stamp and stamp._replace(seconds=stamp.seconds + seconds, offset=offset)


def _is_clock(hour: int, minute: int, second: int) -> bool:
    return (hour, minute, second) <= (24, 0, 0) and minute < 60 and second <= 60


def _parse_day(text: str) -> Stamp | None:
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups())
        if not _is_clock(hour, minute, second):
            return None
        return _on(date(year, month, day))._replace(seconds=hour * 3600 + minute * 60 + second)
    if period := _PERIOD.fullmatch(text):
        year, number = int(period[1] or period[4]), int(period[2] or period[3])
        return Stamp("period", (year, number)) if number <= 53 else None

    words = re.findall(r"[^\W\d_]+", text)
    numbers = re.findall(r"[0-9]+", text)
    if WEEKDAYS.issuperset(words) and (triple := _TRIPLE.search(text)) and len(numbers) == 3:
        first, separator, middle, last = triple.groups()
        if len(first) == 4 and len(last) <= 2:
            return _on(date(int(first), int(middle), int(last)))
        if len(first) > 2 or len(last) not in (2, 4):
            return None
        style = f"{separator}{len(first) == 2 and len(last) == 2}"
        return Stamp("triple", (int(first), int(middle), int(last)), style=style)
    return _parse_worded(words, numbers) if words and len(numbers) <= 3 else None


def _parse_span(text: str) -> Stamp | None:
    """A week that is named by one of its days, or a range, which is dated on its first day."""
    if introduced := _INTRODUCED.fullmatch(text):
        text = introduced[1]
    *earlier, later = _RANGE.split(text, maxsplit=1)
    last = _parse_day(later) if earlier or introduced else None
    if not last or last.form not in ("date", "triple"):
        return None
    first = _parse_day(earlier[0]) if earlier else last
    if first and first.form == last.form:
        return first
    # In "28 Dec - 3 Jan 2021" the start leaves out what the end tells.
    numbers = re.findall(r"[0-9]+", earlier[0])
    if last.form != "date" or len(numbers) != 1:
        return None
    days = (date(*last.parts) - timedelta(back) for back in range(28))
    starts = (day for day in days if day.day == int(numbers[0]))
    return next((_on(day) for day in starts if not first or first.parts[0] == day.month), None)


def _parse_worded(words: list[str], numbers: list[str]) -> Stamp | None:
    years = [int(number) for number in numbers if len(number) == 4 and number[0] in "12"]
    rest = [int(number) for number in numbers if len(number) <= 2]
    if len(years) + len(rest) < len(numbers) or len(years) > 1:
        return None
    if words == ["w"] and list(map(len, numbers)) == [2, 2]:  # 20-W37
        years = [full_year(rest.pop(0))]
    if years and rest:
        for calendar, marks in _WEEK_MARKS.items():
            if marks.fullmatch("".join(words)):
                if rest[1:]:
                    return _on(date.fromisocalendar(years[0], *rest))
                return Stamp("week", (years[0], rest[0]), style=calendar)
        if len(words) == len(rest) == 1 and words[0] in _QUARTER_MARKS:
            return _on(date(years[0], 3 * rest[0] - 2, 1))
        if words[0] in ("年", fold("년")) or words in (["m"], ["mm"], ["m", "d"]):
            return _on(date(years[0], rest[0], rest[1] if rest[1:] else 1))

    # A weekday comes before the month, and may be spelled like one: "mar. 3 mars".
    known = MONTHS
    if years and len(rest) == 1 and len(words) <= 2 and known.keys().isdisjoint(words):
        known = further_months()
    months = [word for word in words if word in known]
    if not months or not _FILLERS.issuperset(set(words) - {months[-1]}):
        return None
    month = known[months[-1]]
    if years:
        return _on(date(years[0], month, rest[0] if rest else 1)) if len(rest) < 2 else None
    if len(rest) == 2:
        return _on(date(full_year(rest[1]), month, rest[0]))
    if len(rest) == 1:
        return Stamp("named", (month, rest[0]), style=str(len(numbers[0])))
    return None if rest else Stamp("month", (month,))


def season_start(text: str) -> int | None:
    """The first year of a season or a financial year, such as 2014-15."""
    found = _SEASON.fullmatch(text)
    return int(found[1]) if found and (int(found[1]) + 1) % 100 == int(found[2]) else None


def noted_year(text: str) -> str | None:
    """The year in `2019 (provisional)`, `2020p` or `2021¹`."""
    found = re.fullmatch(r"((?:19|20)\d\d) ?([(\[].*[)\]]|\d?[*†¹²³⁴]+|[pre])", text)
    return found[1] if found else None


def part_spelled(texts: Sequence[str]) -> str | None:
    """The part of a year that labels such as `Jan`, `M01`, `Q3` or `Week 7` all count."""
    parts: set[str | None] = set()
    for text in texts[:12]:
        mark = fold(split[0]) if (split := numbered(text)) else ""
        if mark == "m" or ((stamp := parse_stamp(text)) and stamp.form == "month"):
            parts.add("month")
        else:
            parts.add({"w": "week", "q": "quarter"}.get(mark) or part_named(mark))
    return parts.pop() if len(parts) == 1 and parts.isdisjoint({"year", "day"}) else None


def share_of_stamps(texts: Sequence[str]) -> float:
    filled = [text for text in texts if text.lower() not in MISSING]
    return sum(parse_stamp(text) is not None for text in filled) / max(len(filled), 1)


def numbered(text: str) -> tuple[str, float] | None:
    """Split a label such as `Day 3` or `cca_12` into its words and its number."""
    if len(text) > 100 or not (found := _NUMBERED.fullmatch(text)):
        return None
    stem = f"{found[1]} {found[3]}".strip(" _.-()[]")
    return stem, float(found[2].replace(",", "."))


def _on(day: date) -> Stamp:
    return Stamp("date", (day.year, day.month, day.day))
