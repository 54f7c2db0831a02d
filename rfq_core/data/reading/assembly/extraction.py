"""The steps from a table to curves that all layouts share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.data.reading import words
from rfq_core.data.reading.assembly.absent import lacks_zeros, with_zeros
from rfq_core.data.reading.assembly.duplicates import MERGES, ask_about_rows, spread
from rfq_core.data.reading.assembly.subjects import fact_values, per_subject
from rfq_core.data.reading.dates.columns import TimeColumns
from rfq_core.data.reading.dates.context import Times
from rfq_core.data.reading.guesses import Guess, Offer, ReadingQuestion
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.layout.keys import combined
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.limits import MAX_HISTORY, Budget
from rfq_core.data.reading.table import Column, NoTable, Piece, joined
from rfq_core.data.reading.values import ValueReader
from rfq_core.data.tidy import time_texts
from rfq_core.errors import InputError
from rfq_core.listing import counted, listing


@dataclass(eq=False)
class Extraction:
    """What has been gathered from a table so far. `settled` holds fields of its reading."""

    plan: Plan
    hints: Hints
    budget: Budget
    notes: list[str] = field(default_factory=list)
    guesses: list[Guess] = field(default_factory=list)
    pieces: list[Piece] = field(default_factory=list)
    facts: dict[str, pd.Series] = field(default_factory=dict)
    listed: list[Mask] = field(default_factory=list)  # for each piece, the cells that have a row
    offered: list[str] = field(default_factory=list)
    settled: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.reader = ValueReader(self.plan.table, self.hints, self.notes)

    def leave_out(self, rows: Mask, reason: str) -> None:
        table = self.plan.table
        if rows.all():
            raise NoTable(f"{table.name} has only rows {reason}. Choose other columns.")
        if rows.any():
            count = counted(int(rows.sum()), "row")
            self.notes.append(f"Left out {count} {reason}: {table.places(rows)}.")
            self.plan = self.plan.keep(~rows)
            self.reader = ValueReader(self.plan.table, self.hints, self.notes)

    def leave_out_unnamed(self) -> None:
        if subject := self.plan.key.subject:
            self.leave_out(np.all([column.blank for column in subject], axis=0), "with no subject")
        if variable := self.plan.key.variable:
            self.leave_out(variable.blank, "with no variable")
        if version := self.plan.version:
            self.leave_out(version.blank, f"with no {version.name}")

    def guessed(self, guess: Guess | None) -> None:
        if guess:
            self.guesses.append(guess)
            self.settled |= guess.best.hints

    def noted(self, times: Times) -> Times:
        self.guessed(times.guess)
        self.notes += [times.note] if times.note else []
        return times

    def row_times(self) -> Times:
        """The time of each row, after leaving out the rows that have none."""
        table, time = self.plan.table, self.plan.time
        if time is None:
            return Times(np.arange(1.0, len(table) + 1))
        times = self.noted(time.read(table, self.hints, self.reader))
        lost = np.isnan(times.values)
        texts = {
            " ".join(c.text(row) for c in time.columns): 0 for row in np.flatnonzero(lost)[:50]
        }
        examples = listing(map(repr, texts), 3)
        if lost.mean() > 0.5:
            raise InputError(
                f"{table.name}: column {time.name} holds no readable times ({examples} in "
                f"{table.places(lost)}). Write dates as 2020-08-16, or choose another "
                f"column{'' if self.hints.time else ' (--time)'}."
            )
        self.leave_out(lost, f"with no readable time ({examples})")
        return times.take(~lost)

    def on_grid(self, times: Times, curve: Indices) -> tuple[Indices, pd.Index]:
        values, note = times.settled(curve)
        if self.plan.counted and times.dated:
            values, note = times.days, None
        self.notes += [note] if note else []
        positions, distinct = pd.factorize(values, sort=True)
        return positions, times.grid(distinct)

    def levels(self) -> Iterator[tuple[str, Indices | slice]]:
        """The rows of each variable that the variable column names, or else all rows."""
        variable = self.plan.key.variable
        if variable is None:
            yield "", slice(None)
            return
        order = np.argsort(variable.codes, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(variable.codes))[:-1])
        yield from zip(variable.labels, groups, strict=True)

    def claims(self, rows: Indices) -> Indices:
        """Number what each row claims, given its subject or its time."""
        columns = (self.plan.key.variable, self.plan.version)
        return combined(rows, *(column.codes for column in columns if column))

    @cached_property
    def versions(self) -> tuple[Indices, pd.Index] | None:
        """Each row's version as a position among all versions, the oldest first."""
        if (column := self.plan.version) is None:
            return None
        times = TimeColumns((column,)).read(self.plan.table, self.hints, self.reader)
        if (lost := np.isnan(times.values)).any():
            raise InputError(
                f"{self.plan.table.name}: {column.name} is {column.text(int(lost.argmax()))!r} in "
                f"{self.plan.table.places(lost)}, so the latest cannot be told. Give each "
                "revision a date or a number."
            )
        positions, distinct = pd.factorize(times.values, sort=True)
        self.settled["latest"] = column.name
        self.notes.append(
            f"Of {counted(len(distinct), 'version')} in {column.name}, the latest of each value "
            "was read."
        )
        return positions, times.grid(distinct).rename("version")

    def wanted(self, name: str, alone: bool) -> bool:
        """Whether --variables asks for it, perhaps after a file's name. A lone one is renamed."""
        self.offered.append(name)
        asked = [words.loose(variable) for variable in self.hints.variables]
        own = (words.loose(name), words.loose(self.plan.table.label + name))
        return alone or not asked or any(variable in own for variable in asked)

    def note_repeats(self, cells: Indices) -> None:
        if (repeated := pd.Index(cells).duplicated()).any():
            self.settled["duplicates"] = self.hints.duplicates
            how = {"sum": "summed", "mean": "averaged", None: "merged, as their values agree"}
            self.notes.append(
                f"Duplicates of earlier rows were {how[self.hints.duplicates]}: "
                f"{self.plan.table.places(repeated)}."
            )

    def keep_facts(self, columns: Sequence[Column], who: Indices, names: pd.Index) -> None:
        key = self.plan.key.subject if len(self.plan.key.subject) > 1 else ()
        joined_by = list(map(self.plan.table.find, self.hints.key))
        for column in (*key, *columns):
            values = fact_values(column, self.reader, as_text=column in (*key, *joined_by))
            fact, n_varying = per_subject(values, who, names)
            if n_varying <= (0.5 if self.plan.header else 0.1) * len(names):
                self.facts[column.name] = fact
            elif not (self.plan.counted or words.is_one_of(column.name, words.TIME)):
                self.notes.append(
                    f"Left out column {column.name}: it is no curve of numbers, and it differs "
                    "between the rows of a subject."
                )

    def add_block(
        self,
        stem: str,
        alone: bool,
        columns: Sequence[Column],
        subjects: tuple[Indices, pd.Index],
        times: tuple[Indices, pd.Index],
    ) -> None:
        """Add columns of one measure. Subjects and times are positions, and what those stand for.

        In a wide table the subjects go with the rows, and the times with the columns.
        """
        (who, names), (when, grid), table = subjects, times, self.plan.table
        wide = self.plan.header is not None
        by_row, by_column = (who * len(grid), when) if wide else (when, who * len(grid))

        def ask(rows: Indices | slice, position: int) -> ReadingQuestion:
            row, column = divmod(position, len(columns))
            row, claims = int(np.arange(len(table))[rows][row]), self.claims(by_row)
            if (claims == claims[row]).sum() > 1:
                what = names[who[row]] if wide else f"the time {time_texts(grid[[when[row]]])[0]}"
                return ask_about_rows(self.plan, self.hints, claims, row, what)
            return ReadingQuestion(
                f"{table.name}: column {columns[column].name} has a duplicate for the same "
                f"{'time' if wide else 'subject'}, with other values. Correct the header, or "
                "merge the columns.",
                MERGES,
            )

        if len(np.unique(by_column)) < len(columns):
            self.settled["duplicates"] = self.hints.duplicates
        block = None
        for level, rows in self.levels():
            name = f"{level} {stem}".strip()
            if self.wanted(name or table.label, alone and not level):
                self.budget.spend(table.name, len(names), len(grid))
                block = self.reader.block(columns) if block is None else block
                cells, values = (by_row[rows, None] + by_column).ravel(), block[rows].ravel()
                # A block has no rows to leave out, so its blank cells are the absent ones.
                filled = ~np.isnan(values)
                if self.hints.absent == "zero":
                    filled |= joined(columns).numbers.bad.reshape(len(columns), -1).T[rows].ravel()
                listed = cells_listed(cells if filled.all() else cells[filled], names, grid)
                by_rows = values.reshape(-1, len(columns))
                self.add(name, names, grid, cells, by_rows, rows, listed, partial(ask, rows))

    def add(
        self,
        name: str,
        subjects: pd.Index,
        grid: pd.Index,
        cells: Indices,
        block: Array,
        rows: Indices | slice,
        listed: Mask,
        ask: Callable[[int], Exception],
    ) -> None:
        """Make a variable of the values in `block`, which are those of the table's `rows`."""
        plan, table, numbers = self.plan, self.plan.table, block.ravel()
        how = "sum" if plan.counted else self.hints.duplicates
        ranks = self.versions and np.repeat(self.versions[0][rows], len(numbers) // len(block))
        values, history = spread(cells, numbers, listed.shape, how, ask, ranks), None
        if (
            self.versions
            and ranks is not None
            and len(self.versions[1]) * values.size <= MAX_HISTORY
        ):
            index = pd.MultiIndex.from_product([self.versions[1], subjects.rename("subject")])
            places = ranks * values.size + cells
            layers = spread(places, numbers, (len(index), len(grid)), how or "mean", ask)
            history = pd.DataFrame(layers, index, grid, copy=False)
        named = (
            table.header_row != 0
            if plan.layout == "transposed"
            else bool(plan.key.subject or plan.time)
        )
        piece = Piece(name, table.name, table.label, subjects, grid, values, named, history)
        self.pieces.append(piece)
        self.listed.append(listed)

    def settle_absent(self) -> list[Offer]:
        """Fill in the zeros that were asked for, or offer to."""
        table, counting = self.plan.table, self.plan.counted
        absent = self.hints.absent or ("zero" if counting else None)
        self.settled["absent"] = absent
        if absent == "zero" and self.pieces:
            self.pieces = with_zeros(self.pieces, self.listed, self.budget, self.notes, counting)
        elif not absent and (doubt := lacks_zeros(self.pieces, self.listed)):
            return [Offer(f"{table.name}: {doubt}", "An absent row means 0", {"absent": "zero"})]
        return []


def cells_listed(cells: Indices, subjects: pd.Index, grid: pd.Index) -> Mask:
    listed = np.zeros(len(subjects) * len(grid), bool)
    listed[cells] = True
    return listed.reshape(len(subjects), len(grid))
