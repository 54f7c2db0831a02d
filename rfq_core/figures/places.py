"""Recognising subjects as places, so that they can be put on a map."""

import re

import numpy as np
import pandas as pd

from rfq_core.data import places

# A map with most of its subjects missing would mislead.
_SHARE_OF_STATES, _SHARE_OF_COUNTRIES, _ENOUGH_COUNTRIES = 0.85, 0.5, 30


def us_states(subjects: pd.Index) -> pd.Series | None:
    """The postal code of each subject that is a US state, or None if they are something else."""
    codes = _found(places.us_states(list(map(str, subjects))), subjects)
    return codes if len(codes) >= _SHARE_OF_STATES * len(subjects) else None


def countries(subjects: pd.Index, attributes: pd.DataFrame) -> pd.Series | None:
    """Each subject's three-letter country code, from its name or else from an attribute."""
    texts = attributes.select_dtypes(exclude="number").reindex(subjects).astype("str").fillna("")
    # A province, "Canada / Ontario", would paint its whole country.
    whole = ~subjects.astype(str).str.contains(" / ")
    columns = [subjects.astype(str), *(texts[name] for name in texts)]
    found = (_found(places.countries(list(column[whole])), subjects[whole]) for column in columns)
    codes = max(found, key=len)
    return (
        codes if len(codes) >= min(_SHARE_OF_COUNTRIES * len(subjects), _ENOUGH_COUNTRIES) else None
    )


def _found(codes: list[str], subjects: pd.Index) -> pd.Series:
    series = pd.Series(codes, subjects, dtype="str")
    return series[(series != "") & ~series.duplicated(keep=False)]


def coordinates(subjects: pd.Index, attributes: pd.DataFrame) -> pd.DataFrame | None:
    """The subjects' latitude and longitude, if their attributes hold them."""
    numbers = attributes.select_dtypes("number").reindex(subjects)
    north = _column_called(numbers, r"(n\W?)?lat(itude)?", limit=90)
    east = _column_called(numbers, r"([ew]\W?)?(lon|lng|long|longitude)_?", limit=360)
    if north is None or east is None:
        return None
    sign = -1 if east.lower().startswith("w") else 1
    points = pd.DataFrame({"latitude": numbers[north], "longitude": sign * numbers[east]}).dropna()
    return points if len(points) else None


def _column_called(numbers: pd.DataFrame, pattern: str, limit: float) -> str | None:
    for name in numbers:
        if re.fullmatch(pattern, str(name), re.IGNORECASE) and np.abs(numbers[name]).max() <= limit:
            return name
    return None
