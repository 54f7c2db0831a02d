"""Delimited text to a table."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from rfq_core.arrays import Indices
from rfq_core.data.reading.formats.decoding import to_utf8
from rfq_core.data.reading.formats.records import is_json, read_json
from rfq_core.data.reading.formats.sheet import Sheet, table_in
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.limits import MAX_RAGGED_ROWS, LimitError, check_table
from rfq_core.data.reading.numbers import characters
from rfq_core.data.reading.table import NoTable, Table
from rfq_core.errors import InputError

_SEPARATORS = "\t;|, "
_NUMBER = re.compile(r" *[-+−(]?[\d.,]+([ \xa0\u202f'’]\d{3}[\d.,]*)*([eE][-+]?\d+)?[ \xa0%€)]*")
_SAMPLE_BYTES = 1_000_000


def read_text(name: str, label: str, content: bytes, hints: Hints) -> Table:
    content, encoding, notes = to_utf8(name, content, hints.encoding)
    if is_json(content):
        return read_json(name, label, content)
    declared = re.match(rb'"?sep=([\t -~])"?[\t;,]*(?=\n)', content)
    content = content[declared.end() :] if declared else content
    try:
        sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
        separator = hints.separator or (declared[1].decode() if declared else _sniff(name, sample))
        if separator == " " or f'{separator} "' in sample:
            content = _without_padding(content, separator)
            sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
        sheet = _split(name, content, separator, _usual_width(_first_rows(sample, separator))[0])
    except (csv.Error, pa.ArrowInvalid) as error:
        raise NoTable(
            f"{name} cannot be split into cells: a quotation mark is left open, or it is no "
            "table. Save it as CSV again."
        ) from error
    table = table_in(name, label, sheet, hints.header_row)
    return replace(table, encoding=encoding, separator=separator, notes=(*notes, *table.notes))


def _first_rows(sample: str, separator: str) -> list[list[str]]:
    first = sample.split("\n", 200)[:200]
    enough = 30 if sum(map(len, first)) > _SAMPLE_BYTES / 5 else 200  # Wide rows parse slowly.
    lines = (line.strip(" ") + "\n" for line in first[:enough])
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return [row for row in rows if any(row) and not row[0].startswith("# ")]


def _usual_width(rows: list[list[str]]) -> tuple[int, float]:
    """The commonest number of cells in a row, and the share of rows that have it."""
    widths = Counter(len(row) for row in rows if len(row) > 1)
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    return width, widths[width] / max(len(rows), 1)


def _sniff(name: str, sample: str) -> str:
    """The separator that gives rows of one length, and leaves no other separator in cells."""
    scores = {}
    for separator in _SEPARATORS:
        try:
            rows = _first_rows(sample, separator) if separator in sample else []
        except csv.Error:
            continue
        width, regular = _usual_width(rows)
        cells = [cell for row in rows[-25:] if len(row) == width for cell in row[:20]]
        if width > 1 and cells:
            mixed = sum(_holds_separator(cell, separator) for cell in cells) / len(cells)
            split = sum(len(row) > 1 for row in rows) / len(rows)
            scores[separator] = (regular + split) * (1 - mixed) * (0.7 if separator == " " else 1)
    if not scores:
        check_table(name, 1, max(sample.partition("\n")[0].count(mark) for mark in _SEPARATORS))
        raise NoTable(
            f"{name} has only one column, so it is no table of curves. "
            "Separate the columns with commas, semicolons or tabs."
        )
    return max(scores, key=scores.__getitem__)


def _holds_separator(cell: str, separator: str) -> bool:
    if len(cell) > 200 or _NUMBER.fullmatch(cell):
        return len(cell) > 200
    if separator == "," and re.fullmatch(r"\d+ +-?\d+", cell):
        return True
    marks = r'[\t;|,"]' if separator == " " else r"[\t;|]|,(?! )|^\S*,\s\S*,"
    return re.search(marks, cell) is not None


def _without_padding(content: bytes, separator: str) -> bytes:
    """Rewrite text whose cells are set off by spaces, which the fast parser cannot read."""
    lines = (line.strip(" \n") + "\n" for line in io.StringIO(content.decode()))
    rewritten = io.StringIO()
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    csv.writer(rewritten, delimiter=separator, lineterminator="\n").writerows(rows)
    return rewritten.getvalue().encode()


def _split(name: str, content: bytes, separator: str, width: int) -> Sheet:
    letters = np.frombuffer(content, np.uint8)
    check_table(name, int(np.count_nonzero(letters == ord("\n"))) + 1, width)
    ragged: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        ragged[row.number - 1] = row.text
        return "skip" if len(ragged) <= MAX_RAGGED_ROWS else "error"

    ended = content.endswith(b"\n")
    try:
        columns = _regular_rows(content if ended else content + b"\n", separator, width, set_aside)
    except pa.ArrowInvalid:
        if len(ragged) <= MAX_RAGGED_ROWS:
            raise
        raise LimitError(
            f"{name} has more rows of uneven length than the limit of {MAX_RAGGED_ROWS:,}. "
            "Give every row the same number of cells."
        ) from None
    lengths = np.full(len(columns[0]) + len(ragged), width)
    if ragged:
        columns = _with_ragged(name, columns, ragged, separator, lengths)
    if np.count_nonzero(letters == ord('"')) % 2:
        _refuse_open_quote(name, columns)
    return Sheet([_trimmed(column) for column in columns], lengths, ended, separator)


def _regular_rows(
    content: bytes, separator: str, width: int, set_aside: Callable[[arrow_csv.InvalidRow], str]
) -> list[pa.Array]:
    names = [str(position) for position in range(width)]
    table = arrow_csv.read_csv(
        pa.BufferReader(content),
        arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
        arrow_csv.ParseOptions(
            delimiter=separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        arrow_csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
        ),
    )
    return [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]


def _with_ragged(
    name: str, columns: list[pa.Array], ragged: dict[int, str], separator: str, lengths: Indices
) -> list[pa.Array]:
    """Put rows of another length back in their places, and note their lengths."""
    check_table(name, 1, max(text.count(separator) for text in ragged.values()))
    rows = [next(csv.reader([text], delimiter=separator), []) for text in ragged.values()]
    places = list(ragged)
    lengths[places] = [len(row) for row in rows]
    check_table(name, len(lengths), int(lengths.max()))
    n_regular = len(columns[0])
    order = np.argsort(np.r_[np.delete(np.arange(len(lengths)), places), places])
    columns = columns + [pa.nulls(n_regular, pa.string())] * (lengths.max() - len(columns))
    return [
        pa.concat_arrays(
            [
                column,
                pa.array(
                    [(row[at] or None) if at < len(row) else None for row in rows], pa.string()
                ),
            ]
        ).take(order)
        for at, column in enumerate(columns)
    ]


def _refuse_open_quote(name: str, columns: list[pa.Array]) -> None:
    """An open quotation mark swallows the rows after it into one cell."""
    for column in columns:
        row = pc.index(pc.match_substring(column, "\n"), True).as_py()
        if row >= 0:
            raise InputError(
                f"{name}: a quotation mark in row {row + 1} is never closed. "
                "The file may be cut off. Close the mark, or save the file again."
            )


def _trimmed(cells: pa.Array) -> pa.Array:
    signed = characters(cells).view(np.int8)  # Bytes beyond ASCII are negative here.
    if signed.min(initial=127) > ord(" "):
        return cells
    cut = pc.utf8_trim_whitespace(cells)
    empty = pc.equal(pc.binary_length(cut), 0)
    return pc.if_else(empty, None, cut) if empty.true_count else cut
