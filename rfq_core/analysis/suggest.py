"""A first choice of response, predictors and steps, for the user to look at and correct."""

import re

import numpy as np
import pandas as pd

from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Preparation, Steps, looks_cumulative
from rfq_core.data.preparation.counts import increases
from rfq_core.data.preparation.gaps import is_sparse
from rfq_core.data.preparation.timeline import as_numbers, time_label
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.examples import US_SETTINGS
from rfq_core.model.settings import Settings

MOST_PREDICTORS = 6
# Names that usually mark an outcome, the likeliest first.
_OUTCOMES = (
    r"^y$|response|outcome|target",
    r"death|mortal|fatal|d[eé]c[eè]s|decess|todes|muert|fallec|[oó]bito",
    r"log.*prec",
    r"hospital|admission",
    r"prec|rain",
)
_POPULATION = re.compile(r"^pop|population|einwohner|habitant|poblaci", re.IGNORECASE)
_SAMPLED_SUBJECTS = 200


def suggest_settings(dataset: Dataset, response: str | None = None) -> Settings:
    """Guess from names and values. A file of the COVID Tracking Project gets the US analysis."""
    curves = dataset.curves
    if response in (None, US_SETTINGS.response) and _holds_us_analysis(curves):
        present = [name for name in US_SETTINGS.preparation.exclude if name in curves.subjects]
        return US_SETTINGS.with_preparation(exclude=present)
    usable = _usable(curves)
    if response is None:
        response = _response(usable) if usable else next(iter(curves))
    predictors = _predictors(curves[response], response, usable) if response in curves else []
    chosen = {name: curves[name] for name in (response, *predictors) if name in curves}
    start, end = _window(list(chosen.values()))
    preparation = Preparation(
        steps={name: suggest_steps(table) for name, table in chosen.items()},
        start=start,
        end=end,
        population=population_column(curves),
    )
    return Settings(response, tuple(predictors), preparation)


def suggest_steps(table: pd.DataFrame) -> Steps:
    """Dated counts become new counts, smoothed over a week if daily, on the log scale."""
    if not isinstance(table.columns, pd.DatetimeIndex):
        return Steps()
    table = _sample(table)
    values = table.to_numpy(float)
    known = values[np.isfinite(values)]
    if not known.size or (known % 1).any() or (known < 0).mean() > 0.05 or is_sparse(values):
        return Steps()
    cumulative = looks_cumulative(table)
    lower, upper = np.quantile(known, [0.1, 0.95])
    if not cumulative and upper < 5 * lower:  # too narrow a range for the log to matter
        return Steps()
    by_day = table.shape[1] >= 42 and np.median(np.diff(as_numbers(table.columns))) == 1
    return Steps(daily=cumulative, negatives="zero", smooth=7 if by_day else 1, transform="log")


def population_column(curves: Curves) -> str | None:
    """The attribute that looks like a population, if there is one."""
    numeric = curves.attributes.select_dtypes("number")
    return next((name for name in numeric if _POPULATION.search(name)), None)


def _holds_us_analysis(curves: Curves) -> bool:
    ends = pd.to_datetime([US_SETTINGS.preparation.start, US_SETTINGS.preparation.end])
    return all(
        name in curves and ends.isin(curves[name].columns).all() for name in US_SETTINGS.names
    )


def _sample(table: pd.DataFrame) -> pd.DataFrame:
    rows = table.iloc[:: len(table) // _SAMPLED_SUBJECTS + 1]
    values = rows.to_numpy(float)
    return pd.DataFrame(np.where(np.isinf(values), np.nan, values), rows.index, rows.columns)


def _usable(curves: Curves) -> dict[str, pd.DataFrame]:
    """Samples of the variables in which subjects differ and that most have, totals last."""
    samples = {name: _sample(table) for name, table in curves.items()}
    varied = {
        name: table
        for name, table in samples.items()
        if table.shape[1] > 1 and (table.max() > table.min()).any()
    }
    reporting = {name: table.notna().any(axis=1).mean() for name, table in varied.items()}
    common = [name for name in varied if reporting[name] >= 0.8 * max(reporting.values())]
    return {
        name: varied[name] for name in sorted(common, key=lambda n: looks_cumulative(varied[n]))
    }


def _response(usable: dict[str, pd.DataFrame]) -> str:
    finest = max(table.shape[1] for table in usable.values())
    detailed = [name for name, table in usable.items() if table.shape[1] >= finest / 10]
    for pattern in _OUTCOMES:
        for name in detailed:
            if re.search(pattern, name, re.IGNORECASE):
                return name
    return detailed[0]


def _predictors(outcome: pd.DataFrame, response: str, usable: dict[str, pd.DataFrame]) -> list[str]:
    """Leave out what merely restates the response or an earlier predictor."""
    others = {name: table for name, table in usable.items() if name != response}
    kinds = [kind for kind in _OUTCOMES[1:] if re.search(kind, response, re.IGNORECASE)]
    taken = {response: _sample(outcome)}
    for name, table in others.items():
        same_kind = any(re.search(kind, name, re.IGNORECASE) for kind in kinds)
        if not same_kind and not any(_restates(table, other) for other in taken.values()):
            taken[name] = table
        if len(taken) > MOST_PREDICTORS:
            break
    return list(taken)[1:] or list(others)[:1]


def _restates(table: pd.DataFrame, other: pd.DataFrame) -> bool:
    """Whether one is a rising function of the other, its running total, or its means by period."""
    if not table.columns.equals(other.columns):
        levels = pd.concat([table.mean(axis=1), other.mean(axis=1)], axis=1)
        return bool(levels.corr(min_periods=10).iloc[0, 1] > 0.999)
    theirs = pd.Series(other.to_numpy().ravel())
    values = table.to_numpy(float)
    for variant in (values, increases(values)):
        pairs = pd.DataFrame({"ours": variant.ravel(), "theirs": theirs}).dropna()
        pairs = pairs.iloc[:: len(pairs) // 5000 + 1]
        if pairs.corr(method="spearman").iloc[0, 1] > 0.9999:
            return True
    return False


def _window(tables: list[pd.DataFrame]) -> tuple[str | None, str | None]:
    """Leave off the first and last dates, if few subjects report on them."""
    starts, ends = [], []
    for table in tables:
        if not isinstance(table.columns, pd.DatetimeIndex):
            return None, None
        if is_sparse(table.to_numpy(float)):
            continue
        reporting = table.notna().sum()
        covered = table.columns[reporting >= 0.9 * reporting.max()]
        starts += [covered[0]] if covered[0] > table.columns[0] else []
        ends += [covered[-1]] if covered[-1] < table.columns[-1] else []
    start, end = max(starts, default=None), min(ends, default=None)
    if any(len(table.columns[table.columns.slice_indexer(start, end)]) < 10 for table in tables):
        return None, None
    return (time_label(start) if starts else None, time_label(end) if ends else None)
