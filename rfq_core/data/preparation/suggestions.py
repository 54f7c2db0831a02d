"""Things worth pointing out about a variable before it is prepared."""

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.data.preparation import counts


def looks_cumulative(table: pd.DataFrame) -> bool:
    """Whether the curves climb in many steps and next to never come down.

    Parameters
    ----------
    table : DataFrame
        Subjects × times.

    Returns
    -------
    bool

    Examples
    --------
    >>> looks_cumulative(pd.DataFrame([[0, 2, 2, 5, 9, 10]]))
    True
    """
    if table.shape[1] < 5:
        return False
    values = _finite(table)
    changes = np.diff(values, axis=1)
    rises, falls = changes > 0, changes < 0
    if not rises.any() or (values < 0).mean() > 0.01:
        return False
    few_falls = falls.sum() <= 0.05 * rises.sum()
    return bool(few_falls and -changes[falls].sum() <= 0.2 * changes[rises].sum())


def backlog_spikes(table: pd.DataFrame, cumulative: bool = False) -> pd.DataFrame:
    """Counts that look like backlogs: those that `Steps(spread_spikes=True)` would spread.

    Parameters
    ----------
    table : DataFrame
        Subjects × times.
    cumulative : bool, default False
        Whether the table holds running totals.

    Returns
    -------
    DataFrame
        The columns subject, time, value and usual (the level around it), the largest first.

    Examples
    --------
    >>> backlog_spikes(pd.DataFrame([[5] * 20 + [400] + [5] * 20], index=["north"]))
      subject  time  value  usual
    0   north    20  400.0    5.0
    """
    values = _finite(table)
    if cumulative:
        values = counts.increases(values)
    spikes = counts.find_spikes(values)
    rows, columns = np.nonzero(spikes)
    found = {
        "subject": table.index[rows],
        "time": table.columns[columns],
        "value": values[spikes],
        "usual": counts.usual_level(values, spikes),
    }
    return pd.DataFrame(found).sort_values("value", ascending=False, ignore_index=True)


def _finite(table: pd.DataFrame) -> Array:
    values = table.to_numpy(float)
    return np.where(np.isinf(values), np.nan, values)
