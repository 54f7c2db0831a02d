"""Cut long series into years, seasons, weeks, days or runs of points, which become the subjects."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.data.curves import Curves
from rfq_core.data.preparation.choices import Period, Preparation, Split
from rfq_core.data.preparation.timeline import (
    MONTH,
    Clock,
    as_numbers,
    in_window,
    span_label,
    time_label,
    usual_step,
)
from rfq_core.errors import InputError

SERIES = "series"  # the attribute that names the subject from which a piece was cut
ENOUGH_SUBJECTS = 10
_FEWEST_POINTS = 12
# Each calendar split: its pandas period, its usual length in days, and where it starts.
_CALENDAR = {
    "year": ("Y", 365.0, "1 January"),
    "season": ("Y-JUN", 365.0, "1 July"),
    "week": ("W", 7.0, "Monday"),
    "day": ("D", 1.0, "midnight"),
}


def cut(
    tables: Mapping[str, pd.DataFrame], subjects: pd.Index, preparation: Preparation
) -> tuple[Clock, list[str]]:
    """The clock of the pieces of `subjects`, and a note on any times that no piece holds.

    Pieces start on the coarsest grid, so that lags between grids are the same in all of them.
    The pieces of a series that is alone in its file go without its name.
    """
    split = preparation.split
    assert split is not None
    grids = {name: in_window(table, name, preparation).columns for name, table in tables.items()}
    name = max(grids, key=lambda name: usual_step(grids[name]))
    grid = grids[name]
    times, step, dated = as_numbers(grid), usual_step(grid), isinstance(grid, pd.DatetimeIndex)
    if isinstance(split, int):
        n_points, since = split, "the start"
        starts = times[0] + split * step * np.arange(
            (times[-1] - times[0] + step / 2) / step / split
        )
        firsts = grid[np.searchsorted(times, starts - step / 2)]
        starts, firsts = starts[~firsts.duplicated(keep="last")], firsts.unique()
        labels = [time_label(first) if dated else f"from {time_label(first)}" for first in firsts]
    elif isinstance(grid, pd.DatetimeIndex):
        _, days, since = _CALENDAR[split]
        n_points = int(days / step + 0.01)
        starts, labels = _calendar_pieces(grid, split, step)
    else:
        raise InputError(
            f"{name} has no dates (it runs from {span_label(grid)}), so it cannot be cut into "
            f"{split}s. Give the number of points in a piece instead, as in --split 52."
        )
    if n_points < 2:
        raise InputError(f"A {split} holds at most one point of {name}. Choose longer pieces.")

    unit, noun = 1.0, "days" if dated else str(grid.name or "time")
    if dated and step >= MONTH:
        unit, noun = MONTH, "months"
    elif dated and n_points * step < 1.01:
        unit, noun = 1 / 24, "hours"
    alone = len(subjects) == 1
    names = pd.Index(
        [label if alone else f"{subject} {label}" for subject in subjects for label in labels],
        dtype="str",
    )
    clock = Clock(
        pd.Series(np.tile(starts, len(subjects)), names),
        n_points * step,
        f"{noun} since {since}",
        pd.Series(subjects.repeat(len(labels)), names),
        unit,
    )
    piece = np.maximum(np.searchsorted(starts - step / 2, times, side="right") - 1, 0)
    beyond = grid[times - starts[piece] > clock.length - step / 2]
    if beyond.empty:
        return clock, []
    return clock, [
        f"Every piece has {n_points:,} points, so the longer ones lose their last: "
        f"{len(beyond):,} in all, the first on {time_label(beyond[0])}."
    ]


def _calendar_pieces(grid: pd.DatetimeIndex, split: str, step: float) -> tuple[Array, list[str]]:
    """Where the grid would first fall in each period, had it no gaps, and the period's name."""
    periods = grid.tz_localize(None).to_period(_CALENDAR[split][0])
    firsts, periods = grid[~periods.duplicated()], periods.unique()
    opens = periods.start_time
    if step >= MONTH:
        late = np.asarray((firsts.month - opens.month) % 12 // round(step / MONTH))
    else:
        late = np.floor((as_numbers(firsts) - as_numbers(opens)) / step + 1e-6)
    if split == "season":
        labels = [f"{year}/{(year + 1) % 100:02}" for year in opens.year]
    else:
        labels = list(opens.strftime({"year": "%Y", "week": "%G-W%V", "day": "%Y-%m-%d"}[split]))
    return as_numbers(firsts) - late * step, labels


def with_series(attributes: pd.DataFrame, clock: Clock) -> pd.DataFrame:
    """Each piece has the attributes of its subject, and that subject's name."""
    pieces = clock.for_pieces(attributes)
    name = SERIES
    while name in pieces:
        name = f"whole {name}"
    return pieces.assign(**{name: clock.series})


def with_blanks_of_series(preparation: Preparation, series: pd.Series) -> Preparation:
    """A blank has the file's times, so a piece's can go to the series that it was cut from."""
    blanks = (replace(b, subject=series.get(b.subject, b.subject)) for b in preparation.blank)
    return replace(preparation, blank=tuple(blanks))


def suggest_split(curves: Curves, response: str | None = None) -> Split | None:
    """The split to offer where there are too few subjects, if their series are long enough.

    Calendar pieces are preferred, and seasons to years where the new year would cut a peak in two.

    >>> days = pd.date_range("2001-01-01", "2012-12-31")
    >>> suggest_split(Curves({"deaths": pd.DataFrame(1.0, ["Leeds"], days)}))
    'year'
    """
    table = curves.get(response or "", next(iter(curves.values()))).dropna(axis=1, how="all")
    n_subjects, grid = len(table), table.columns
    if n_subjects >= ENOUGH_SUBJECTS or len(grid) < 2 * _FEWEST_POINTS:
        return None
    step, times = usual_step(grid), as_numbers(grid)
    span, wanted = times[-1] - times[0] + step, -(-ENOUGH_SUBJECTS // n_subjects)
    calendar: tuple[Period, ...] = ("year", "day", "week")
    for split in calendar if isinstance(grid, pd.DatetimeIndex) else ():
        days = _CALENDAR[split][1]
        if days / step + 0.01 >= _FEWEST_POINTS and span / days >= wanted - 0.5:
            return "season" if split == "year" and _is_wintry(table) else split
    n_points = round(span / step) // wanted
    return n_points if n_points >= _FEWEST_POINTS else None


def _is_wintry(table: pd.DataFrame) -> bool:
    """Whether the values around the new year are several times those around July, as flu's are."""
    months, levels = pd.DatetimeIndex(table.columns).month, table.abs().mean()
    return bool(levels[months.isin([12, 1])].mean() > 2 * levels[months.isin([6, 7])].mean())
