"""The ways to spell one time. What a single cell leaves open, `times` settles by the column."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from rfq_core.data.reading.words import fold

_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari jänner styczeń stycznia ocak январь "
    "января tammikuuta ianuarie",
    "february februar février febrero febbraio fevereiro februari luty lutego şubat февраль "
    "февраля helmikuuta februarie",
    "march märz maerz mrz mars marzo março maart mrt marts maret marzec marca mart марта "
    "maaliskuuta martie",
    "april avril abril aprile kwiecień kwietnia nisan апрель апреля huhtikuuta aprilie",
    "may mai mayo maggio maio mei maja mayıs май мая toukokuuta",
    "june juni juin junio giugno junho czerwiec czerwca haziran июнь июня kesäkuuta iunie",
    "july juli juillet julio luglio julho lipiec lipca temmuz июль июля heinäkuuta iulie",
    "august août agosto augustus augusti agustus sierpień sierpnia ağustos августа elokuuta",
    "september septembre septiembre setiembre settembre setembro wrzesień września eylül "
    "сентябрь сентября syyskuuta septembrie",
    "october oktober octobre octubre ottobre outubro październik października ekim октябрь "
    "октября lokakuuta octombrie",
    "november novembre noviembre novembro listopada kasım ноябрь ноября marraskuuta noiembrie",
    "december dezember décembre diciembre dicembre dezembro desember grudzień grudnia aralık "
    "декабрь декабря joulukuuta decembrie",
)
# Later entries win, so that an abbreviation two languages share keeps its commoner meaning.
_MONTHS = {
    name[:length]: month
    for month, names in reversed(list(enumerate(_MONTH_NAMES, 1)))
    for name in fold(names).split()
    for length in range(3, len(name) + 1)
}
_WEEKDAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch donnerstag "
    "freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes martes "
    "miércoles jueves viernes sábado domingo lunedì martedì mercoledì giovedì venerdì sabato "
    "domenica segunda terça quarta quinta sexta maandag dinsdag woensdag donderdag vrijdag "
    "zaterdag zondag"
)
WEEKDAYS = frozenset(
    name[:length] for name in fold(_WEEKDAY_NAMES).split() for length in range(2, len(name) + 1)
)
_FILLERS = WEEKDAYS | {"st", "nd", "rd", "th", "of", "de", "del", "er", "o", "г", "r", "feira"}
_WEEK_MARKS = frozenset(
    [
        "w",
        "wk",
        "week",
        "kw",
        "cw",
        "woche",
        "s",
        "se",
        "sem",
        "semaine",
        "semana",
        "settimana",
        "v",
    ]
)
_QUARTER_MARKS = frozenset(["q", "qtr", "quarter", "t", "k"])

_CLOCK = re.compile(
    r"(?:^|[t\s,_]+|(?<=\d{4}):)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?\s?m\.?)?\s*"
    r"(?:z|utc|gmt|uhr|[a-z]{1,3}t)?\s*(?:([+-])(\d\d):?(\d\d)?)?(?=$|\s\d{4}$)"
)
_COMPACT = re.compile(r"((?:18|19|20)\d\d)(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)?z?)?")
_TRIPLE = re.compile(r"(\d{1,4})\s?([-/._ ])\s?(\d{1,2})\s?[-/._ ]\s?(\d{1,4})\.?")
_PERIOD = re.compile(r"([12]\d{3})[-/_](\d{1,2})|(\d{1,2})[-/.]([12]\d{3})")


class Stamp(NamedTuple):
    """One spelled time. `form` says what `parts` holds:

    date: year, month, day. triple: three numbers in an order yet unknown, spelled in `style`.
    period: a year, and a month or a week. named: a month, and a day or a short year.
    month: a month. clock: nothing.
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
    ((2020, 3, 16), (2020, 8, 10))
    """
    if len(text) > 60:
        return None
    text = re.sub("[‐‑–−]", "-", fold(text)).strip().lstrip("'")
    seconds, offset = 0.0, 0
    if ":" in text and (clock := _CLOCK.search(text)):
        hour, minute, second, half, sign, zone_hour, zone_minute = clock.groups()
        hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
        seconds = hours * 3600 + int(minute) * 60 + float((second or "0").replace(",", "."))
        if sign:
            offset = int(sign + "1") * (int(zone_hour) * 3600 + int(zone_minute or 0) * 60)
        text = text[: clock.start()] + text[clock.end() :]
        if not text:
            return Stamp("clock", seconds=seconds)
    try:
        stamp = _parse_day(text)
    except (ValueError, OverflowError):
        return None
    return stamp and stamp._replace(seconds=stamp.seconds + seconds, offset=offset)


def _parse_day(text: str) -> Stamp | None:
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = (int(part or 0) for part in compact.groups())
        return _on(date(year, month, day))._replace(seconds=hour * 3600 + minute * 60 + second)
    if period := _PERIOD.fullmatch(text):
        year, number = int(period[1] or period[4]), int(period[2] or period[3])
        return Stamp("period", (year, number)) if 1 <= number <= 53 else None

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


def _parse_worded(words: list[str], numbers: list[str]) -> Stamp | None:
    years = [int(number) for number in numbers if len(number) == 4 and number[0] in "12"]
    rest = [int(number) for number in numbers if len(number) <= 2]
    if len(years) + len(rest) < len(numbers) or len(years) > 1:
        return None
    if years and rest:
        if len(words) == 1 and words[0] in _WEEK_MARKS:
            return _on(date.fromisocalendar(years[0], rest[0], rest[1] if rest[1:] else 1))
        if len(words) == len(rest) == 1 and words[0] in _QUARTER_MARKS:
            return _on(date(years[0], 3 * rest[0] - 2, 1))
        if words[0] in ("年", fold("년")) or words in (["m"], ["m", "d"]):
            return _on(date(years[0], rest[0], rest[1] if rest[1:] else 1))

    # A weekday comes before the month, and may be spelled like one: "mar. 3 mars".
    months = [word for word in words if word in _MONTHS]
    if not months or not _FILLERS.issuperset(set(words) - {months[-1]}):
        return None
    month = _MONTHS[months[-1]]
    if years:
        return _on(date(years[0], month, rest[0] if rest else 1)) if len(rest) < 2 else None
    if len(rest) == 2:
        return _on(date(full_year(rest[1]), month, rest[0]))
    if len(rest) == 1:
        return Stamp("named", (month, rest[0]), style=str(len(numbers[0])))
    return None if rest else Stamp("month", (month,))


def _on(day: date) -> Stamp:
    return Stamp("date", (day.year, day.month, day.day))
