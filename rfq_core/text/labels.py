"""The words for terms, methods, times and scales, the same on every page and in every file."""

import pandas as pd

from rfq_core.data.preparation.choices import scale_label
from rfq_core.data.preparation.timeline import axis_label, span_label, time_label
from rfq_core.model.registry import method_label
from rfq_core.model.terms import term_label

__all__ = [
    "axis_label",
    "method_label",
    "scale_label",
    "span_label",
    "term_label",
    "time_label",
    "time_unit",
]


def time_unit(grid: pd.Index) -> str:
    """The unit of a lag or a duration on this axis."""
    in_days = isinstance(grid, pd.DatetimeIndex) or str(grid.name).lower().startswith("day")
    return "days" if in_days else "time units"
