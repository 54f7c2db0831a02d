"""The words for terms, methods, times and scales, the same on every page and in every file."""

import numpy as np
import pandas as pd

from rfq_core.data.preparation.choices import scale_label
from rfq_core.data.preparation.timeline import as_numbers, axis_label, span_label, time_label
from rfq_core.model.registry import method_label
from rfq_core.model.terms import term_label

__all__ = [
    "axis_label",
    "method_label",
    "scale_label",
    "span_label",
    "step_noun",
    "term_label",
    "time_label",
    "time_unit",
]


_UNITS = ("second", "minute", "hour", "day", "week", "month", "year")


def time_unit(grid: pd.Index) -> str:
    """The unit of a lag or a duration on this axis.

    >>> time_unit(pd.Index([1952, 1957], name="Year")), time_unit(pd.Index([0.0, 0.5]))
    ('years', 'time units')
    """
    name = "day" if isinstance(grid, pd.DatetimeIndex) else str(grid.name).lower()
    return next((f"{unit}s" for unit in _UNITS if name.startswith(unit)), "time units")


def step_noun(grid: pd.Index) -> str:
    """What one point of a grid is: a "day", a "week", or else a "time point"."""
    steps = np.unique(np.diff(as_numbers(grid)))
    known = {1.0: "day", 7.0: "week"} if time_unit(grid) == "days" and len(steps) == 1 else {}
    return next((noun for size, noun in known.items() if steps[0] == size), "time point")
