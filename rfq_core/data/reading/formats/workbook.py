"""Excel workbooks to a table a sheet."""

import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa

from rfq_core.data.reading import limits
from rfq_core.data.reading.formats.archives import damaged
from rfq_core.data.reading.formats.sheet import Sheet, table_in
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.numbers import number_text
from rfq_core.data.reading.table import NoTable, Table
from rfq_core.errors import InputError

_DEFAULT_NAME = re.compile(r"(sheet|tabelle|feuil|hoja|foglio|planilha|blad|лист|data) ?\d*", re.I)
_ADDRESS = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["'][^>]*(?<!/)>""")
_SHARED_TEXT = re.compile(rb"""\st\s*=\s*["']s["'][^>]*>\s*<(?:\w+:)?v>\s*(\d+)""")
# The setting in .xlsx, or the record for it in .xls.
_FROM_1904 = re.compile(rb"""date1904\s*=\s*["'](1|true)|\x22\x00\x02\x00\x01\x00""")


def read_workbook(
    name: str,
    label: str,
    content: bytes,
    parts: Mapping[str, bytes] | None,
    hints: Hints,
    skipped: list[str],
) -> Iterator[Table]:
    """`parts` is the unzipped content of an .xlsx file, and None for the older .xls."""
    if parts is not None:
        if "xl/workbook.xml" not in parts:
            raise NoTable(f"{name} is no .xlsx workbook. Save the table as .xlsx or CSV.")
        _check_size(name, parts)
    sheets = _load(name, content, skipped)
    from_1904 = bool(_FROM_1904.search(parts["xl/workbook.xml"] if parts else content[:8192]))
    for title, sheet in sheets.items():
        own_name = name if len(sheets) == 1 else f"{name}[{title}]"
        own_label = label if len(sheets) == 1 and _DEFAULT_NAME.fullmatch(title) else title.strip()
        try:
            table = table_in(own_name, own_label, sheet, hints.for_table(own_name).header_row)
            yield replace(table, from_1904=from_1904)
        except NoTable as error:
            skipped.append(str(error))


def _load(name: str, content: bytes, skipped: list[str]) -> dict[str, Sheet]:
    import python_calamine as calamine

    sheets = {}
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        for about in book.sheets_metadata:
            if about.visible != calamine.SheetVisibleEnum.Visible:
                skipped.append(f"{name}[{about.name}] is a hidden sheet.")
            elif about.typ == calamine.SheetTypeEnum.WorkSheet:
                sheet = book.get_sheet_by_name(about.name)
                if sheet.end is not None:
                    sheets[about.name] = _as_text(sheet)
    except calamine.PasswordError as error:
        raise InputError(f"{name} has a password. Save a copy without one.") from error
    except BaseException as error:
        # A panic in the Rust library arrives as a BaseException with no importable class.
        if isinstance(error, Exception) or type(error).__name__ == "PanicException":
            raise damaged(name, "a workbook") from error
        raise
    return sheets


def _as_text(sheet: Any) -> Sheet:
    rows = sheet.to_python(skip_empty_area=False)
    # A name merged down several rows belongs to each of them.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]) and any(map(_is_number, rows[top])):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    columns = zip(*rows, strict=True)
    return Sheet([pa.array(list(map(_cell_text, column)), pa.string()) for column in columns])


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float)


def _cell_text(cell: object) -> str | None:
    if isinstance(cell, int | float):
        return number_text(cell)
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        return number_text(cell / timedelta(hours=1))
    return str(cell).strip() or None


def _check_size(name: str, parts: Mapping[str, bytes]) -> None:
    """A sheet is loaded as a full rectangle, and each use of a shared text as a copy of it."""
    sheets = [xml for xml in parts.values() if b"sheetData" in xml]
    limits.check_tables(name, len(sheets))
    mend = "Delete stray cells far below or beside the table, or save it as CSV."
    cells = sum(map(_rectangle, sheets))
    limits.check_count(name, cells, limits.MAX_WORKBOOK_CELLS, "cells, counting empty ones", mend)

    shared = b"".join(xml for part, xml in parts.items() if "sharedstrings" in part.lower())
    sizes = np.diff([0, *(end.end() for end in re.finditer(rb"</(?:\w+:)?si>", shared))])
    declared = re.search(rb"""uniqueCount\s*=\s*["'](\d{1,18})""", shared)
    limits.check_bytes(name, int(declared[1]) if declared else 0, unpacked=True)
    if len(sizes) and cells * int(sizes.max()) > limits.MAX_BYTES:
        uses = (int(use[1][:18]) for xml in sheets for use in _SHARED_TEXT.finditer(xml))
        copied = sizes[np.fromiter(uses, np.int64).clip(max=len(sizes) - 1)].sum()
        limits.check_bytes(name, int(copied), unpacked=True)


def _rectangle(xml: bytes) -> int:
    letters, height = {b""}, 0
    for start in range(0, len(xml), 2**22):
        if addresses := _ADDRESS.findall(xml, start, start + 2**22 + 1024):
            columns, rows = zip(*addresses, strict=True)
            letters.update(columns)
            height = max(height, *(int(row[:18]) for row in set(rows)))
    width = max(_column_number(column) for column in letters)
    if re.search(rb"<(?:\w+:)?c(?![^>]*\sr\s*=)[\s>]", xml):
        rows_of_cells = re.split(rb"<(?:\w+:)?row\b", xml)
        width += max(len(re.findall(rb"<(?:\w+:)?c\b", row)) for row in rows_of_cells)
        height += len(rows_of_cells)
    return width * height


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**at for at, letter in enumerate(letters.upper()[:8][::-1]))
