"""The .rfq file: data, settings and fitted model. docs/saved-files.md describes the format."""

import io
import zipfile
from pathlib import Path
from typing import IO, Any

from rfq_core.analysis.run import Result
from rfq_core.errors import InputError
from rfq_core.model.registry import METHODS
from rfq_core.storage import archive, schema, values, version1
from rfq_core.storage.writing import write_atomically
from rfq_core.version import __version__

FORMAT = "rfq"
FORMAT_VERSION = 3


def save(result: Result, path: str | Path) -> None:
    write_atomically(Path(path), to_bytes(result))


def load(path: str | Path) -> Result:
    try:
        with open(path, "rb") as file:
            return _read(file, str(path))
    except OSError as error:
        raise InputError(f"{path} cannot be opened ({error.strerror}). Check the path.") from error


def to_bytes(result: Result) -> bytes:
    write = values.Writer()
    header = {"format": FORMAT, "format_version": FORMAT_VERSION, "written_by": __version__}
    return archive.pack(header | write(schema.to_record(result)), write.arrays)


def from_bytes(content: bytes, name: str = "The file") -> Result:
    return _read(io.BytesIO(content), name)


def _read(file: IO[bytes], name: str) -> Result:
    try:
        with zipfile.ZipFile(file) as opened:
            document = archive.read_document(opened, name)
            _check_format(document, name)
            return _restore(document, archive.read_arrays(opened), name)
    except InputError:
        raise
    except Exception as error:  # damage shows as almost any error, in zlib, JSON, NumPy or pandas
        raise _damaged(name) from error


def _damaged(name: str) -> InputError:
    return InputError(
        f"{name} is damaged, or is not a saved RFQ analysis. "
        "Copy the .rfq file again, or fit the model anew and save it."
    )


def _check_format(document: dict[str, Any], name: str) -> None:
    if document["format"] != FORMAT or document["format_version"] < 1:
        raise _damaged(name)
    if document["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{name} was saved by a newer RFQ, in format version {document['format_version']}; "
            f"this one reads up to version {FORMAT_VERSION}. Upgrade rfq-dashboard to open it."
        )


def _restore(document: dict[str, Any], arrays: values.Arrays, name: str) -> Result:
    method = document["settings"]["model"]["method"]
    if isinstance(method, str) and method.isidentifier() and method not in METHODS:
        raise InputError(
            f"{name} was fitted with the method {method!r}, which this RFQ does not have. "
            "Open it where that method is registered."
        )
    try:
        read = version1.migrate if document["format_version"] == 1 else values.read
        result = schema.from_record(read(document, arrays))
        # Parts that do not belong together must show now, and not on some later page.
        _ = hash(result.settings), result.flagged, result.residuals, result.term_shares
    except InputError as error:
        raise _damaged(name) from error
    return result
