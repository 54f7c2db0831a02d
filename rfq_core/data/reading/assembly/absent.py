"""Counts published without their zeros: a time with no event has no row."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.arrays import Array, Mask
from rfq_core.data.preparation.suggestions import looks_cumulative
from rfq_core.data.reading.limits import Budget
from rfq_core.data.reading.table import Piece
from rfq_core.listing import counted, listing

_SMALL = 10  # A count that never falls this low has no zeros to leave out.


def full_grid(grid: pd.Index) -> pd.Index:
    """The grid with the times for which nobody has a row: days, weeks, months or whole numbers."""
    if len(grid) < 2:
        return grid
    if not isinstance(grid, pd.DatetimeIndex):
        times = grid.to_numpy(float)
        if (times % 1).any() or times[-1] - times[0] > 100 * len(grid):
            return grid
        step = np.gcd.reduce(np.diff(times).astype(np.int64))
        return pd.Index(np.arange(times[0], times[-1] + 1, step, dtype=float))
    if not grid.is_normalized:
        every: pd.Timedelta | str = (grid[1:] - grid[:-1]).min()
    elif grid.is_month_start.all() or grid.is_month_end.all():
        months = np.gcd.reduce(np.diff(grid.year * 12 + grid.month))
        every = f"{months}{'MS' if grid[0].day == 1 else 'ME'}"
    else:
        days = np.asarray((grid[1:] - grid[:-1]).days)
        # A calendar of weeks may have a short one at the turn of the year.
        every = pd.Timedelta(days=7 if np.mean(days % 7 == 0) > 0.9 else np.gcd.reduce(days))
    if isinstance(every, pd.Timedelta) and (grid[-1] - grid[0]) / every > 100 * len(grid):
        return grid
    calendar = pd.date_range(grid[0], grid[-1], freq=every, unit=grid.unit)
    return pd.DatetimeIndex(calendar.to_numpy()) if grid.isin(calendar).all() else grid


def _are_small_counts(values: Array) -> bool:
    known = values[~np.isnan(values)]
    small = len(known) and known.min() <= _SMALL and (known < 0).mean() < 0.05
    return bool(small and not (known % 1).any())


def _is_running_total(table: pd.DataFrame) -> bool:
    """It takes many rises to tell, as a few rare counts may rise by chance."""
    return looks_cumulative(table) and (table.diff(axis=1) > 0).sum(axis=None) >= _SMALL


def lacks_zeros(pieces: Sequence[Piece], listed: Sequence[Mask]) -> str | None:
    """Say so if counts are often 1 and next to never 0, while many of their rows are absent."""
    for rows in {id(rows): rows for rows in listed}.values():
        alike = [piece for piece, own in zip(pieces, listed, strict=True) if own is rows]
        size = len(rows) * len(full_grid(alike[0].times))
        if (n_absent := size - rows.sum()) < max(2, 0.01 * size):
            continue
        if not (counts := [piece for piece in alike if _are_small_counts(piece.values)]):
            continue
        most = np.fmax.reduce([np.abs(piece.values) for piece in counts])
        if (most == 1).sum() > max(1, 0.002 * rows.sum(), 10 * (most == 0).sum()):
            if _is_running_total(pd.DataFrame(most).ffill(axis=1)):
                continue
            names = listing((piece.variable or piece.label for piece in counts), 3)
            return (
                f"The counts of {names} are next to never 0, while {n_absent:,} of {size:,} "
                "possible rows are absent. They were read as gaps, which invents events if a "
                "time with none has no row."
            )
    return None


def with_zeros(
    pieces: Sequence[Piece], listed: Sequence[Mask], budget: Budget, notes: list[str], of_rows: bool
) -> list[Piece]:
    """Fill the cells that are not `listed` with 0, or in a running total with the total so far.

    Measurements that stand beside counts, such as a temperature, keep their gaps. Counts
    `of_rows` are known to be no running totals.
    """
    grids = {id(piece.times): piece.times for piece in pieces}
    first, *others = grids.values()
    counts = [of_rows or _are_small_counts(piece.values) for piece in pieces]
    if others and all(grid.dtype == first.dtype for grid in others):
        first = first.append(others).unique().sort_values()
    calendar, filled, spared, n_filled = full_grid(first), [], [], 0
    for piece, rows, is_count in zip(pieces, listed, counts, strict=True):
        grid = calendar if piece.times.dtype == calendar.dtype else full_grid(piece.times)
        budget.spend(piece.source, len(rows), len(grid), variables=0)
        table = pd.DataFrame(piece.values, columns=piece.times).reindex(columns=grid)
        absent = ~pd.DataFrame(rows, columns=piece.times).reindex(columns=grid, fill_value=False)
        if is_count or not any(counts):
            so_far = table.ffill(axis=1)
            running = not of_rows and _is_running_total(so_far)
            table = table.mask(absent, so_far.fillna(0) if running else 0.0)
            n_filled += int(absent.to_numpy().sum())
        else:
            spared.append(piece.variable)
        values = table.to_numpy(float, copy=True)
        versions = None if piece.versions is None else piece.versions.reindex(columns=grid)
        filled.append(replace(piece, times=grid, values=values, versions=versions))
    notes.append(f"No row means no event, which filled {counted(n_filled, 'value')}.")
    if spared:
        notes.append(f"Absent rows stay gaps in what is no small count: {listing(spared)}.")
    return filled
