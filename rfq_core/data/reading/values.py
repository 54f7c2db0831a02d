"""The numbers of one table: settling its decimal mark, and reporting cells that are no numbers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from rfq_core.arrays import Array
from rfq_core.data.reading.guesses import ReadingQuestion
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.numbers import MISSING, Numbers
from rfq_core.data.reading.table import Column, Table, joined
from rfq_core.listing import counted, listing

_GAP_CODES = (-99.0, -99.9, -99.99, -999.0, -999.9, -9999.0, -99999.0)


class ValueReader:
    """Reads columns of one table as numbers. `decimal` is the mark that it found or chose."""

    def __init__(self, table: Table, hints: Hints, notes: list[str]) -> None:
        self._table, self._hints, self._notes = table, hints, notes
        self._bad_places: list[str] = []
        self._n_bad = 0
        self._flagged: list[str] = []
        self._n_flagged = 0
        self.decimal = hints.decimal

    def numbers(self, column: Column) -> Array:
        """A column's numbers, with NaN for anything else."""
        parsed = column.numbers
        if parsed.with_point is parsed.with_comma:
            self.decimal = self.decimal or _only(parsed.marks)
            return parsed.with_point
        mark = self._hints.decimal or _only(parsed.marks) or self._proven or self._choose(column)
        self.decimal = self.decimal or mark
        return parsed.with_point if mark == "." else parsed.with_comma

    def header(self, texts: Sequence[str]) -> Array:
        """Headers as numbers. Their decimal mark is their own, or else the table's."""
        parsed = Column.of("", texts).numbers
        mark = self._hints.decimal or _only(parsed.marks)
        if mark is None and parsed.two_ways.any():
            rising = np.all(np.diff(parsed.with_point[~np.isnan(parsed.with_point)]) > 0)
            mark = self._proven or ("." if rising else ",")
        return parsed.with_comma if mark == "," else parsed.with_point

    def block(self, columns: Sequence[Column]) -> Array:
        """Columns that hold one measure, as rows × columns. Bad cells are kept for `report`."""
        whole = columns[0] if len(columns) == 1 else joined(columns)
        values = self.numbers(whole)
        self._point_out_gap_codes(values)
        bad = np.flatnonzero(whole.numbers.bad)
        if whole.numbers.flagged is not None:
            flagged = np.flatnonzero(whole.numbers.flagged)
            self._n_flagged += len(flagged)
            self._flagged += [repr(whole.text(cell)) for cell in flagged[:3]]
        self._n_bad += len(bad)
        for cell in bad[: 8 - len(self._bad_places)]:
            position, row = divmod(cell, len(self._table))
            text, name = whole.text(cell)[:30], columns[position].name
            if len(bad) <= 8 or not any(p.startswith(f"{text!r} (") for p in self._bad_places):
                self._bad_places.append(f"{text!r} (row {self._table.rows[row]}, column {name})")
        return values.reshape(len(columns), -1).T

    def report(self) -> None:
        if self._n_flagged:
            self._notes.append(
                f"The flags on {counted(self._n_flagged, 'number')} were dropped, as in "
                f"{', '.join(self._flagged[:3])}. They often mark provisional or estimated values."
            )
        if self._n_bad:
            more = self._n_bad - len(self._bad_places)
            self._notes.append(
                f"{counted(self._n_bad, 'cell')} with no finite number, read as gaps: "
                f"{listing(self._bad_places, 8)}{f' and {more:,} more' if more else ''}."
            )

    def _point_out_gap_codes(self, values: Array) -> None:
        low = values[values < -49]
        if (
            len(low)
            and (lowest := low.min()) in _GAP_CODES
            and not (low[low > lowest] < lowest / 2).any()
        ):
            self._notes.append(
                f"{lowest:g} was read as a number. If it stands for a gap, say so "
                f"(--missing={lowest:g})."
            )

    @cached_property
    def _proven(self) -> str | None:
        marks = (column.numbers.marks for column in self._table.inspected if column.is_numeric)
        return _only(frozenset().union(*marks))

    def _choose(self, column: Column) -> str:
        """Settle cells such as 1,234 where no other cell of the table does, or else ask."""
        parsed = column.numbers
        cell = int(np.argmax(parsed.two_ways))
        text = column.text(cell)
        mark, other = (".", ",") if "." in text else (",", ".")
        grouped = _looks_grouped(parsed)
        separator = self._table.separator
        if not parsed.marks:
            if mark == "." and separator != ";" and not grouped:
                if separator != ",":
                    self._notes.append("A point was taken as the decimal mark (--decimal).")
                return "."
            if (mark == "," and separator == ",") or (grouped and separator != ","):
                self._notes.append(f"{mark!r} was taken to mark thousands (--decimal).")
                return other
        readings = {".": parsed.with_point[cell], ",": parsed.with_comma[cell]}
        raise ReadingQuestion(
            f"{self._table.name}: is {text!r} in row {self._table.rows[cell % len(self._table)]} "
            f"the number {readings['.']:g} or {readings[',']:g}? The other cells do not settle "
            "the decimal mark.",
            {f"It is {value:g}": {"decimal": choice} for choice, value in readings.items()},
        )


def without_gap_codes(table: Table, code: str) -> Table:
    """Empty the cells that hold a code for a gap, in columns that hold numbers or nothing else."""
    numeric = Column.of("", [code]).numbers.with_point

    def cleared(column: Column) -> Column:
        parsed = column.numbers
        gaps = np.isin(parsed.with_point, numeric)
        if (parsed.bad.any() or code.lower() in MISSING) and code in column.labels:
            gaps |= column.codes == column.labels.index(code)
        if not gaps.any() or (np.isnan(parsed.with_point).all() and not gaps[parsed.bad].all()):
            return column
        return Column(column.name, column.cells.take(pa.array(np.arange(len(gaps)), mask=gaps)))

    columns = tuple(map(cleared, table.columns))
    return table if columns == table.columns else replace(table, columns=columns)


def _only(marks: frozenset[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None


def _looks_grouped(parsed: Numbers) -> bool:
    """Counts give 987 beside 1,234. Decimals would give 1,5 more often than a whole number."""
    whole = np.abs(parsed.with_point[~parsed.two_ways])
    return bool(np.count_nonzero(whole >= 10) >= 2 and np.nanmax(whole) < 1000)
