"""Remembering what was worked out from a result, for as long as that result lives."""

from collections.abc import Callable, Hashable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

from rfq_core.analysis.run import Result

T = TypeVar("T")
P = ParamSpec("P")


def once_per_result(compute: Callable[[Result], T]) -> Callable[[Result], T]:
    """The value must not refer to its result, or neither is ever freed."""
    known: WeakKeyDictionary[Result, T] = WeakKeyDictionary()

    @wraps(compute)
    def remembered(result: Result) -> T:
        if result not in known:
            known[result] = compute(result)
        return known[result]

    return remembered


def once_per_fit(
    compute: Callable[Concatenate[Result, P], T],
) -> Callable[Concatenate[Result, P], T]:
    """The same for numbers, which outlast a change of names. Arguments by position are the key."""
    known: WeakKeyDictionary[object, dict[Hashable, T]] = WeakKeyDictionary()

    @wraps(compute)
    def remembered(result: Result, /, *key: Any, **options: Any) -> T:
        values = known.setdefault(result.model, {})
        if key not in values:
            values[key] = compute(result, *key, **options)
        return values[key]

    return remembered
