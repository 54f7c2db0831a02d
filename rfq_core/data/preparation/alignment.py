"""Grids that nearly match are made one, since a delay is measured on a common grid."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from rfq_core.data.preparation.timeline import DAY, MONTH, as_numbers, usual_step

_NEARLY_ALL = 0.75


def restamped(grid: pd.Index, reference: pd.Index) -> pd.Index:
    """Dates with the step of `reference`, moved to its weekday or day of the month.

    Any other grid is returned as it is.

    >>> sundays = pd.date_range("2031-01-12", periods=3, freq="7D")
    >>> restamped(sundays, sundays - pd.Timedelta(days=8)).day_name()[0]
    'Saturday'
    """
    if not (isinstance(grid, pd.DatetimeIndex) and isinstance(reference, pd.DatetimeIndex)):
        return grid
    step = usual_step(reference)
    if min(len(grid), len(reference)) < 2 or usual_step(grid) != step or grid.tz != reference.tz:
        return grid
    if not _on_lattice(reference, reference, step).equals(reference):
        return grid
    moved = _on_lattice(grid, reference, step)
    return moved if moved.is_unique and not moved.equals(grid) else grid


def _on_lattice(grid: pd.DatetimeIndex, like: pd.DatetimeIndex, step: float) -> pd.DatetimeIndex:
    if step >= MONTH and step % MONTH < 1e-6:  # A month's date says which month, and no more.
        months = round(step / MONTH)
        counts = (grid.year * 12 + grid.month - 1) // months
        start = (like[0].year * 12 + like[0].month - 1) // months
        moved = pd.DatetimeIndex(
            [like[0] + pd.DateOffset(months=int(count - start) * months) for count in counts]
        )
        moved = moved + pd.offsets.MonthEnd(0) if like.is_month_end.all() else moved
    else:
        steps = np.floor((as_numbers(grid) - as_numbers(like)[0]) / step + 0.5)
        moved = like[0] + pd.TimedeltaIndex(steps * (step * DAY).round("s"))
    return moved.as_unit(grid.unit).rename(grid.name)


def common_spans(grids: Mapping[str, pd.Index]) -> dict[str, slice]:
    """The part of each grid to keep, where it is the first grid but for a few times at its ends."""
    first = next(iter(grids.values()))
    near, start, end = list[str](), first[0], first[-1]
    for name, grid in grids.items():
        if grid.dtype.kind != first.dtype.kind:
            continue
        low, high = max(start, grid[0]), min(end, grid[-1])
        own, theirs = (g[(g >= low) & (g <= high)] for g in (grid, first))
        if len(own) >= _NEARLY_ALL * max(len(grid), len(first)) and own.equals(theirs):
            near, start, end = [*near, name], low, high
    return {name: grids[name].slice_indexer(start, end) for name in near}
