"""Archives of revisions: the data as it stood, and how much its newest values usually change."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.analysis.cross_validation import known_at
from rfq_core.analysis.forecast.calendar import Spacing
from rfq_core.analysis.forecast.panel import MOST_NEGATIVE
from rfq_core.data.curves import Curves
from rfq_core.robust.scores import observed_mean

# In weeks for daily data, and else in steps.
_AGES_REVISED, _AGE_SETTLED, _VERSIONS_USED = 3, 2, 8
_PRIOR_SHARE = 0.5  # of the common revision in each subject's


def newest_times(curves: Curves, name: str) -> pd.Series:
    """The newest time that each version had; empty for data with no versions."""
    if name not in curves.versions:
        return pd.Series()
    table = curves.versions[name]
    held = table.notna().groupby(level=0).any().cummax()
    held = held[held.any(axis=1)]
    return held.iloc[:, ::-1].idxmax(axis=1)


def as_published(curves: Curves, name: str, origin: Any) -> Curves:
    """The data up to `origin`, from the first version in which `name` reached that time."""
    newest = newest_times(curves, name)
    if len(newest) and (reached := newest.index[newest >= origin]).size:
        versions = {
            own: table[table.index.get_level_values(0) <= reached[0]]
            for own, table in curves.versions.items()
        }
        stood = {own: _latest(table, curves.subjects) for own, table in versions.items()}
        versions = {own: table.loc[:, table.columns <= origin] for own, table in versions.items()}
        curves = replace(curves, variables={**curves, **stood}, versions=versions)
    return known_at(curves, origin)


def _latest(versions: pd.DataFrame, subjects: pd.Index) -> pd.DataFrame:
    """An archive may list only the values that changed."""
    return versions.groupby(level=1).last().reindex(subjects)


def revised(curves: Curves, name: str) -> pd.DataFrame | None:
    """The variable with its newest values times their usual revision, if versions show that.

    At each age, the revision is the median over recent versions of the ratio of today's value to
    the one published then. A subject's own is shrunk towards that of the total.
    """
    newest = newest_times(curves, name)
    table = curves[name]
    if len(newest) < 2 or (table < 0).mean(axis=None) > MOST_NEGATIVE:
        return None
    cycle, times = Spacing.of(table.columns).cycle, table.columns
    ends = pd.Series(times.get_indexer(newest), newest.index).drop_duplicates()
    last, ages = ends.iloc[-1], np.arange(_AGES_REVISED * cycle)
    ends = ends[ends.between(ages[-1], last - _AGE_SETTLED * cycle)].tail(_VERSIONS_USED * cycle)
    if len(ends) < 2:
        return None
    archive = curves.versions[name].reindex(columns=times[ends.iloc[0] - ages[-1] :])
    labels = archive.index.get_level_values(0)
    values = table.to_numpy(copy=True)
    now = np.array([values[:, end - ages] for end in ends])  # versions × subjects × ages
    then = np.array(
        [
            _latest(archive.loc[labels <= version, times[end - ages]], table.index).to_numpy()
            for version, end in ends.items()
        ]
    )
    paired = ~np.isnan(now + then)
    now, then = (np.where(paired, np.maximum(part, 0), 0.0) for part in (now, then))
    totals = np.divide(now.sum(1), then.sum(1), np.ones(now[:, 0].shape), where=then.sum(1) > 0)
    common = np.median(totals, axis=0)
    # Small values say little about a ratio.
    padding = 0.05 * np.nan_to_num(observed_mean(np.where(paired, then, np.nan).ravel())) + 1e-300
    own = np.median((now + padding * common) / (then + padding), axis=0)
    values[:, last - ages] *= _PRIOR_SHARE * common + (1 - _PRIOR_SHARE) * own
    return pd.DataFrame(values, table.index, times)
