"""A table before its columns have roles, and the curves that come out of one."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.data.reading.guesses import Offer
from rfq_core.data.reading.numbers import Numbers, characters, number_text, parse_numbers
from rfq_core.data.reading.words import loose
from rfq_core.data.safe_csv import restore
from rfq_core.errors import InputError
from rfq_core.listing import listing

_ROW_NUMBERS = re.compile(r"column 1|unnamed: 0|index|row_?names?|\.\.\.1|objectid|_id", re.I)
_WITHHELD = re.compile(r"[<≤] ?[\d.,]+|\*+|x|suppressed|withheld|unreliable|not .*", re.I)


class NoTable(InputError):
    """There are no curves in a file or sheet, as in the notes that come with some data."""


def clean_name(text: str) -> str:
    """Text without invisible differences, and without the guards that spreadsheets need."""
    if not text.isascii():
        text = re.sub("[\u200b\ufeff\u200e\u200f]", "", unicodedata.normalize("NFC", text))
    text = " ".join(text.split())
    return text[2:-1] if re.fullmatch(r'="[\w .-]*"', text) else restore(text)


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` holds text (trimmed, null where empty), dictionary-coded text, or floats."""

    name: str
    cells: pa.Array

    @classmethod
    def of(cls, name: str, texts: Sequence[str]) -> "Column":
        return cls(name, pa.array([text.strip() or None for text in texts], pa.string()))

    @cached_property
    def _encoded(self) -> tuple[Indices, list[str]]:
        cells = self.cells.dictionary_encode()
        codes, used = pd.factorize(cells.indices.fill_null(-1).to_numpy())
        entries = cells.dictionary.take(pa.array(used, mask=used < 0)).to_pylist()
        if pa.types.is_floating(cells.dictionary.type):
            texts = ["" if cell is None or cell != cell else number_text(cell) for cell in entries]
        else:
            texts = [clean_name(cell or "") for cell in entries]
        merged, labels = pd.factorize(np.array(texts, object))
        return merged[codes], list(labels)

    @property
    def codes(self) -> Indices:
        """For each row, the position of its text in `labels`."""
        return self._encoded[0]

    @property
    def labels(self) -> list[str]:
        """The distinct texts in order of appearance, with "" for an empty cell."""
        return self._encoded[1]

    @cached_property
    def blank(self) -> Mask:
        return self.codes == (self.labels.index("") if "" in self.labels else -1)

    @cached_property
    def numbers(self) -> Numbers:
        return parse_numbers(self.cells)

    @cached_property
    def sample(self) -> "Column":
        """Up to 300 filled cells from all over the column."""
        filled = self.cells.drop_null()
        picks = np.linspace(0, len(filled) - 1, min(len(filled), 300)).astype(int)
        return Column(self.name, filled.take(picks))

    @cached_property
    def is_numeric(self) -> bool:
        found = np.count_nonzero(~np.isnan(self.numbers.with_point))
        if not found or found >= np.count_nonzero(self.numbers.bad):
            return bool(found)
        # Withheld counts may be most of a column: known marks, or one mark among many numbers.
        marks = {self.text(row) for row in np.flatnonzero(self.numbers.bad)[:50]}
        if all(_WITHHELD.fullmatch(mark) for mark in marks):
            return True
        return len(marks) <= 2 and len(np.unique(self.numbers.with_point)) > 2 * len(marks) + 1

    @cached_property
    def is_empty(self) -> bool:
        return not self.is_numeric and not self.numbers.bad.any()

    @cached_property
    def is_withheld(self) -> bool:
        """Whether it has marks such as X where its numbers would be, and no number at all."""
        marks = () if self.is_numeric or self.n_distinct > 3 else filter(None, self.labels)
        return {_WITHHELD.fullmatch(mark) is not None for mark in marks} == {True}

    @cached_property
    def is_padded(self) -> bool:
        """Whether it holds codes such as 01, which a number would spoil."""
        if pa.types.is_floating(self.cells.type) or not self.is_numeric:
            return False
        texts = self.cells.dictionary if pa.types.is_dictionary(self.cells.type) else self.cells
        texts = texts.take(np.arange(0, len(texts), len(texts) // 2000 | 1))
        ends = np.frombuffer(texts.buffers()[1], np.int32)[: len(texts) + 1]
        starts = ends[:-1][np.diff(ends) > 1]
        letters = characters(texts)
        second = letters[starts[letters[starts] == ord("0")] + 1]
        return bool(((second >= ord("0")) & (second <= ord("9"))).any()) and self.is_whole

    @cached_property
    def is_whole(self) -> bool:
        values = self.numbers.with_point
        return self.is_numeric and not (values > np.floor(values)).any()

    def is_within(self, low: int, high: int) -> bool:
        """Whether it holds whole numbers in this range."""
        values = self.numbers.with_point
        return bool(
            self.is_numeric
            and low <= np.nanmin(values) <= np.nanmax(values) <= high
            and self.is_whole
        )

    @cached_property
    def n_distinct(self) -> int:
        return len(self.cells.unique())

    @cached_property
    def is_index(self) -> bool:
        """Whether it is the column of row numbers that R, pandas and data portals write."""
        nameless = _ROW_NUMBERS.fullmatch(self.name)
        return bool(nameless) and self.is_whole and self.n_distinct == len(self.cells)

    def keep(self, rows: Mask | pa.Array) -> "Column":
        return Column(self.name, self.cells.filter(rows))

    def text(self, row: int) -> str:
        cell = self.cells[int(row)].as_py()
        return number_text(cell) if isinstance(cell, float) else clean_name(cell or "")


@dataclass(frozen=True, eq=False)
class Table:
    """`name` is for messages and hints, and `label` names a variable that has no other name.

    `rows` holds the row numbers that a spreadsheet would show. `header_row` is 0 if the table
    has no header, and None if its format has no rows.
    """

    name: str
    label: str
    columns: tuple[Column, ...]
    rows: Indices
    header_row: int | None = None
    encoding: str | None = None
    separator: str | None = None
    notes: tuple[str, ...] = ()
    title: str = ""  # The text above the header.
    from_1904: bool = False  # Serial dates count from then in old Mac workbooks.
    # The upper and the lower part of each name that was joined from two header rows.
    name_parts: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @cached_property
    def inspected(self) -> tuple[Column, ...]:
        """The columns that may hold names or times. In a very wide table those are outermost."""
        return self.columns if len(self.columns) <= 100 else self.columns[:30] + self.columns[-10:]

    def find(self, name: str) -> Column | None:
        exact = (column for column in self.columns if column.name == name)
        similar = (column for column in self.columns if loose(column.name) == loose(name))
        return next(exact, None) or next(similar, None)

    def keep(self, rows: Mask) -> "Table":
        if rows.all():
            return self
        wanted = pa.array(rows)
        columns = tuple(column.keep(wanted) for column in self.columns)
        return replace(self, columns=columns, rows=self.rows[rows])

    def places(self, rows: Mask) -> str:
        return row_list(self.rows[rows])


def first_rows(codes: Indices) -> Indices:
    """Where each code first occurs, for codes that are numbered in order of appearance."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def row_list(numbers: Sequence[int] | Indices) -> str:
    more = f" and {len(numbers) - 6:,} more" if len(numbers) > 6 else ""
    return f"row{'s' * (len(numbers) > 1)} {listing(numbers[:6])}{more}"


def joined(columns: Sequence[Column]) -> Column:
    """Many columns end to end, so that they are parsed at once."""
    cells = [column.cells for column in columns]
    if len({part.type for part in cells}) > 1:
        cells = [_as_text(column) for column in columns]
    return Column(columns[0].name, pa.concat_arrays(cells))


def _as_text(column: Column) -> pa.Array:
    return pa.array(column.labels, pa.string()).take(column.codes)


@dataclass(frozen=True, eq=False)
class Piece:
    """One variable from one table. If `named` is false, the subjects are row numbers."""

    variable: str
    source: str
    label: str
    subjects: pd.Index
    times: pd.Index
    values: Array
    named: bool = True
    versions: pd.DataFrame | None = None  # as in `Curves.versions`


@dataclass(eq=False)
class Extract:
    """What one table, or one file of arrays, gives."""

    pieces: list[Piece] = field(default_factory=list)
    attributes: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)
    offers: list[Offer] = field(default_factory=list)

    @cached_property
    def subjects(self) -> pd.Index:
        distinct = {id(piece.subjects): piece.subjects for piece in self.pieces}
        return pd.Index([], dtype="str").append(list(distinct.values())).unique()
