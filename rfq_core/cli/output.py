"""Results go to standard output and files. Notes and progress go to standard error."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rfq_core.errors import InputError
from rfq_core.progress import Progress, silent

if TYPE_CHECKING:
    import pandas as pd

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


def check_destination(path: Path | None, *, folder: bool = False) -> None:
    """Refuse before the work, and not after it. Missing folders are made on writing."""
    if path is None:
        return
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    if nearest == path and not folder:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
    elif not nearest.is_dir():
        raise InputError(f"{nearest} is a file, where a folder is needed. Choose another place.")


def write_tables(folder: Path, named: "Mapping[str, pd.DataFrame]") -> None:
    from rfq_core.report.tables import csv_bytes
    from rfq_core.storage.archive import write_atomically

    for name, table in named.items():
        write_atomically(folder / f"{name}.csv", csv_bytes(table))
    note(f"Wrote {len(named)} tables to {folder}.")
