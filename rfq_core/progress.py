"""How long computations report progress, and how they are cancelled."""

from collections.abc import Callable

# Called with the share done (0 to 1) and a few words. It cancels the work by raising.
Progress = Callable[[float, str], None]


class Cancelled(Exception):
    """Raised by a progress callback to stop the work that called it."""


def silent(share: float, message: str) -> None:
    """Report nothing."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """Let a step report from 0 to 1 while it fills `start` to `end` of the whole."""
    return lambda share, message: progress(start + share * (end - start), message)
