"""Recognising subjects as places, so that they can be put on a map."""

import re
from functools import cache

import numpy as np
import pandas as pd
from plotly.data import gapminder

# fmt: off
US_STATES = {
    "AL": "Alabama", "AK": "Alaska", "AZ": "Arizona", "AR": "Arkansas", "CA": "California",
    "CO": "Colorado", "CT": "Connecticut", "DE": "Delaware", "DC": "District of Columbia",
    "FL": "Florida", "GA": "Georgia", "HI": "Hawaii", "ID": "Idaho", "IL": "Illinois",
    "IN": "Indiana", "IA": "Iowa", "KS": "Kansas", "KY": "Kentucky", "LA": "Louisiana",
    "ME": "Maine", "MD": "Maryland", "MA": "Massachusetts", "MI": "Michigan", "MN": "Minnesota",
    "MS": "Mississippi", "MO": "Missouri", "MT": "Montana", "NE": "Nebraska", "NV": "Nevada",
    "NH": "New Hampshire", "NJ": "New Jersey", "NM": "New Mexico", "NY": "New York",
    "NC": "North Carolina", "ND": "North Dakota", "OH": "Ohio", "OK": "Oklahoma", "OR": "Oregon",
    "PA": "Pennsylvania", "RI": "Rhode Island", "SC": "South Carolina", "SD": "South Dakota",
    "TN": "Tennessee", "TX": "Texas", "UT": "Utah", "VT": "Vermont", "VA": "Virginia",
    "WA": "Washington", "WV": "West Virginia", "WI": "Wisconsin", "WY": "Wyoming",
    "AS": "American Samoa", "GU": "Guam", "MP": "Northern Mariana Islands", "PR": "Puerto Rico",
    "VI": "Virgin Islands",
}
# fmt: on
_STATE_CODES = {text.lower(): code for code, name in US_STATES.items() for text in (code, name)}
# Many two-letter country codes are also state codes, so nearly all subjects must be states.
_SHARE_OF_STATES = 0.85
# The list that countries are recognised by has the 142 larger ones only.
_SHARE_OF_COUNTRIES = 0.5
_ENOUGH_COUNTRIES = 30


def us_states(subjects: pd.Index) -> pd.Series | None:
    """The postal code of each subject that is a US state, or None if they are something else."""
    codes = pd.Series(_spelled_out(subjects).str.lower().map(_STATE_CODES), subjects).dropna()
    return codes if len(codes) >= _SHARE_OF_STATES * len(subjects) and codes.is_unique else None


def countries(subjects: pd.Index, attributes: pd.DataFrame) -> pd.Series | None:
    """Each subject's three-letter country code or else its name, or None if they are no countries.

    The series is named after what it holds: "ISO-3" or "country names".
    """
    names, codes = _known_countries()
    enough = min(_SHARE_OF_COUNTRIES * len(subjects), _ENOUGH_COUNTRIES)
    texts = attributes.select_dtypes(exclude="number").reindex(subjects)
    for column in [subjects.to_series(), *(texts[name] for name in texts)]:
        found = column.dropna()
        if found.is_unique and column.isin(codes).sum() >= enough:
            return found.rename("ISO-3")
    spelled = pd.Series(_spelled_out(subjects), subjects, name="country names")
    if spelled.str.lower().isin(names).sum() < enough:
        return None
    # A province, "Canada / Ontario", would paint its whole country.
    return spelled[~spelled.str.contains(" / ")]


def coordinates(subjects: pd.Index, attributes: pd.DataFrame) -> pd.DataFrame | None:
    """The subjects' latitude and longitude, if their attributes hold them."""
    numbers = attributes.select_dtypes("number").reindex(subjects)
    north = _column_called(numbers, r"(n\W?)?lat(itude)?", limit=90)
    east = _column_called(numbers, r"([ew]\W?)?(lon|lng|long|longitude)_?", limit=360)
    if north is None or east is None:
        return None
    sign = -1 if east.lower().startswith("w") else 1
    places = pd.DataFrame({"latitude": numbers[north], "longitude": sign * numbers[east]}).dropna()
    return places if len(places) else None


def _column_called(numbers: pd.DataFrame, pattern: str, limit: float) -> str | None:
    for name in numbers:
        if re.fullmatch(pattern, str(name), re.IGNORECASE) and np.abs(numbers[name]).max() <= limit:
            return name
    return None


def _spelled_out(subjects: pd.Index) -> pd.Index:
    return subjects.astype(str).str.replace("_", " ").str.strip(" *")


@cache
def _known_countries() -> tuple[frozenset[str], frozenset[str]]:
    table = gapminder()
    return frozenset(table["country"].str.lower()), frozenset(table["iso_alpha"])
