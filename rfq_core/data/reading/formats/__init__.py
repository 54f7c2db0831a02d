"""The first stage: from bytes to tables and arrays. A format is told by content, not by name."""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath

import pandas as pd

from rfq_core.data.reading.formats import archives
from rfq_core.data.reading.formats.bundle import Bundle
from rfq_core.data.reading.formats.frames import read_frame
from rfq_core.data.reading.formats.npz import read_npy, read_npz
from rfq_core.data.reading.formats.statistical import package_of, read_statistical
from rfq_core.data.reading.formats.text import read_text
from rfq_core.data.reading.formats.workbook import read_workbook
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.limits import check_bytes
from rfq_core.data.reading.table import NoTable, Table
from rfq_core.errors import InputError

_SUFFIXES = (
    r"(\.(csv|tsv|tab|txt|dat|xls[xm]?|parquet|pq|rda|rdata|rds|np[yz]|gz|bz2|xz|zip"
    r"|dta|z?sav|sas7bdat|xpt|(nd|geo)?jsonl?))+$"
)
_MAX_NESTING = 3


def open_file(
    name: str, content: bytes | pd.DataFrame, hints: Hints, skipped: list[str]
) -> list[Table | Bundle]:
    """All that a file holds. Members and sheets that are no tables are named in `skipped`."""
    if isinstance(content, pd.DataFrame):
        return [read_frame(name, name, content)]
    check_bytes(name, len(content))
    found = list(_open(name, content, hints, skipped, archives.Unpacker(name), 0))
    if not found:
        raise NoTable(" ".join(skipped[-3:]) or f"{name} holds no table, matrix or array.")
    return found


def _open(
    name: str,
    content: bytes,
    hints: Hints,
    skipped: list[str],
    unpacker: archives.Unpacker,
    depth: int,
) -> Iterator[Table | Bundle]:
    if depth > _MAX_NESTING:
        raise InputError(f"{name} is an archive within archives. Unpack it first.")
    label = re.sub(_SUFFIXES, "", PurePosixPath(name).name, flags=re.IGNORECASE) or "value"
    if archives.is_compressed(content):
        yield from _open(name, unpacker.decompress(content), hints, skipped, unpacker, depth + 1)
    elif content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        members = unpacker.unzip(content)
        if "[Content_Types].xml" in members or "mimetype" in members:
            yield from read_workbook(name, label, content, members, hints, skipped)
        elif members and all(member.endswith(".npy") for member in members):
            yield read_npz(name, label, members)
        else:
            for member, packed in members.items():
                try:
                    yield from _open(
                        f"{name}/{member}", packed, hints, skipped, unpacker, depth + 1
                    )
                except NoTable as error:
                    skipped.append(str(error))
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        yield from read_workbook(name, label, content, None, hints, skipped)
    elif content.startswith(b"PAR1") and b"\0" in content[:4096]:
        from rfq_core.data.reading.formats.parquet import read_parquet

        yield read_parquet(name, label, content)
    elif re.match(rb"RD[XAB][23]\n|[XB]\n\x00\x00\x00|A\n[23]\n\d+\n", content):
        from rfq_core.data.reading.formats.r_data import read_r

        yield from read_r(name, label, content, skipped)
    elif package := package_of(content):
        yield read_statistical(name, label, content, package)
    elif content.startswith(b"\x93NUMPY"):
        yield read_npy(name, label, content)
    elif re.match(rb"\x80[\x02-\x05]", content):
        raise InputError(
            f"{name} is a pickle, which could run code and is never read. Save it as CSV."
        )
    else:
        yield read_text(name, label, content, hints.for_table(name))
