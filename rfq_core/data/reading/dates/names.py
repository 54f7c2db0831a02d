"""What months, weekdays and the parts of a date are called."""

import re
from functools import cache, lru_cache

from rfq_core.data.reading import words
from rfq_core.data.reading.words import fold

# Every header is looked up here, so the usual languages do not wait for Babel to load.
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
MONTHS = {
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
_FURTHER_LANGUAGES = "cs sk sl hu el uk bg lt lv et ca fi is he ar hi"

# The finest part comes first, since "year_week" and "day of month" are a week and a day.
_PARTS = {
    "day": words.DAY | {"doy", "yday", "mday"},
    "week": words.WEEK | {"ew", "woy", "vecko", "週", "周", "週別", "周次", fold("주차")},
    "month": words.MONTH | {"mo", "mth"},
    "quarter": words.QUARTER,
    "year": words.YEAR,
}
_QUALIFIERS = (
    "mmwr|cdc|epi|epidemiological|epidemiologica|iso|calendar|kalender|melde|berichts|current|"
    "report|reporting|onset|of|the|de|du|la|number|nummer|numero|num|no|nr|n|year|yr|jahr|"
    "month"
)


@cache
def further_months() -> dict[str, int]:
    """The whole names of months in more languages."""
    from babel.dates import get_month_names

    return {
        fold(name).split()[-1]: month
        for language in _FURTHER_LANGUAGES.split()
        for context in ("format", "stand-alone")
        for month, name in get_month_names("wide", context, language).items()
    }


@lru_cache(maxsize=4096)
def part_named(header: str, loosely: bool = False) -> str | None:
    """The part of a date that a header names. `loosely` lets any other words stand beside it.

    >>> part_named("MMWR Week"), part_named("dayofmonth"), part_named("cases per week")
    ('week', 'day', None)
    """
    tokens = words.tokens(header)
    joined = "".join(tokens)
    if re.search("weekday|dayofweek|dayoftheweek", joined) or len(joined) > 40:
        return None
    for part, names in _PARTS.items():
        if _plain_header(part).fullmatch(joined) or (loosely and not names.isdisjoint(tokens)):
            return part
    return None


@cache
def _plain_header(part: str) -> re.Pattern[str]:
    return re.compile(f"({_QUALIFIERS})*({'|'.join(_PARTS[part])})({_QUALIFIERS})*")
