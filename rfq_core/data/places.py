"""Recognising countries and US states by name or code, for joins and for the map."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import cache

from rfq_core.data.names import fold

# Each state's FIPS code, postal code and name.
_STATES = """
01 AL Alabama; 02 AK Alaska; 04 AZ Arizona; 05 AR Arkansas; 06 CA California; 08 CO Colorado;
09 CT Connecticut; 10 DE Delaware; 11 DC District of Columbia; 12 FL Florida; 13 GA Georgia;
15 HI Hawaii; 16 ID Idaho; 17 IL Illinois; 18 IN Indiana; 19 IA Iowa; 20 KS Kansas;
21 KY Kentucky; 22 LA Louisiana; 23 ME Maine; 24 MD Maryland; 25 MA Massachusetts;
26 MI Michigan; 27 MN Minnesota; 28 MS Mississippi; 29 MO Missouri; 30 MT Montana;
31 NE Nebraska; 32 NV Nevada; 33 NH New Hampshire; 34 NJ New Jersey; 35 NM New Mexico;
36 NY New York; 37 NC North Carolina; 38 ND North Dakota; 39 OH Ohio; 40 OK Oklahoma;
41 OR Oregon; 42 PA Pennsylvania; 44 RI Rhode Island; 45 SC South Carolina; 46 SD South Dakota;
47 TN Tennessee; 48 TX Texas; 49 UT Utah; 50 VT Vermont; 51 VA Virginia; 53 WA Washington;
54 WV West Virginia; 55 WI Wisconsin; 56 WY Wyoming; 60 AS American Samoa; 66 GU Guam;
69 MP Northern Mariana Islands; 72 PR Puerto Rico; 78 VI Virgin Islands
"""
_STATE_ROWS = [entry.strip().split(" ", 2) for entry in _STATES.split(";")]
US_STATES = {postal: name for _, postal, name in _STATE_ROWS}
_OTHER_STATE_NAMES = {
    "DC": "Washington DC",
    "NY": "New York State",
    "VI": "US Virgin Islands|United States Virgin Islands",
    "MP": "Commonwealth of the Northern Mariana Islands",
}
# What publishers write, and neither ISO 3166 nor the Unicode CLDR lists.
_OTHER_COUNTRY_NAMES = {
    "CIV": "Ivory Coast",
    "COD": "DR Congo|DRC|Zaire",
    "GBR": "UK|Great Britain",
    "GRC": "EL",
    "LAO": "Lao PDR",
    "MAC": "Macau",
    "MKD": "Macedonia",
    "MMR": "Burma",
    "PSE": "Palestine|West Bank and Gaza|occupied Palestinian territory",
    "SWZ": "Swaziland",
    "TLS": "East Timor|Timor",
    "TUR": "Turkey",
    "VAT": "Holy See|Vatican",
    "XKX": "Kosovo|XK|XKX|XKK|RKS|OWID_KOS",
}
_SHORT_WORDS = {"st": "saint", "rep": "republic", "dem": "democratic", "fed": "federated"}
_OTHER_LANGUAGES = ("de", "fr", "es", "pt", "it", "nl", "ru")
# Lists of places hold regions, cities and ships too. But short codes collide: half of the
# codes of US states, Swiss cantons and Brazil's states are also those of countries.
_SHARE_OF_NAMES, _SHARE_OF_CODES = 0.5, 0.85
_MANY_NAMES = 25
# Wider than a country or a state, as their publishers list them.
_ABOVE_COUNTRIES = re.compile(
    r"^(world|global|owid_(?!kos|cyn)|e[ua]_?\d\d|eu$|eu/eea|euro(pe|pean union| area|zone)\b)"
    r"|\bincome\b|^(asia|africa|oceania|(north|south|latin) america)\b"
)
_ABOVE_STATES = re.compile(
    r"u\.?s\.?a?|(non-)?u\.?s\.? (residents|territories)|united states|nat|(hhs ?|region )\d+"
    r"|new england|mountain|pacific|(mid\.|middle|s\.|south) atlantic"
    r"|([ew]\.[ns]\.|(east|west) (north|south)) central|(northeast|midwest|south|west)( region)?"
)


def us_states(labels: Sequence[str], header: str = "") -> list[str]:
    """Each label's postal code, or "". All are "" unless the labels are mostly states.

    >>> us_states(["Ohio", "new_york", "US-TX", "Guam", "Atlantis"])
    ['OH', 'NY', 'TX', 'GU', '']
    """
    return _recognised(labels, _state_codes, "fips" in header.lower())


def countries(labels: Sequence[str], header: str = "") -> list[str]:
    """Each label's ISO 3166 three-letter code, or "". All are "" unless most are countries.

    >>> countries(["Russian Federation", "Korea, South", "Ukraine", "World"])
    ['RUS', 'KOR', 'UKR', '']
    """
    numbered = re.search("iso|m49", header.lower()) is not None
    found = _recognised(labels, _country_codes, numbered)
    return found if any(found) else _recognised(labels, _translated_countries, False)


def aggregates(labels: Sequence[str]) -> list[str]:
    """The continents and income groups among countries, or the regions among US states.

    >>> aggregates(["Chad", "Asia", "Peru", "Cuba"]), aggregates(["OHIO", "PACIFIC", "UTAH"])
    (['Asia'], ['PACIFIC'])
    """
    wide = {label for label in labels if _ABOVE_STATES.fullmatch(label.lower())}
    if wide and any(us_states([label for label in labels if label not in wide])):
        among_countries = len(labels) > 100 and any(countries(labels))
        return [] if among_countries else [label for label in labels if label in wide]
    wide = {label for label in labels if _ABOVE_COUNTRIES.search(label.lower())}
    if wide and any(countries([label for label in labels if label not in wide])):
        return [label for label in labels if label in wide or _key(label) in _regions()]
    return []


def _recognised(
    labels: Sequence[str], table: Callable[[], Mapping[str, str]], numbered: bool
) -> list[str]:
    filled = [label for label in labels if label]
    are_numbers = sum(map(str.isdigit, filled)) > len(filled) / 2
    are_codes = sum(len(label) <= 3 for label in filled) > len(filled) / 2
    if not filled or (are_numbers and len(filled) < 5 and not numbered):
        return [""] * len(labels)
    known = table()
    found = ["" if " / " in label else known.get(_key(label), "") for label in labels]
    taken = set(found)
    for at, label in enumerate(labels):  # As in "Egypt, Arab Rep." or "Kosovo[1]".
        start = re.split(r"[,(\[]", label)[0]
        if not found[at] and start != label and len(start) > 3 and " / " not in label:
            found[at] = "" if (code := known.get(_key(start), "")) in taken else code
    missed = [label for label, code in zip(labels, found, strict=True) if label and not code]
    if are_numbers and not numbered and len(found) < 100:
        # Most of the numbers from 1 to 50 are codes of states, but 3, 7 and 14 are not.
        enough = not any(label.isdigit() and int(label) for label in missed)
    elif are_codes or are_numbers:
        enough = 1 - len(missed) / len(filled) >= _SHARE_OF_CODES
    else:
        needed = _SHARE_OF_NAMES * sum(" / " not in label for label in filled)
        enough = len(filled) - len(missed) >= min(needed, _MANY_NAMES)
    return found if enough else [""] * len(labels)


def _key(name: str) -> str:
    """The words of a name in any order, so that "Korea, South" is "South Korea"."""
    parts = re.findall(r"[^\W_]+", re.sub(r"['’]|(?<=\b\w)\.", "", fold(name)))
    kept = [_SHORT_WORDS.get(part, part) for part in parts] if len(parts) > 1 else parts
    key = " ".join(sorted(set(kept) - {"the", "of", "and"} or kept))
    return key.lstrip("0") if key.isdigit() else key


def _with_others(names: dict[str, str], others: Mapping[str, str]) -> dict[str, str]:
    return names | {_key(name): code for code, text in others.items() for name in text.split("|")}


@cache
def _state_codes() -> dict[str, str]:
    names = {
        _key(text): postal
        for fips, postal, name in _STATE_ROWS
        for text in (fips, f"{fips}000", postal, f"US-{postal}", name)
    }
    return _with_others(names, _OTHER_STATE_NAMES)


@cache
def _country_codes() -> dict[str, str]:
    import pycountry

    fields = ("alpha_2", "alpha_3", "numeric", "name", "official_name", "common_name")
    official = {
        _key(text): country.alpha_3
        for country in pycountry.countries
        for text in (dict(country).get(field) for field in fields)
        if text
    }
    return _with_others(_everyday_names("en") | official, _OTHER_COUNTRY_NAMES)


@cache
def _translated_countries() -> dict[str, str]:
    return {key: code for each in _OTHER_LANGUAGES for key, code in _everyday_names(each).items()}


def _everyday_names(language: str) -> dict[str, str]:
    import pycountry
    from babel import Locale

    names = Locale(language).territories
    return {_key(names[country.alpha_2]): country.alpha_3 for country in pycountry.countries}


@cache
def _regions() -> frozenset[str]:
    from babel import Locale

    names = Locale("en").territories
    wide = (name for code, name in names.items() if code.isdigit() or code in ("EU", "EZ"))
    return frozenset(map(_key, wide)) - {"micronesia"}
