"""Evenly spaced times: filling in those that nobody reported, going on from the last, and weeks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.analysis.forecast.settings import WEEKDAYS
from rfq_core.data.preparation.timeline import DAY, MONTH, as_numbers, span_label, usual_step
from rfq_core.errors import InputError

YEAR = 12 * MONTH
_NOUNS = {1 / 24: "hour", 1: "day", 7: "week", MONTH: "month", 3 * MONTH: "quarter", YEAR: "year"}


@dataclass(frozen=True)
class Spacing:
    """The usual `step` between times: in days if they are `dated`, and else in their own unit."""

    step: float
    dated: bool

    @classmethod
    def of(cls, times: pd.Index) -> "Spacing":
        even = times[len(times) % 2 :]  # so that the median is a step that occurs
        return cls(usual_step(even), isinstance(times, pd.DatetimeIndex))

    @property
    def noun(self) -> str:
        named = (noun for days, noun in _NOUNS.items() if np.isclose(days, self.step))
        return next(named, "step") if self.dated else "step"

    @property
    def cycle(self) -> int:
        """The steps in the week of daily data, or in the day of finer data; else 1."""
        if not self.dated or self.step > 1.01:
            return 1
        return 7 if self.step > 0.99 else round(1 / self.step)

    @property
    def year(self) -> float | None:
        """The steps in a year, if there are enough to show a season."""
        return YEAR / self.step if self.dated and self.step < YEAR / 3 else None

    def after(self, time: Any, count: int) -> pd.Index:
        """The next `count` times."""
        steps = np.arange(1, count + 1)
        if not isinstance(time, pd.Timestamp):
            return pd.Index(time + steps * (int(self.step) if self.step % 1 == 0 else self.step))
        months = self.step / MONTH
        if not np.isclose(months, round(months)) or months < 0.5:
            step = (self.step * DAY).round("s")
            whole_days = step % DAY == pd.Timedelta(0)  # which keep their hour when clocks change
            one = pd.DateOffset(days=step.days) if whole_days else step
            return pd.DatetimeIndex([time + int(k) * one for k in steps]).as_unit(time.unit)
        offset = pd.offsets.MonthEnd if time.is_month_end else lambda n: pd.DateOffset(months=n)
        return pd.DatetimeIndex([time + offset(int(k) * round(months)) for k in steps])


def evenly_spaced(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Give every step a column. A date that is a day or two off keeps its label."""
    times, spacing = table.columns, Spacing.of(table.columns)
    steps = np.diff(as_numbers(times)) / spacing.step
    whole = np.maximum(steps.round(), 1).astype(int)
    if len(steps) and ((np.abs(steps - whole) > 0.3).mean() > 0.2 or whole.mean() > 10):
        raise InputError(
            f"The times of {name} ({span_label(times)}) are not evenly spaced, so there is no "
            "next time to forecast. Use daily, weekly or monthly values, or start the window "
            "where they become regular."
        )
    skipped = [spacing.after(times[i], whole[i] - 1) for i in np.flatnonzero(whole > 1)]
    return table.reindex(columns=times.append(skipped).sort_values()) if skipped else table


def whole_weeks(table: pd.DataFrame, name: str, last_day: bool | str) -> pd.DataFrame:
    """Totals of seven days, dated by the last. A week with a gap is a gap."""
    days = table.columns
    if (noun := Spacing.of(days).noun) == "week":
        return table
    if noun != "day":
        raise InputError(f"Weekly totals need one value a day, which {name} does not have.")
    spare = (days[-1].weekday() - WEEKDAYS.index(last_day)) % 7 if isinstance(last_day, str) else 0
    stop = len(days) - spare
    if stop < 7:
        raise InputError(f"{name} has no whole week yet. Forecast it by day.")
    kept = table.iloc[:, stop % 7 : stop]
    totals = kept.to_numpy().reshape(len(table), -1, 7).sum(axis=2)
    return pd.DataFrame(totals, table.index, kept.columns[6::7])


def known_by(table: pd.DataFrame, times: pd.Index) -> pd.DataFrame:
    """At each of `times`, the mean of the values since the time before it."""
    if table.columns.equals(times):
        return table
    ends = as_numbers(times)
    edges = np.append(ends[0] - Spacing.of(times).step, ends)
    slots = np.searchsorted(edges, as_numbers(table.columns)) - 1
    means = table.T.groupby(slots).mean().reindex(range(len(times)))
    return means.T.set_axis(times, axis=1)
