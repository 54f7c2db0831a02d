"""One variable's way through the steps, in their fixed order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from rfq_core.arrays import Array, Mask
from rfq_core.data.preparation import counts, gaps, timeline
from rfq_core.data.preparation.batches import find_batches, spread_batches
from rfq_core.data.preparation.choices import Preparation, Steps
from rfq_core.data.preparation.frame import Frame
from rfq_core.data.preparation.populations import at_times
from rfq_core.errors import InputError
from rfq_core.listing import counted, listing

PER = 100_000
_LAST_DAY = np.eye(7)[-1]


@dataclass(eq=False)
class Variable:
    """A variable before its transform. `touched` marks values that rest mostly on interpolation.

    `earlier` holds the times just before those of `table`, and `batches` the reports that were
    spread. `sizes` is the population behind a rate, where that changes with time.
    """

    table: pd.DataFrame
    touched: pd.DataFrame
    sparse: bool
    notes: list[str]
    earlier: pd.DataFrame
    batches: Mask
    sizes: pd.DataFrame | None

    def states(self) -> pd.DataFrame:
        states = self.touched.to_numpy() * np.int8(gaps.INTERPOLATED)
        states[np.isnan(self.table.to_numpy())] = gaps.MISSING
        return _like(self.table, states)

    def cut(self, times: slice) -> None:
        """Keep these times. The ones before them join `earlier`."""
        earlier = pd.concat([self.earlier, self.table.iloc[:, : times.start]], axis=1)
        self.table, self.touched = self.table.iloc[:, times], self.touched.iloc[:, times]
        self.earlier = earlier.iloc[:, max(earlier.shape[1] - self.table.shape[1] // 2, 0) :]

    def restamp(self, grid: pd.Index, earlier: pd.Index) -> None:
        self.table, self.touched = (t.set_axis(grid, axis=1) for t in (self.table, self.touched))
        self.earlier = self.earlier.set_axis(earlier, axis=1)
        self.sizes = None if self.sizes is None else at_times(self.sizes, grid, "")


def prepare_variable(frame: Frame, name: str, skip_first: bool) -> Variable:
    """Every step up to the transform, which waits until it is known who stays."""
    steps, notes = frame.preparation.steps_for(name), list[str]()
    table, batches = _with_batches_spread(frame.read(name), steps, notes)
    table, touched, sparse = _bridged(table, steps, frame.preparation.max_gap)
    if frame.groups is not None:
        frame.drop_incomplete_groups(table, name)
        members = frame.groups.counted(table)
        balance = (touched - 0.5).mul(table.abs().mean(axis=1).fillna(0) + 1e-9, axis=0)
        table, balance = (frame.groups.merged(part, members) for part in (table, balance))
        touched = balance >= 0

    values, sizes = _corrected(_reported(table, name, frame.preparation).to_numpy(), steps), None
    if steps.per_100k:
        values, sizes = _as_rate(_like(table, values), frame, notes)
    if steps.smooth > 1:
        values = counts.moving_mean(values, int(steps.smooth), steps.trailing)
    if steps.whole:
        values = counts.rounded(values)
    if steps.growth:
        values = _growth(_like(table, values), name, steps, notes)

    def on_final_axis(part: pd.DataFrame, weights: Array) -> pd.DataFrame:
        part = frame.timed(part.iloc[:, 1:] if skip_first else part, name)
        return timeline.weekly_totals(part, name, weights) if steps.weekly else part

    whole, days = _like(table, values), _LAST_DAY if steps.growth else timeline.WEEK
    table, touched = on_final_axis(whole, days), on_final_axis(touched, timeline.WEEK / 7) > 0.5
    first, weekly = table.columns[0], days if steps.weekly else None
    earlier = timeline.just_before(whole, first, table.shape[1] // 2, frame.clock, weekly)
    sizes = None if sizes is None else on_final_axis(sizes, _LAST_DAY)
    variable = Variable(table, touched, sparse, notes, earlier, batches, sizes)
    inside = _reported_span(table, name, frame)
    if len(table.columns[inside]) < len(table.columns):
        variable.cut(inside)
        notes.append(f"there are values only from {timeline.span_label(variable.table.columns)}.")
    return variable


def _with_batches_spread(
    table: pd.DataFrame, steps: Steps, notes: list[str]
) -> tuple[pd.DataFrame, Mask]:
    """The table with its batches spread and its infinite values as gaps; and those batches."""
    values = np.ascontiguousarray(table.to_numpy())  # every step runs along the rows
    if (infinite := np.isinf(values)).any():
        values = np.where(infinite, np.nan, values)
        notes.append(
            f"{infinite.sum():,} infinite values count as gaps "
            f"({listing(table.index[infinite.any(axis=1)])})."
        )
    batches = np.zeros(values.shape, bool)
    if steps.batches != "gaps" and not steps.daily:
        batches = find_batches(values, always=steps.batches == "spread")
    if batches.any():
        notes.append(
            f"{counted(int(batches.sum()), 'report')} held the counts of the gap before, and "
            "each was spread over its days, which keeps the total "
            f"({listing(table.index[batches.any(axis=1)])})."
        )
    return _like(table, spread_batches(values, batches)), batches


def _bridged(
    table: pd.DataFrame, steps: Steps, max_gap: int
) -> tuple[pd.DataFrame, pd.DataFrame, bool]:
    """The table with short gaps interpolated, where that was done, and whether it is sparse.

    A line through a gap in a running total only spreads what was reported, so it gives data.
    """
    values, times = table.to_numpy(), timeline.as_numbers(table.columns)
    sparse = not steps.daily and gaps.is_sparse(values)
    longest = len(times) if steps.daily and steps.batches == "spread" else max_gap
    values, bridged = gaps.interpolate(values, times, 0 if sparse else longest)
    if steps.daily:
        sparse, bridged = gaps.is_sparse(values), np.zeros_like(bridged)
    return _like(table, values), _like(table, bridged), sparse


def _as_rate(
    table: pd.DataFrame, frame: Frame, notes: list[str]
) -> tuple[Array, pd.DataFrame | None]:
    """The values per 100,000, and the population at each time if it changes."""
    assert frame.population is not None
    people, name, sizes = frame.population.loc[table.index], frame.preparation.population, None
    if isinstance(people, pd.DataFrame):
        people = sizes = at_times(people, table.columns, str(name))
    values = table.to_numpy() * (PER / people.to_numpy().reshape(len(table), -1))
    if (crowded := np.fmax.reduce(values, axis=1) > PER).any():
        notes.append(
            f"a value exceeds the whole population for {listing(table.index[crowded])}. If "
            f"{name} is in thousands, add (thousands) to its header."
        )
    return values, sizes


def _growth(table: pd.DataFrame, name: str, steps: Steps, notes: list[str]) -> Array:
    values, times = table.to_numpy(), timeline.as_numbers(table.columns)
    if not np.isin((times + 7).round(6), times.round(6)).any():
        raise InputError(
            f"Growth is the change over a week, and no two times of {name} are 7 days apart. "
            "Take its log instead."
        )
    if steps.weekly:
        days = sliding_window_view(np.pad(values, ((0, 0), (6, 0)), constant_values=np.nan), 7, 1)
        values = days.sum(axis=2)
    if negative := int((values <= -1).sum()):
        notes.append(f"growth is a gap at and a week after {counted(negative, 'negative value')}.")
    return counts.log_change(values, times, 7)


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


def read_and_reported(
    frame: Frame, name: str, batches: Mask
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A variable as read, in the window; and as reported for each time, if that differs."""
    members = frame.read(name)
    table = spread = frame.grouped(members)
    if batches.any():
        spread = frame.grouped(_like(members, spread_batches(members.to_numpy(), batches)))
    reported = _reported(spread, name, frame.preparation)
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


def undo_steps(
    table: pd.DataFrame, steps: Steps, population: pd.Series | pd.DataFrame | None
) -> pd.DataFrame:
    table = untransformed(table, steps)
    if not steps.per_100k or population is None:
        return table
    return table.mul(population.reindex(table.index) / PER, axis=0)


def _like(table: pd.DataFrame, values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values, table.index, table.columns, copy=False)
