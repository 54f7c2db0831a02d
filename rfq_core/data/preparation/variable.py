"""One variable's way through the steps, in their fixed order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfq_core.arrays import Array, Mask
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import counts, gaps, timeline
from rfq_core.data.preparation.choices import Preparation, Steps
from rfq_core.data.preparation.subjects import group_curves
from rfq_core.errors import InputError
from rfq_core.listing import listing

PER = 100_000


@dataclass(frozen=True, eq=False)
class Frame:
    """What all variables share: who takes part, in which groups, and on what clock."""

    source: Curves
    preparation: Preparation
    members: pd.Index
    groups: pd.Series | None = None
    population: pd.Series | None = None
    clock: timeline.Clock | None = None

    def read(self, name: str) -> pd.DataFrame:
        table = self.source[name]
        if len(self.members) < len(table):
            table = table.loc[self.members]
        return timeline.on_full_calendar(table.astype(float))

    def grouped(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.groups is None:
            return table
        return group_curves(table, self.groups, self.preparation.combine)

    def timed(self, table: pd.DataFrame, name: str) -> pd.DataFrame:
        table = timeline.in_window(table, name, self.preparation)
        return table if self.clock is None else timeline.on_clock(table, self.clock)


@dataclass(eq=False)
class Variable:
    """A variable before its transform. `touched` marks values that rest on interpolation.

    `earlier` holds the times just before those of `table`.
    """

    table: pd.DataFrame
    touched: pd.DataFrame
    sparse: bool
    notes: list[str]
    earlier: pd.DataFrame

    def states(self) -> pd.DataFrame:
        states = self.touched.to_numpy() * np.int8(gaps.INTERPOLATED)
        states[np.isnan(self.table.to_numpy())] = gaps.MISSING
        return _like(self.table, states)


def prepare_variable(frame: Frame, name: str, skip_first: bool) -> Variable:
    """Every step up to the transform, which waits until it is known who stays."""
    steps, table, notes = frame.preparation.steps_for(name), frame.read(name), []
    values = np.ascontiguousarray(table.to_numpy())  # every step runs along the rows
    if (infinite := np.isinf(values)).any():
        values = np.where(infinite, np.nan, values)
        notes.append(
            f"{infinite.sum():,} infinite values count as gaps "
            f"({listing(table.index[infinite.any(axis=1)])})."
        )
    sparse = gaps.is_sparse(values)
    max_gap = 0 if sparse else frame.preparation.max_gap
    values, bridged = gaps.interpolate(values, timeline.as_numbers(table.columns), max_gap)
    table, touched = frame.grouped(_like(table, values)), frame.grouped(_like(table, bridged))

    values = _corrected(_reported(table, name, frame.preparation).to_numpy(), steps)
    if steps.per_100k and frame.population is not None:
        values = values * (PER / frame.population.loc[table.index].to_numpy()[:, None])
    if steps.smooth > 1:
        values = counts.moving_mean(values, int(steps.smooth), steps.trailing)
    if steps.whole:
        values = counts.rounded(values)

    def on_final_axis(part: pd.DataFrame) -> pd.DataFrame:
        part = frame.timed(part.iloc[:, 1:] if skip_first else part, name)
        return timeline.weekly_totals(part, name) if steps.weekly else part

    whole = _like(table, values)
    table, touched = on_final_axis(whole), on_final_axis(touched) > 0
    inside = _reported_span(table, name, frame)
    if len(table.columns[inside]) < len(table.columns):
        table, touched = table.iloc[:, inside], touched.iloc[:, inside]
        notes.append(f"there are values only from {timeline.span_label(table.columns)}.")
    grid = table.columns
    earlier = timeline.just_before(whole, grid[0], len(grid) // 2, frame.clock, steps.weekly)
    return Variable(table, touched, sparse, notes, earlier)


def _reported_span(table: pd.DataFrame, name: str, frame: Frame) -> slice:
    """All but the times at either end at which nobody has a value."""
    anybody = np.flatnonzero(~np.isnan(table.to_numpy()).all(axis=0))
    if not len(anybody):
        read = frame.read(name).dropna(axis=1, how="all").columns
        held = f"Its values run from {timeline.span_label(read)}" if len(read) else "It is empty"
        raise InputError(
            f"No value of {name} is left in the window after its steps. {held}. "
            "Change the window or the steps, or leave the variable out."
        )
    return slice(anybody[0], anybody[-1] + 1)


def lead_in(earlier: pd.DataFrame, name: str, steps: Steps) -> pd.DataFrame:
    """Earlier values from the first that anybody has. Those with no transform are gaps."""
    values = earlier.to_numpy()
    values = np.where(_undefined(values, steps), np.nan, values)
    begun = np.logical_or.accumulate(~np.isnan(values).all(axis=0))
    return transformed(_like(earlier, values).loc[:, begun], name, steps)


def _undefined(values: Array, steps: Steps) -> Mask:
    if steps.transform == "none":
        return np.zeros(values.shape, bool)
    return values <= -1 if steps.transform == "log" else values < 0


def read_and_reported(frame: Frame, name: str) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A variable as read, in the window; and as reported at each time, if that differs."""
    table = frame.grouped(frame.read(name))
    reported = _reported(table, name, frame.preparation)
    return frame.timed(table, name), None if reported is table else frame.timed(reported, name)


def _reported(table: pd.DataFrame, name: str, preparation: Preparation) -> pd.DataFrame:
    """Take a running total's increases, and blank what was chosen; `table` itself if neither."""
    if preparation.steps_for(name).daily:
        with np.errstate(invalid="ignore"):  # infinite totals
            table = _like(table, counts.increases(table.to_numpy()))
    # Blanks of absent subjects are passed over, so that new subjects can be prepared alike.
    blanks = [b for b in preparation.blank if b.variable == name and b.subject in table.index]
    if not blanks:
        return table
    values = table.to_numpy(copy=True)
    for blank in blanks:
        times = timeline.in_blank(table.columns, blank)
        values[table.index.get_loc(blank.subject), times] = np.nan
    return _like(table, values)


def _corrected(values: Array, steps: Steps) -> Array:
    if steps.negatives == "zero":
        values = np.maximum(values, 0)
    elif steps.negatives == "spread":
        values = counts.spread_negatives(values)
    return counts.spread_spikes(values) if steps.spread_spikes else values


def transformed(table: pd.DataFrame, name: str, steps: Steps) -> pd.DataFrame:
    if steps.transform == "none":
        return table
    values, log = table.to_numpy(), steps.transform == "log"
    if (undefined := _undefined(values, steps)).any():
        row, column = np.argwhere(undefined)[0]
        raise InputError(
            f"{name} is {values[row, column]:g} for {table.index[row]} at "
            f"{timeline.time_label(table.columns[column])}, where "
            f"{'log(1 + x)' if log else 'the square root'} is not defined. Set negative values "
            "to 0, spread them back, or do without the transform."
        )
    return _like(table, np.log1p(values) if log else np.sqrt(values))


def untransformed(table: pd.DataFrame, steps: Steps) -> pd.DataFrame:
    if steps.transform == "none":
        return table
    values = table.to_numpy(float)
    with np.errstate(over="ignore"):
        log = steps.transform == "log"
        return _like(table, np.expm1(values) if log else np.maximum(values, 0) ** 2)


def undo_steps(table: pd.DataFrame, steps: Steps, population: pd.Series | None) -> pd.DataFrame:
    table = untransformed(table, steps)
    if steps.per_100k and population is not None:
        return table.mul(population.reindex(table.index) / PER, axis=0)
    return table


def _like(table: pd.DataFrame, values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values, table.index, table.columns, copy=False)
