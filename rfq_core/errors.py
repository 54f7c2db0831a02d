"""The error that users can mend themselves, and the warning that they should read."""

import inspect
import warnings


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
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", FitWarning)  # inside this block, stop at the first
    """


def warn(message: str) -> None:
    """A `FitWarning` that points at the caller's line, however deep in the library it arose."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("rfq_core."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)


def require_one_of(name: str, value: str, allowed: tuple[str, ...]) -> None:
    if value not in allowed:
        raise InputError(f"{name} is {value!r}. Choose one of: {', '.join(allowed)}.")
