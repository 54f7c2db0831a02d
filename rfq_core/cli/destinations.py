"""Where commands write: never over what they read, and never leaving stale tables behind."""

import hashlib
import json
import os
import stat
import sys
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from rfq_core.cli.output import note
from rfq_core.errors import InputError
from rfq_core.listing import counted, listing
from rfq_core.storage.writing import real_path, write_together

if TYPE_CHECKING:
    import pandas as pd

Paths = Iterable[str | Path | None]


def check_destinations(reads: Paths, files: Paths = (), folder: Path | None = None) -> None:
    """Refuse before the work, and not after it. Missing folders are made on writing."""
    reads, files = _given(reads), _given(files)
    if source := next(filter(_is_standard_output, reads), None):
        raise InputError(
            f"The output goes into {source}, which this command reads. Send it to another file."
        )
    read = {_identity(source): source for source in reads}
    written: dict[Hashable, Path] = {}
    for path in files:
        _require_folder(real_path(path).parent)
        if real_path(path).is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        identity = _identity(path)
        if source := read.get(identity):
            what = "the analysis" if source.suffix == ".rfq" else "the data"
            raise InputError(
                f"Writing to {path} would replace {what} in {source}, which this command reads. "
                "Choose another name or folder."
            )
        if other := written.get(identity):
            raise InputError(f"{path} would be written over {other}. Give each its own name.")
        if folder and real_path(folder).is_relative_to(real_path(path)):
            raise InputError(f"{path} is wanted both as a file and as a folder. Rename one.")
        written[identity] = path
    if folder:
        _require_folder(real_path(folder))


def write_tables(
    folder: Path, named: "Mapping[str, pd.DataFrame]", command: str, reads: Paths, also: Paths = ()
) -> None:
    """Write tables as CSV, and remove those that `command` wrote there before and has no more.

    A list in the folder holds each table's checksum, so that a file which somebody else made or
    changed is never removed. Nor is one that the command `reads`, or `also` writes.
    """
    from rfq_core.report.tables import csv_bytes

    reads, also, record = _given(reads), _given(also), folder / f".rfq-{command}.json"
    contents = {folder / f"{name}.csv": csv_bytes(table) for name, table in named.items()}
    check_destinations(reads, [*also, *contents, record])
    checksums = {path.name: _checksum(content) for path, content in contents.items()}
    removed: list[str] = []
    kept: list[str] = []

    def remove_leftovers() -> None:
        earlier = _recorded(record)
        # By identity, because on some file systems beta_X.csv is the file beta_x.csv.
        in_use = set(map(_identity, [*reads, *also, *contents]))
        for path in sorted(folder.iterdir()):
            if path.name in earlier and _identity(path) not in in_use:
                gone = _remove_if_unchanged(path, earlier[path.name])
                (removed if gone else kept).append(path.name)

    # The list comes first, so that it names every table that a killed run leaves.
    write_together({record: json.dumps(checksums, indent=1).encode(), **contents}, remove_leftovers)
    note(f"Wrote {len(named)} tables to {folder}.")
    if removed:
        note(f"Removed {counted(len(removed), 'table')} of an earlier run.")
    if kept:
        note(f"Kept from an earlier run, and changed since: {listing(kept)}.")


def _given(paths: Paths) -> list[Path]:
    return [Path(path) for path in paths if path is not None]


def _require_folder(folder: Path) -> None:
    nearest = next(place for place in (folder, *folder.parents) if place.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, where a folder is needed. Choose another place.")


def _identity(path: Path) -> Hashable:
    """The same for every name of one file. A device such as /dev/null may serve many times."""
    if not (path := real_path(path)).exists():
        return path
    return (path.stat().st_dev, path.stat().st_ino) if path.is_file() else object()


def _is_standard_output(path: Path) -> bool:
    with suppress(OSError, ValueError):
        output = os.fstat(sys.stdout.fileno())
        return stat.S_ISREG(output.st_mode) and os.path.samestat(output, path.stat())
    return False


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _recorded(record: Path) -> dict[str, str]:
    """A list that is missing or damaged vouches for nothing."""
    try:
        return dict(json.loads(record.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _remove_if_unchanged(path: Path, checksum: str) -> bool:
    with suppress(OSError):
        if stat.S_ISREG(path.lstat().st_mode) and _checksum(path.read_bytes()) == checksum:
            path.unlink()
            return True
    return False
