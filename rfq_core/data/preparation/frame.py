"""What all variables share: the subjects, their groups and populations, and the clock."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rfq_core.data.curves import Curves, group_fact
from rfq_core.data.preparation import pieces, subjects, timeline
from rfq_core.data.preparation.batches import find_batches
from rfq_core.data.preparation.choices import Preparation
from rfq_core.data.preparation.groups import Groups
from rfq_core.data.preparation.populations import at_times, is_by_year, unit_of
from rfq_core.data.preparation.subjects import unknown_name
from rfq_core.errors import InputError
from rfq_core.listing import listing

LEFT_OUT = "left out by choice"


@dataclass(eq=False)
class Frame:
    """`members` are subjects of the file, and `attributes` has a row for each subject of the fit.

    `calendars` holds the variables that get every date, although the file lacks many.
    `population` is a number a subject or group, or a curve.
    """

    source: Curves
    preparation: Preparation
    names: list[str]
    members: pd.Index
    attributes: pd.DataFrame
    dropped: dict[str, str]
    groups: Groups | None = None
    calendars: dict[str, pd.Index] = field(default_factory=dict)
    population: pd.Series | pd.DataFrame | None = None
    clock: timeline.Clock | None = None
    notes: list[str] = field(default_factory=list)

    def read(self, name: str) -> pd.DataFrame:
        table = self.of_members(name)
        first = self.names[0]
        if name == self.preparation.population and name != first and is_by_year(table.columns):
            return at_times(table, self.read(first).columns, name)
        if name in self.calendars:
            return table.reindex(columns=self.calendars[name])
        return timeline.on_full_calendar(table)

    def of_members(self, name: str) -> pd.DataFrame:
        table = self.source[name]
        return (table.loc[self.members] if len(self.members) < len(table) else table).astype(float)

    def grouped(self, table: pd.DataFrame) -> pd.DataFrame:
        return table if self.groups is None else self.groups.merged(table)

    def timed(self, table: pd.DataFrame, name: str) -> pd.DataFrame:
        table = timeline.in_window(table, name, self.preparation)
        return table if self.clock is None else timeline.on_clock(table, self.clock)

    def drop(self, names: pd.Index, reason: str) -> None:
        """Drop subjects, or all the pieces of those that were cut."""
        series = self.clock.series if self.clock else None
        if series is not None:
            names = series.index[series.isin(names) | series.index.isin(names)]
        for name in names:
            self.dropped.setdefault(name, reason)

    def drop_incomplete_groups(self, table: pd.DataFrame, name: str) -> None:
        if self.groups is not None and self.groups.combine == "sum":
            for group, lacking in self.groups.lacking(table).items():
                self.drop(pd.Index([group]), f"no {name} for {listing(lacking, 3)}")


def frame_for(curves: Curves, preparation: Preparation, names: list[str]) -> Frame:
    """Settle who takes part and who is dropped before any step. `names` are variables."""
    attributes = curves.attributes.reindex(curves.subjects)
    labels, everyone = None, curves.subjects
    excluded = curves.subjects.isin(preparation.exclude)
    if preparation.group_by is not None:
        labels = subjects.group_names(attributes, preparation.group_by)
        everyone = pd.Index(labels).unique().sort_values()
        # A name that is both a group and one of its members, such as a mainland, means the group.
        excluded |= labels.isin(preparation.exclude).to_numpy()
    if excluded.all():
        raise InputError("Every subject is left out. Keep some.")
    dropped = dict.fromkeys(preparation.exclude, LEFT_OUT)
    frame = Frame(
        curves, preparation, names, curves.subjects[~excluded], attributes[~excluded], dropped
    )
    if labels is not None:
        labels = labels[~excluded].rename(preparation.group_by)
        frame.groups = Groups(labels, preparation.combine, curves)
        frame.attributes = frame.groups.attributes(frame.attributes, preparation.population)
    _complete_calendars(frame)
    known = {*curves.subjects, *everyone}
    if preparation.split:
        known |= _cut(frame, everyone, set(preparation.exclude) - known)
    for name in preparation.exclude:
        if name not in known:
            raise unknown_name("subject", name, sorted(known))
    if any(preparation.steps_for(name).per_100k for name in names):
        _find_population(frame)
    if frame.clock:
        frame.attributes = pieces.with_series(frame.attributes, frame.clock)
    if preparation.threshold:
        _start_clock(frame)
    return frame


def _complete_calendars(frame: Frame) -> None:
    """Batches and the rises of a running total belong to the dates that have no column, too."""
    for name in frame.names:
        steps, table = frame.preparation.steps_for(name), frame.source[name]
        calendar = None if name in frame.calendars else timeline.finest_calendar(table.columns)
        if calendar is None or (steps.batches == "gaps" and not steps.daily):
            continue
        values = table.loc[frame.members].reindex(columns=calendar).to_numpy(float)
        if steps.daily or find_batches(values, steps.batches == "spread").any():
            alike = (n for n in frame.names if frame.source[n].columns.equals(table.columns))
            frame.calendars |= dict.fromkeys(alike, calendar)


def _cut(frame: Frame, everyone: pd.Index, unknown: set[str]) -> set[str]:
    """Make the pieces the subjects, and give the names that pieces may have."""
    preparation = frame.preparation
    tables = {name: frame.read(name) for name in frame.names}
    clock, notes = pieces.cut(tables, everyone, preparation)
    series = clock.series
    assert series is not None
    kept = series.isin(frame.attributes.index) & ~series.index.isin(preparation.exclude)
    if not kept.any():
        raise InputError("Every piece is left out. Keep some.")
    frame.clock = clock.of(series.index[kept])
    frame.notes += notes
    frame.preparation = pieces.with_blanks_of_series(preparation, series)
    known = set(series.index)
    if unknown - known:  # A piece that was left out stays known when the window moves off it.
        known |= set(
            pieces.cut(tables, everyone, Preparation(split=preparation.split))[0].origins.index
        )
    return known


def _find_population(frame: Frame) -> None:
    preparation, name = frame.preparation, frame.preparation.population
    if name is not None and name in frame.source:
        table = frame.of_members(name)
        table = table.where((table > 0) & np.isfinite(table))
        frame.drop_incomplete_groups(table, name)
        table = frame.grouped(table.ffill(axis=1).bfill(axis=1))
        first = frame.names[0]
        window = timeline.in_window(frame.read(first), first, preparation).columns
        frame.attributes = frame.attributes.assign(
            **{name: at_times(table, window, name).mean(axis=1)}
        )
        frame.population = table * unit_of(name)
    sizes = subjects.populations(frame.attributes, preparation)
    assert name is not None
    if sizes.isna().all():
        raise InputError(
            f"{name} holds no positive number for any subject. "
            "Choose the column with the populations."
        )
    if frame.population is None:
        frame.population = sizes
        own = frame.source.attributes.reindex(frame.members, columns=[name])
        if frame.groups is not None:
            unsized = frame.groups.labels.isin(sizes.index[sizes.isna()])
            frame.drop_incomplete_groups(own.where(unsized, 1.0, axis=0), name)
    frame.drop(sizes.index[sizes.isna()], _why_no_population(frame, name))
    if (unit := unit_of(name)) > 1:
        frame.notes.append(f"{name} is taken to count people in units of {unit:,.0f}.")
    for by in frame.source.attributes:
        if by != preparation.group_by and name.endswith(group_fact("", by)):
            frame.notes.append(
                f"{name} is that of a whole {by}, so the rates of its parts are too low. "
                f"Group the subjects by {by}."
            )


def _why_no_population(frame: Frame, name: str) -> str:
    facts = frame.source.attributes
    wider = [
        by for by in facts if group_fact(name, by) in facts and by != frame.preparation.group_by
    ]
    return f"no {name}" + (f" of its own; grouping by {wider[0]} may give one" if wider else "")


def _start_clock(frame: Frame) -> None:
    threshold = frame.preparation.threshold
    assert threshold is not None
    if threshold.variable not in frame.source:
        raise unknown_name("variable", threshold.variable, frame.source)
    watched = frame.grouped(frame.read(threshold.variable))
    frame.clock = timeline.start_clock(watched, threshold, frame.preparation)
    reason = f"{threshold.variable} never reached {threshold.level:g}"
    frame.drop(watched.index[frame.clock.origins.isna()], reason)
