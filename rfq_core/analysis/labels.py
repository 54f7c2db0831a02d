"""The words for terms, methods, times and scales, the same on every page and in every file."""

from collections.abc import Sequence

import pandas as pd

from rfq_core.data.preparation import Steps
from rfq_core.data.preparation.timeline import span_label, time_label

__all__ = [
    "METHOD_LABELS",
    "axis_label",
    "scale_label",
    "span_label",
    "term_label",
    "time_label",
    "time_unit",
]

METHOD_LABELS = {
    "tau": "Robust τ",
    "classical": "Classical",
    "refined": "Refined",
    "mean": "Mean curve",
    "splines": "Penalised splines",
    "boosting": "Boosting",
    "compression": "Signal compression",
}


def term_label(term: Sequence[str]) -> str:
    """
    >>> [term_label(term) for term in [("cases",), ("cases", "cases"), ("cases", "tests")]]
    ['cases', 'cases²', 'cases × tests']
    """
    return f"{term[0]}²" if len(term) == 2 and term[0] == term[1] else " × ".join(term)


def axis_label(grid: pd.Index) -> str:
    """What to call a time axis."""
    return "date" if isinstance(grid, pd.DatetimeIndex) else str(grid.name or "time")


def time_unit(grid: pd.Index) -> str:
    """The unit of a lag or a duration on this axis."""
    in_days = isinstance(grid, pd.DatetimeIndex) or str(grid.name).lower().startswith("day")
    return "days" if in_days else "time units"


def scale_label(name: str, steps: Steps, original: bool = False) -> str:
    """A variable's name on its prepared scale, or on the `original` one that `undo` gives.

    >>> scale_label("deaths", Steps(daily=True, per_100k=True, transform="log"))
    'log(1 + new deaths per 100,000)'
    """
    label = f"new {name}" if steps.daily else name
    if steps.weekly:
        label += " a week"
    if original:
        return label
    if steps.per_100k:
        label += " per 100,000"
    return {"log": f"log(1 + {label})", "sqrt": f"√({label})"}.get(steps.transform, label)
