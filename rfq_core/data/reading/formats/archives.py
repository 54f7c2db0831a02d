"""Unpacking that stops at the size limit, whatever sizes an archive declares."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from typing import IO, Any

from rfq_core.data.reading.limits import check_bytes, check_tables
from rfq_core.errors import InputError

_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, UnicodeError)
_OPENERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
_LITTER = re.compile(r"(^|/)(__MACOSX/|\.|~\$)|/$")


def is_compressed(content: bytes) -> bool:
    return any(re.match(magic, content) for magic in _OPENERS)


def damaged(name: str, kind: str) -> InputError:
    return InputError(f"{name} is {kind} that is cut off or damaged. Download or save it again.")


class Unpacker:
    """Unpacks one file. All that comes out of it counts against one limit."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._size = 0
        self._members = 0

    def decompress(self, content: bytes) -> bytes:
        opener = next(opener for magic, opener in _OPENERS.items() if re.match(magic, content))
        try:
            with opener(io.BytesIO(content)) as stream:
                return self._read(stream)
        except _DAMAGE as error:
            raise damaged(self._name, "a compressed file") from error

    def unzip(self, content: bytes) -> dict[str, bytes]:
        # The directory is counted first, since listing a million members takes long in itself.
        self._members += content.count(b"PK\x01\x02")
        check_tables(self._name, self._members // 2)
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                members = archive.infolist()
                declared = sum(member.file_size for member in members)
                check_bytes(self._name, self._size + declared, unpacked=True)
                return {
                    member.filename: self._read_member(archive, member)
                    for member in sorted(members, key=lambda member: member.filename)
                    if not _LITTER.search(member.filename.removeprefix("./"))
                }
        except InputError:
            raise
        except (*_DAMAGE, ValueError, NotImplementedError) as error:
            raise damaged(self._name, "a zip archive or workbook") from error

    def _read_member(self, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
        # zipfile cannot bound the output of other methods than these.
        bounded = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        if member.flag_bits & 1 or not bounded:
            raise InputError(
                f"{self._name} has a password or an unusual compression. Unpack it first."
            )
        with archive.open(member) as stream:
            return self._read(stream)

    def _read(self, stream: IO[bytes]) -> bytes:
        unpacked = io.BytesIO()
        while chunk := stream.read(2**22):
            self._size += len(chunk)
            check_bytes(self._name, self._size, unpacked=True)
            unpacked.write(chunk)
        return unpacked.getvalue()
