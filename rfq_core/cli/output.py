"""Results go to standard output. Notes and progress go to standard error."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from time import monotonic
from typing import Any

from rfq_core.progress import Progress

_CLEAR_LINE = "\r" + " " * 78 + "\r"
_QUIET_SECONDS = 2.0


def note(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


@contextmanager
def progress_line() -> Iterator[Progress]:
    """A line that rewrites itself on a terminal. A log gets a line now and then."""
    if not sys.stderr.isatty():
        yield _logger()
        return

    def show(share: float, message: str) -> None:
        print(f"\r{share:4.0%} {message:72.72}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)


def _logger() -> Progress:
    started = last = monotonic()

    def log(share: float, message: str) -> None:
        nonlocal last
        # The pauses grow, so that a study of hours does not fill the log.
        if monotonic() - last >= max(_QUIET_SECONDS, (last - started) / 10):
            print(f"{share:4.0%} {message}", file=sys.stderr, flush=True)
            last = monotonic()

    return log
