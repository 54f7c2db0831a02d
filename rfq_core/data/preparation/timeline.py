"""Steps that change the time axis: the full calendar, a window, a threshold and weeks."""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from rfq_core.arrays import Array, Indices
from rfq_core.data.preparation.choices import Blank, Preparation, Threshold
from rfq_core.errors import InputError

DAY = pd.Timedelta(days=1)
EPOCH = pd.Timestamp("1970-01-01")
FIRST_MONDAY = 4  # days after the epoch
MONTH = 365.25 / 12
WEEK = np.ones(7)
Rows = TypeVar("Rows", pd.DataFrame, pd.Series)


def as_numbers(grid: pd.Index) -> Array:
    """Times as numbers: days for dates."""
    if isinstance(grid, pd.DatetimeIndex):
        return ((grid.tz_localize(None) - EPOCH) / DAY).to_numpy(float)
    return grid.to_numpy(float)


def time_label(time: object) -> str:
    """A date as ISO text, with the hour only if it has one; a number with no idle zeros."""
    if isinstance(time, pd.Timestamp | np.datetime64):
        return pd.Timestamp(time).isoformat(sep=" ").removesuffix(" 00:00:00")
    return f"{time:.10g}" if isinstance(time, float | np.floating) else str(time)


def span_label(grid: pd.Index) -> str:
    return f"{time_label(grid[0])} to {time_label(grid[-1])}"


def on_full_calendar(table: pd.DataFrame) -> pd.DataFrame:
    """Give a regular series of dates the few that nobody reported, as gaps."""
    grid = table.columns
    if not isinstance(grid, pd.DatetimeIndex) or len(grid) < 3:
        return table
    step = (grid[1:] - grid[:-1]).min()
    n_times = (grid[-1] - grid[0]) // step + 1
    if n_times == len(grid) or len(grid) < 0.8 * n_times:
        return table
    calendar = pd.date_range(grid[0], grid[-1], freq=step, unit=grid.unit, name=grid.name)
    return table.reindex(columns=calendar) if grid.isin(calendar).all() else table


def finest_calendar(grid: pd.Index) -> pd.Index | None:
    """Every day (or hour, or week), where the dates often are that close but also leave holes."""
    if not isinstance(grid, pd.DatetimeIndex) or len(grid) < 6:
        return None
    seconds = np.sort(np.diff(as_numbers(grid)) * 86_400).round().astype(np.int64)
    step = int(np.gcd.reduce(seconds))
    if seconds[-1] == step or seconds[4] > 3 * step or seconds.mean() > 10 * step:
        return None
    every = pd.Timedelta(seconds=step)
    return pd.date_range(grid[0], grid[-1], freq=every, unit=grid.unit, name=grid.name)


def in_window(table: pd.DataFrame, name: str, preparation: Preparation) -> pd.DataFrame:
    grid, what = table.columns, "The window"
    start, end = (_parsed(t, grid, name, what) for t in (preparation.start, preparation.end))
    at_midnight = isinstance(end, pd.Timestamp) and end == end.normalize()
    inside = _between(grid, start, end, what, whole_day=at_midnight)
    if inside.start >= inside.stop:
        raise InputError(
            f"The window holds no data: {name} runs from {span_label(grid)}. "
            "Choose a start and an end in that range."
        )
    return table.iloc[:, inside]


def in_blank(grid: pd.Index, blank: Blank) -> slice:
    """The positions that a blank covers. A last day with no hour counts in full."""
    what = f"The blank for {blank.subject}"
    start, end = (_parsed(t, grid, blank.variable, what) for t in (blank.start, blank.end))
    whole_day = isinstance(end, pd.Timestamp) and ":" not in str(blank.end)
    return _between(grid, start, end, what, whole_day)


def _between(grid: pd.Index, start: Any, end: Any, what: str, whole_day: bool) -> slice:
    if start is not None and end is not None and start > end:
        raise InputError(
            f"{what} starts ({time_label(start)}) after it ends ({time_label(end)}). Swap the two."
        )
    if whole_day:
        end += DAY - pd.Timedelta(seconds=1)
    return slice(
        0 if start is None else int((grid < start).sum()),
        len(grid) if end is None else int((grid <= end).sum()),
    )


def _parsed(
    bound: str | float | None, grid: pd.Index, name: str, what: str
) -> pd.Timestamp | float | None:
    if bound is None:
        return None
    dated = isinstance(grid, pd.DatetimeIndex)
    try:
        parsed: Any = pd.to_datetime(str(bound), format="ISO8601") if dated else float(bound)
        if not pd.isna(parsed):
            return parsed.tz_localize(None).tz_localize(grid.tz) if dated else parsed
    except ValueError:
        pass
    raise InputError(
        f"{what} cannot start or end at {bound!r}: {name} runs from {span_label(grid)}. "
        f"Give a {'date as year-month-day' if dated else 'number'}."
    )


@dataclass(frozen=True, eq=False)
class Clock:
    """Each subject's own time zero, NaN if it has none, and how much time is kept after it.

    Both are on the file's axis, on which one of the clock's own units is `unit` long. Where the
    subjects are pieces, `series` names the subject of the file from which each was cut.
    """

    origins: pd.Series
    length: float
    name: str
    series: pd.Series | None = None
    unit: float = 1.0

    def of(self, subjects: pd.Index) -> "Clock":
        series = None if self.series is None else self.series.loc[subjects]
        return replace(self, origins=self.origins.loc[subjects], series=series)

    def for_pieces(self, rows: Rows) -> Rows:
        """Rows of the file's subjects, repeated for each of their pieces."""
        if self.series is None:
            return rows
        return rows.loc[self.series.to_numpy()].set_axis(self.series.index)

    def moment(self, subject: str, time: float) -> float:
        """A time of the clock on the file's axis, as `as_numbers` gives that."""
        return float(self.origins[subject] + time * self.unit)

    def step(self, grid: pd.Index) -> float:
        return _step(as_numbers(grid)) if self.series is None else usual_step(grid)


