"""The error that users can mend themselves, and the warning that they should read."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_HUSHED = ContextVar("hushed", default=False)


class InputError(ValueError):
    """Data or settings that cannot be used. The message names the cause and the mend.

    Attributes
    ----------
    args : tuple of str
        The message.

    Examples
    --------
    >>> import rfq_core
    >>> try:
    ...     rfq_core.load("nowhere.rfq")
    ... except rfq_core.InputError as error:
    ...     print(error)
    nowhere.rfq cannot be opened (No such file or directory). Check the path.
    """


class FitWarning(UserWarning):
    """A sound result that is not quite what was asked for.

    Attributes
    ----------
    args : tuple of str
        The message.

    Examples
    --------
    >>> import warnings, rfq_core
    >>> data = rfq_core.simulate(60, n_predictors=4, n_points=21, random_state=0)
    >>> with warnings.catch_warnings(record=True, action="always", category=FitWarning) as seen:
    ...     _ = rfq_core.FunctionOnFunctionRegression("refined", k_y=3).fit(data.X, data.y)
    >>> print(seen[0].message)
    k_y=3 is ignored by method="refined". It is for method="tau" or "classical".
    """


def warn(message: str) -> None:
    """A `FitWarning` that points at the caller's line, however deep in the library it arose."""
    if _HUSHED.get():
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("rfq_core."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)


@contextmanager
def hushed() -> Iterator[None]:
    """Silence `warn` in this thread alone, which `warnings.catch_warnings` cannot do."""
    token = _HUSHED.set(True)
    try:
        yield
    finally:
        _HUSHED.reset(token)


def require_one_of(name: str, value: str, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise InputError(f"{name} is {value!r}. Choose one of: {', '.join(allowed)}.")
