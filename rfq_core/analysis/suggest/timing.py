"""Which of two prepared variables follows the other, whatever their grids."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.data.preparation.timeline import as_numbers
from rfq_core.robust.lead_lag import Order, lead_lag

_FEWEST_TIMES, _MOST_TIMES = 10, 400


class Timing(NamedTuple):
    order: Order = "unclear"
    strength: float = 0.0


def timing(x: pd.DataFrame | None, y: pd.DataFrame | None) -> Timing:
    """What y does, over the subjects and the times that both have."""
    if x is None or y is None or x.columns.dtype.kind != y.columns.dtype.kind:
        return Timing()
    subjects, grids = x.index.intersection(y.index), [as_numbers(t.columns) for t in (x, y)]
    start, end = max(grid[0] for grid in grids), min(grid[-1] for grid in grids)
    times = min((grid[(grid >= start) & (grid <= end)] for grid in grids), key=len)
    if len(subjects) < 2 or len(times) < _FEWEST_TIMES:
        return Timing()
    times = times[:: len(times) // _MOST_TIMES + 1]
    found = lead_lag(*(_at(times, table.loc[subjects]) for table in (x, y)))
    # A wide interval for the delay can still leave its sign the better guess.
    if found.order == "unclear" and found.p_value <= 0.01 and found.lower * found.upper >= 0:
        return Timing("follows" if found.lower + found.upper > 0 else "leads", found.strength)
    return Timing(found.order, found.strength)


def _at(times: Array, table: pd.DataFrame) -> Array:
    grid = as_numbers(table.columns)
    return np.array([np.interp(times, grid, row) for row in table.to_numpy(float)])
