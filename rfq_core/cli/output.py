"""Results go to standard output. Notes and progress go to standard error."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rfq_core.progress import Progress, silent

_CLEAR_LINE = "\r" + " " * 78 + "\r"


def note(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


@contextmanager
def progress_line() -> Iterator[Progress]:
    """A line that rewrites itself on a terminal, and nothing in a log."""
    if not sys.stderr.isatty():
        yield silent
        return

    def show(share: float, message: str) -> None:
        print(f"\r{share:4.0%} {message:72.72}", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
