"""A grid in the user's units, and its image on [0, 1], where all fitting is done."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.errors import InputError
from rfq_core.model.records import Record

_DAY = pd.Timedelta(days=1)
_UNITS = ("second", "minute", "hour", "day", "week", "month", "year")


@dataclass(frozen=True, eq=False)
class Axis:
    """`labels` as the user gave them, and the rising `points` they stand for (dates in days).

    An axis `is_implicit` where the user gave a bare array, and so no labels.
    """

    labels: pd.Index
    points: Array
    dated: bool = False
    is_implicit: bool = False

    @classmethod
    def unit(cls, size: int) -> "Axis":
        points = np.linspace(0.0, 1.0, size)
        return cls(pd.Index(points), points, is_implicit=True)

    @classmethod
    def from_labels(cls, labels: pd.Index) -> "Axis":
        """Labels that are neither numbers nor dates count as equally spaced on [0, 1]."""
        if isinstance(labels, pd.TimedeltaIndex):
            return cls(labels, np.asarray(labels / _DAY, float))
        if isinstance(labels, pd.PeriodIndex):
            return cls(labels, _days(labels.to_timestamp()), dated=True)
        if not isinstance(labels, pd.DatetimeIndex):
            try:
                return cls(labels, np.asarray(labels, float))
            except (TypeError, ValueError):
                pass
        try:
            return cls(labels, _days(pd.to_datetime(labels, format="ISO8601")), dated=True)
        except (TypeError, ValueError):
            return cls(labels, np.linspace(0.0, 1.0, len(labels)))

    def __len__(self) -> int:
        return len(self.points)

    @property
    def length(self) -> float:
        return float(self.points[-1] - self.points[0])

    @cached_property
    def positions(self) -> Array:
        return (self.points - self.points[0]) / self.length

    @cached_property
    def weights(self) -> Array:
        """Trapezoid weights on [0, 1]."""
        halves = np.diff(self.positions) / 2
        return np.append(halves, 0.0) + np.append(0.0, halves)

    @property
    def is_numbered(self) -> bool:
        """Whether the labels are pandas' default ones."""
        return self.labels.equals(pd.RangeIndex(len(self)))

    @property
    def is_unit(self) -> bool:
        return not self.dated and self.matches(Axis.unit(len(self)))

    def describe(self) -> str:
        """
        >>> Axis.from_labels(pd.date_range("2021-03-01", periods=5)).describe()
        '5 points from 2021-03-01 to 2021-03-05'
        """
        ends = self.labels[[0, -1]]
        first, last = (f"{e:g}" for e in ends) if ends.dtype.kind == "f" else ends.astype(str)
        return f"{len(self)} points from {first} to {last}"

    def record(self) -> Record:
        return {"labels": self.labels, "points": self.points, "dated": self.dated}

    @classmethod
    def from_record(cls, record: Record) -> "Axis":
        return cls(record["labels"], record["points"], bool(record["dated"]))

    def matches(self, other: "Axis") -> bool:
        return len(self) == len(other) and bool(
            np.abs(self.points - other.points).max() <= 1e-9 * self.length
        )

    def start_of(self, other: "Axis") -> int | None:
        """Where the `other` axis begins on this one, if all its points are a run of these."""
        slack = 1e-9 * self.length
        start = int(np.searchsorted(self.points, other.points[0] - slack))
        run = self.points[start : start + len(other)]
        is_run = len(run) == len(other) and np.abs(run - other.points).max() <= slack
        return start if is_run else None

    def reader(self, value: Any) -> Array:
        """Weights that read a curve at `value`, between the two nearest grid points."""
        try:
            point = _days(pd.DatetimeIndex([value]))[0] if self.dated else float(value)
        except (TypeError, ValueError):
            point = self.points[self.labels.get_loc(value)] if value in self.labels else np.nan
        slack = 1e-9 * self.length
        if not self.points[0] - slack <= point <= self.points[-1] + slack:
            raise InputError(
                f"{value!r} is not on the axis. Choose a value from {self.labels[0]} to "
                f"{self.labels[-1]}."
            )
        place = np.interp(point, self.points, np.arange(len(self)))
        return np.maximum(1.0 - np.abs(np.arange(len(self)) - place), 0.0)


def time_unit(grid: pd.Index) -> str:
    """The unit of a lag or a duration on this axis.

    >>> time_unit(pd.Index([1952, 1957], name="Year")), time_unit(pd.Index([0.0, 0.5]))
    ('years', 'time units')
    """
    name = "day" if isinstance(grid, pd.DatetimeIndex) else str(grid.name).lower()
    return next((f"{unit}s" for unit in _UNITS if name.startswith(unit)), "time units")


def _days(dates: pd.DatetimeIndex) -> Array:
    return np.asarray((dates.tz_localize(None) - pd.Timestamp("1970-01-01")) / _DAY, float)
