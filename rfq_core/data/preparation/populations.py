"""The people behind a rate: a number a subject, or one for each year, in the file's own unit."""

import re

import numpy as np
import pandas as pd

from rfq_core.data.preparation.timeline import as_numbers, span_label
from rfq_core.errors import InputError

_UNITS = {
    1e6: r"millions?|millones|milhões|milioni|millionen|mio|mln|1,?000,?000s?",
    1e3: r"thousands?|milliers|miles|milhares|migliaia|tausend|tsd|1[,. ]?000s?|['’]?000s?|k",
}


def unit_of(name: str) -> float:
    """The people that 1 stands for in a column of this name.

    >>> [unit_of(name) for name in ("population (thousands)", "PopMillions", "pop_2000")]
    [1000.0, 1000000.0, 1.0]
    """
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|_|(?<=\b[x×])(?=\d)", " ", name)
    found = (unit for unit, words in _UNITS.items() if re.search(rf"(?i)\b({words})\b", text))
    return next(found, 1.0)


def is_by_year(grid: pd.Index) -> bool:
    if isinstance(grid, pd.DatetimeIndex):
        return False
    years = grid.to_numpy(float)
    return bool(((years >= 1750) & (years <= 2200) & (years % 1 == 0)).all())


def at_times(sizes: pd.DataFrame, grid: pd.Index, name: str) -> pd.DataFrame:
    """Each subject's latest population at each time, and before there is one, its first."""
    own, dated = sizes.columns, isinstance(grid, pd.DatetimeIndex)
    if isinstance(grid, pd.DatetimeIndex) and is_by_year(own):
        known, wanted = own.to_numpy(float), grid.year.to_numpy(float)
    elif isinstance(own, pd.DatetimeIndex) and is_by_year(grid):
        known, wanted = own.year.to_numpy(float), grid.to_numpy(float)
    else:
        known, wanted = as_numbers(own), as_numbers(grid)
        other_kind = dated != isinstance(own, pd.DatetimeIndex)
        if other_kind or (is_by_year(own) and not 1750 <= wanted[0] <= 2200):
            raise InputError(
                f"{name} runs from {span_label(own)}, and the counts from {span_label(grid)}, so "
                "the two cannot be matched. Give one population a subject."
            )
    latest = np.maximum(np.searchsorted(known, wanted, side="right") - 1, 0)
    return sizes.ffill(axis=1).bfill(axis=1).iloc[:, latest].set_axis(grid, axis=1)
