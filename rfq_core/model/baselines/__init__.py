"""The three methods that the paper compares with, written from their descriptions."""

from collections.abc import Callable
from functools import partial

from rfq_core.model.baselines.estimator import Comparator

__all__ = ["COMPARATORS", "Comparator"]

COMPARATORS: dict[str, Callable[..., Comparator]] = {
    "splines": partial(Comparator, "splines", terms="main"),
    "boosting": partial(Comparator, "boosting", terms="main"),
    "compression": partial(Comparator, "compression", terms="select"),
}
