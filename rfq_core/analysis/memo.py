"""Remembering what was worked out from a result, for as long as that result lives."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from rfq_core.analysis.run import Result

T = TypeVar("T")


def once_per_result(compute: Callable[[Result], T]) -> Callable[[Result], T]:
    """The value must not refer to its result, or neither is ever freed."""
    known: WeakKeyDictionary[Result, T] = WeakKeyDictionary()

    @wraps(compute)
    def remembered(result: Result) -> T:
        if result not in known:
            known[result] = compute(result)
        return known[result]

    return remembered
