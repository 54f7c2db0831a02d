"""The steps that suit one variable."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from rfq_core.analysis.suggest.kinship import (
    CASES,
    DEATHS,
    HOSPITAL,
    words_of,
)
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Steps, looks_cumulative
from rfq_core.data.preparation.gaps import is_sparse
from rfq_core.data.preparation.timeline import as_numbers

_COUNTED = re.compile(rf"{DEATHS}|{HOSPITAL}|{CASES}|\btest|\bicu\b|positive|visits|doses|recover")
_RATE = re.compile(r"\b(per|rate|pct|percent|index|\d+k)\b|in[cz]iden")
_POPULATION = re.compile(r"^pop(?!ular)|population|einwohner|bevo?e?lkerung|habitant|po[bp]u?lac")
SAMPLED_SUBJECTS = 200


def suggest_steps(table: pd.DataFrame, name: str = "") -> Steps:
    """Dated counts become new counts, smoothed over a week if daily, on the log scale."""
    if not isinstance(table.columns, pd.DatetimeIndex):
        return Steps()
    table = sample_of(table)
    values = table.to_numpy(float)
    known = values[np.isfinite(values)]
    if not known.size or (known % 1).any() or (known < 0).mean() > 0.05 or is_sparse(values):
        return Steps()
    if known.max() <= 5 and not _is_called_count(name):  # the levels of a policy
        return Steps()
    cumulative = looks_cumulative(table)
    lower, upper = np.quantile(known, [0.1, 0.95])
    if not cumulative and upper < 5 * lower:  # too narrow a range for the log to matter
        return Steps()
    by_day = table.shape[1] >= 42 and np.median(np.diff(as_numbers(table.columns))) == 1
    return Steps(daily=cumulative, negatives="zero", smooth=7 if by_day else 1, transform="log")


def is_signed(table: pd.DataFrame) -> bool:
    """Whether negative values are part of the measure, and no corrections of a count."""
    values = sample_of(table).to_numpy()
    negative = values[values < 0]
    return bool(negative.size > 0.05 * np.isfinite(values).sum() or (negative % 1).any())


def population_column(curves: Curves) -> str | None:
    """The attribute that looks like a population, if there is one."""
    numeric = curves.attributes.select_dtypes("number")
    texts = {name: " ".join(words_of(name)) for name in numeric if (numeric[name] > 0).any()}
    named = [
        name
        for name, text in texts.items()
        if _POPULATION.search(text) and not re.search(r"dens|dichte|growth|share", text)
        if not _RATE.search(text)
    ]
    return min(named, key=lambda name: len(words_of(name)), default=None)


def counts_of_people(curves: Curves, names: Iterable[str], population: str | None) -> list[str]:
    """The variables that would be better as rates: counts that grow with the population."""
    if population is None or population not in curves.attributes.select_dtypes("number"):
        return []
    sizes, found = curves.attributes[population], []
    for name in (name for name in names if name in curves):
        table = sample_of(curves[name].dropna(how="all"))
        own, values = sizes.reindex(table.index), table.to_numpy()
        if _RATE.search(" ".join(words_of(name))) or np.nansum(values % 1) or not len(table):
            continue
        levels = pd.concat([table.mean(axis=1), own], axis=1)
        grows = levels.corr("spearman", min_periods=10).iloc[0, 1] > 0.6
        if (
            (own > 0).mean() >= 0.8
            and (values < 0).mean() < 0.05
            and (grows or _is_called_count(name))
        ):
            found.append(name)
    return found


def _is_called_count(name: str) -> bool:
    return _COUNTED.search(" ".join(words_of(name))) is not None


def sample_of(table: pd.DataFrame) -> pd.DataFrame:
    rows = table.iloc[:: len(table) // SAMPLED_SUBJECTS + 1]
    values = rows.to_numpy(float)
    return pd.DataFrame(np.where(np.isinf(values), np.nan, values), rows.index, rows.columns)
