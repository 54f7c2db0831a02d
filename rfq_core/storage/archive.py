"""A zip of one JSON document and NumPy arrays, read with suspicion."""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from rfq_core.errors import InputError

DOCUMENT = "analysis.json"
MAX_BYTES = 2 * 1024**3
MAX_DOCUMENT_BYTES = 64 * 1024**2
MAX_MEMBERS = 20_000


def pack(document: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> bytes:
    if sum(array.nbytes for array in arrays.values()) > MAX_BYTES - MAX_DOCUMENT_BYTES:
        raise InputError(
            f"The analysis is over the limit of {MAX_BYTES / 1024**3:g} GB for a saved file. "
            "Read only the variables that it uses."
        )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(DOCUMENT, "w") as member:
            member.write(json.dumps(document).encode())
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def read_document(archive: zipfile.ZipFile, name: str) -> Any:
    """Check the sizes that the zip declares, which also bound what it yields, then read."""
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    if (
        unpacked > MAX_BYTES
        or len(members) > MAX_MEMBERS
        or archive.getinfo(DOCUMENT).file_size > MAX_DOCUMENT_BYTES
    ):
        raise InputError(
            f"{name} is too large: it unpacks to {unpacked / 1024**2:,.0f} MB in "
            f"{len(members):,} parts. The limits are {MAX_BYTES // 1024**2:,} MB, "
            f"{MAX_MEMBERS:,} parts and {MAX_DOCUMENT_BYTES // 1024**2} MB of JSON. "
            "Save the analysis again with fewer variables."
        )
    with _open(archive, archive.getinfo(DOCUMENT)) as member:
        return json.loads(member.read(MAX_DOCUMENT_BYTES))


def read_arrays(archive: zipfile.ZipFile) -> dict[str, np.ndarray]:
    arrays = {}
    for info in archive.infolist():
        if info.filename.endswith(".npy"):
            with _open(archive, info) as member:
                arrays[info.filename.removesuffix(".npy")] = _read_array(member, info.file_size)
    return arrays


def _open(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    # The zipfile module unpacks the other methods with no bound on their size.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{info.filename} is compressed in an unknown way")
    return archive.open(info)


def _read_array(member: IO[bytes], size: int) -> np.ndarray:
    """NumPy allocates whatever a header asks for, so the header is checked first."""
    np.lib.format.read_magic(member)
    shape, _, dtype = np.lib.format.read_array_header_1_0(member)
    if member.tell() + math.prod(shape) * dtype.itemsize != size or not dtype.itemsize:
        raise ValueError("an array does not have the size that it declares")
    member.seek(0)
    return np.lib.format.read_array(member, allow_pickle=False)
