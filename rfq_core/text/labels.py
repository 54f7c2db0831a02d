"""The words for terms, methods, times and scales, the same on every page and in every file."""

import numpy as np
import pandas as pd

from rfq_core.data.preparation.choices import scale_label
from rfq_core.data.preparation.timeline import as_numbers, axis_label, span_label, time_label
from rfq_core.model.axis import time_unit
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


def step_noun(grid: pd.Index) -> str:
    """What one point of a grid is: a "day", a "week", or else a "time point"."""
    steps = np.unique(np.diff(as_numbers(grid)))
    known = {1.0: "day", 7.0: "week"} if time_unit(grid) == "days" and len(steps) == 1 else {}
    return next((noun for size, noun in known.items() if steps[0] == size), "time point")
