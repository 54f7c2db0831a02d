"""Times as numbers, and what is known about them before they are read."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.data.reading.guesses import Guess
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.table import Table

DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Context:
    """The table around some times, and their `header`, which is empty if they are headers."""

    table: Table
    hints: Hints
    header: str = ""

    @property
    def place(self) -> str:
        return f"{self.table.name}, " + (f"column {self.header}" if self.header else "header")


@dataclass(frozen=True)
class Times:
    """Seconds since 1970 on the writer's clock if `dated`, else numbers. NaN is no time.

    `guess` is the choice of a date order or of a calendar of weeks, where one was made.
    """

    values: Array
    dated: bool = False
    offsets: Array | None = None
    guess: Guess | None = None
    note: str | None = None

    def take(self, positions: Indices | Mask) -> "Times":
        offsets = None if self.offsets is None else self.offsets[positions]
        return replace(self, values=self.values[positions], offsets=offsets)

    @property
    def days(self) -> Array:
        return np.floor(self.values / DAY) * DAY

    def settled(self, curve: Indices) -> tuple[Array, str | None]:
        """Drop the hour if curves have about one time a day. `curve` numbers each row's curve."""
        if not self.dated or (self.days == self.values).all():
            return self.values, None
        rows = pd.DataFrame({"curve": curve, "day": self.days, "time": self.values})
        rows = rows.drop_duplicates()
        if rows.duplicated(["curve", "day"]).mean() < 0.2:
            return self.days, "There is about one time a day, so the hours were dropped."
        if self.offsets is not None and np.ptp(self.offsets) > 0:
            return self.values - self.offsets, "Time zones differ, so times are given in UTC."
        return self.values, None

    def grid(self, values: Array) -> pd.Index:
        if not self.dated:
            return pd.Index(values + 0.0)
        return pd.DatetimeIndex((np.round(values * 1e3) * 1000).astype("int64").view("M8[us]"))


def seconds_of(year: int, month: int, day: int) -> float:
    try:
        return float(date(year, month, day).toordinal() - _EPOCH) * DAY
    except (ValueError, OverflowError):
        return np.nan


def iso_text(seconds: float) -> str:
    return date.fromordinal(_EPOCH + int(seconds // DAY)).isoformat()