def start_clock(table: pd.DataFrame, threshold: Threshold, preparation: Preparation) -> Clock:
    """Find when each subject first reached the threshold."""
    values, times = table.to_numpy(float), as_numbers(table.columns)
    if threshold.running_total:
        values = np.nancumsum(values, axis=1)
    reached = values >= threshold.level
    if not reached.any():
        raise InputError(
            f"No subject's {threshold.variable} reaches {threshold.level:g}: the highest is "
            f"{np.nanmax(values, initial=-np.inf):g}. Lower the threshold."
        )
    origins = np.where(reached.any(axis=1), times[reached.argmax(axis=1)], np.nan)
    length = threshold.length
    if length is None:
        last = as_numbers(in_window(table, threshold.variable, preparation).columns)[-1]
        length = float(np.nanquantile(last - origins, 0.25, method="lower")) + _step(times)
    unit = "days" if isinstance(table.columns, pd.DatetimeIndex) else "time"
    return Clock(pd.Series(origins, table.index), length, f"{unit} since threshold")


def on_clock(table: pd.DataFrame, clock: Clock, steps: Indices | None = None) -> pd.DataFrame:
    """Shift each curve to its own time zero, taking the nearest time within half a step.

    `steps` counts the wanted times from there. By default they fill the clock's length.
    """
    times, step = as_numbers(table.columns), clock.step(table.columns)
    if clock.series is None:
        origins, rows = clock.origins.loc[table.index], np.arange(len(table))
        longest = times[-1] - clock.origins.min() + step
        n_steps = np.ceil(min(clock.length, longest) / step - 1e-9)
    else:
        origins, rows = clock.origins, table.index.get_indexer(pd.Index(clock.series))
        n_steps = round(clock.length / step)
    offsets = step * (np.arange(max(n_steps, 1)) if steps is None else steps)
    wanted = origins.to_numpy()[:, None] + offsets
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, wanted)
    shifted = table.to_numpy(float)[rows[:, None], nearest]
    shifted[~(np.abs(times[nearest] - wanted) <= step / 2)] = np.nan
    if clock.unit != 1:
        offsets = (offsets / clock.unit).round(6)
    return pd.DataFrame(shifted, origins.index, pd.Index(offsets, name=clock.name), copy=False)


def usual_step(grid: pd.Index) -> float:
    """The median step: in whole seconds for dates, and in mean months where it counts months."""
    step = _step(as_numbers(grid))
    if not isinstance(grid, pd.DatetimeIndex):
        return step
    months = round(step / MONTH)
    if step > 28 and abs(step - months * MONTH) < 2:
        return months * MONTH
    return round(step * 86_400) / 86_400 or step


def _step(times: Array) -> float:
    return float(np.median(np.diff(times))) if len(times) > 1 else 1.0


def weekly_totals(table: pd.DataFrame, name: str, weights: Array = WEEK) -> pd.DataFrame:
    """Sum whole weeks, each dated by its last day. A week with a gap is a gap.

    Calendar weeks run from Monday to Sunday. Numbered days are counted off from the first.
    `weights` gives each day's part in the sum.
    """
    times = as_numbers(table.columns)
    if not np.allclose(np.diff(times), 1):
        raise InputError(
            f"Weekly totals need one value a day, and the times of {name} are not a day apart. "
            "Use a moving mean instead."
        )
    dated = isinstance(table.columns, pd.DatetimeIndex)
    first = int(FIRST_MONDAY - np.floor(times[0])) % 7 if dated else 0
    n_weeks = (len(times) - first) // 7
    if n_weeks < 1:
        raise InputError(f"{name} has no whole week in the window. Widen the window.")
    return _in_sevens(table.iloc[:, first : first + 7 * n_weeks], weights)


def _in_sevens(days: pd.DataFrame, weights: Array) -> pd.DataFrame:
    weeks = days.to_numpy(float).reshape(len(days), days.shape[1] // 7, 7)
    totals = (weeks * weights).sum(axis=2, where=weights > 0)
    return pd.DataFrame(totals, days.index, days.columns[6::7], copy=False)


def just_before(
    table: pd.DataFrame, first: Any, n_points: int, clock: Clock | None, weights: Array | None
) -> pd.DataFrame:
    """Up to `n_points` prepared times before `first`, from a `table` on the file's whole axis.

    With `weights` they are weeks, as in `weekly_totals`.
    """
    width = 1 if weights is None else 7
    if clock is None:
        end = int((table.columns < first).sum()) - (width - 1)
        earlier = table.iloc[:, end - width * min(n_points, end // width) : end]
    else:
        end = round(first * clock.unit / clock.step(table.columns)) - (width - 1)
        earlier = on_clock(table, clock, np.arange(end - width * n_points, end))
    return earlier if weights is None else _in_sevens(earlier, weights)


def axis_label(grid: pd.Index) -> str:
    """What to call a time axis."""
    return "date" if isinstance(grid, pd.DatetimeIndex) else str(grid.name or "time")
