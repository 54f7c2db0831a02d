"""From a table with its roles to curves and attributes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.data.reading import words
from rfq_core.data.reading.assembly.duplicates import MERGES, ask_about_rows, find_teller, spread
from rfq_core.data.reading.assembly.subjects import fact_values, name_rows, per_subject, row_numbers
from rfq_core.data.reading.dates.times import Times, read_times
from rfq_core.data.reading.hints import Hints, ReadingQuestion
from rfq_core.data.reading.layout.keys import combined
from rfq_core.data.reading.layout.measures import is_calendar_part, sort_columns, value_column
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.limits import Budget, check_shape
from rfq_core.data.reading.table import Column, Extract, NoTable, Piece
from rfq_core.data.reading.understood import TableReading
from rfq_core.data.reading.values import ValueReader
from rfq_core.data.tidy import time_texts
from rfq_core.errors import InputError
from rfq_core.listing import counted, listing


@dataclass(eq=False)
class _Extraction:
    """The steps that all layouts share, and what they have gathered so far."""

    plan: Plan
    hints: Hints
    budget: Budget
    notes: list[str] = field(default_factory=list)
    pieces: list[Piece] = field(default_factory=list)
    facts: dict[str, pd.Series] = field(default_factory=dict)
    offered: list[str] = field(default_factory=list)
    date_order: str | None = None
    value_column: str | None = None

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

    def noted(self, times: Times) -> Times:
        self.date_order = times.order or self.date_order
        self.notes += [times.note] if times.note else []
        return times

    def row_times(self) -> Times:
        """The time of each row, after leaving out the rows that have none."""
        table, time = self.plan.table, self.plan.time
        if time is None:
            return Times(np.arange(1.0, len(table) + 1))
        times = self.noted(time.read(table, self.hints, self.reader))
        lost = np.isnan(times.values)
        texts = {time.columns[0].text(row): None for row in np.flatnonzero(lost)[:50]}
        examples = listing(map(repr, texts), 3)
        if lost.mean() > 0.5:
            raise InputError(
                f"{table.name}: column {time.name} holds no readable times ({examples} in "
                f"{table.places(lost)}). Write dates as 2020-08-16, or choose another "
                "column (--time)."
            )
        self.leave_out(lost, f"with no readable time ({examples})")
        return times.take(~lost)

    def on_grid(self, times: Times, curve: Indices) -> tuple[Indices, pd.Index]:
        values, note = times.settled(curve)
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

    def wanted(self, name: str, alone: bool) -> bool:
        """Whether --variables asks for it, perhaps after a file's name. A lone one is renamed."""
        self.offered.append(name)
        asked = [words.loose(variable) for variable in self.hints.variables]
        own = (words.loose(name), words.loose(self.plan.table.label + name))
        return alone or not asked or any(variable in own for variable in asked)

    def note_repeats(self, cells: Indices) -> None:
        if (repeated := pd.Index(cells).duplicated()).any():
            how = {"sum": "summed", "mean": "averaged", None: "merged, as their values agree"}
            self.notes.append(
                f"Duplicates of earlier rows were {how[self.hints.duplicates]}: "
                f"{self.plan.table.places(repeated)}."
            )

    def keep_facts(self, columns: Sequence[Column], who: Indices, names: pd.Index) -> None:
        key = self.plan.key.subject if len(self.plan.key.subject) > 1 else ()
        for column in (*key, *columns):
            values = fact_values(column, self.reader, as_text=column in key)
            fact, n_varying = per_subject(values, who, names)
            if n_varying <= (0.5 if self.plan.header else 0.1) * len(names):
                self.facts[column.name] = fact
            elif not words.is_one_of(column.name, words.TIME):
                self.notes.append(
                    f"Left out column {column.name}: it is no curve of numbers, and it differs "
                    "between the rows of a subject."
                )

    def add(self, name: str, subjects: pd.Index, grid: pd.Index, values: Array) -> None:
        plan, table = self.plan, self.plan.table
        named = (
            table.header_row != 0
            if plan.layout == "transposed"
            else bool(plan.key.subject or plan.time)
        )
        self.pieces.append(Piece(name, table.name, table.label, subjects, grid, values, named))


def extract(plan: Plan, hints: Hints, budget: Budget) -> tuple[Extract, TableReading]:
    work = _Extraction(plan, hints, budget)
    work.leave_out_unnamed()
    if plan.header:
        _read_wide(work)
    elif plan.layout == "transposed":
        _read_transposed(work)
    else:
        _read_long(work)
    work.reader.report()
    table = plan.table
    understood = TableReading(
        name=table.name,
        layout=plan.layout,
        columns=table.names,
        subject=tuple(column.name for column in plan.key.subject),
        time=plan.time.name if plan.time else None,
        variable_column=plan.key.variable.name if plan.key.variable else None,
        value_column=work.value_column,
        variables=tuple(work.offered),
        attributes=tuple(work.facts),
        date_order=work.date_order,
        decimal=work.reader.decimal,
        encoding=table.encoding,
        separator=table.separator,
        header_row=table.header_row,
    )
    return Extract(work.pieces, pd.DataFrame(work.facts), work.notes), understood


def _read_long(work: _Extraction) -> None:
    times = work.row_times()
    plan, hints, table = work.plan, work.hints, work.plan.table
    if plan.key.subject:
        who, names = name_rows(plan.key.subject)
    else:
        who, names = np.zeros(len(table), np.intp), pd.Index([table.label], dtype="str")
    curve = combined(who, plan.key.variable.codes) if plan.key.variable else who
    when, grid = work.on_grid(times, curve)
    check_shape(table.name, len(names), len(grid))
    measures, facts = sort_columns(plan, who, grid[when], hints, work.notes)
    claims = curve * len(grid) + when
    if hints.duplicates and not hints.variables and len(measures) > 1:
        teller = find_teller(plan, claims)  # The sum of a code for sex is no measure.
        measures = [column for column in measures if column is not teller]
    if main := value_column(plan, measures, hints):
        work.value_column = main.name
        measures = [main] if hints.value_column else measures

    chosen = []
    for level, rows in work.levels():
        used, own_when = (
            np.unique(when[rows], return_inverse=True) if level else (slice(None), when)
        )
        own_grid = grid[used]
        for column in measures:
            name = level if level and column is main else f"{level} {column.name}".strip()
            if work.wanted(name, alone=len(measures) == 1 and not level):
                work.budget.spend(table.name, len(names), len(own_grid))
                chosen.append((name, column, rows, own_grid, own_when))

    numbers = {c: work.reader.block([c])[:, 0] for c in dict.fromkeys(part[1] for part in chosen)}
    for name, column, rows, own_grid, own_when in chosen:

        def ask(position: int, rows: Indices | slice = rows) -> ReadingQuestion:
            row = int(np.arange(len(table))[rows][position])
            what = f"{names[who[row]]} at {time_texts(grid[[when[row]]])[0]}"
            return ask_about_rows(plan, claims, row, what)

        cells, shape = who[rows] * len(own_grid) + own_when, (len(names), len(own_grid))
        values = spread(cells, numbers[column][rows], shape, hints.duplicates, ask)
        work.add(name, names, own_grid, values)
    work.note_repeats(claims)
    work.keep_facts(facts, who, names)


def _read_wide(work: _Extraction) -> None:
    plan, hints, table = work.plan, work.hints, work.plan.table
    assert plan.header is not None
    if plan.key.subject:
        who, names = name_rows(plan.key.subject)
    else:
        who, names = np.arange(len(table)), row_numbers(len(table))
    claims = combined(who, plan.key.variable.codes) if plan.key.variable else who
    lost: list[Column] = []
    for stem, group in plan.header.groups.items():
        check_shape(table.name, len(names), len(set(group.values())))
        texts = list(group.values())
        numbers = ValueReader(table, hints, []).header(texts)
        times = work.noted(read_times(texts, numbers, hints.date_order, f"{table.name}, header"))
        timed = ~np.isnan(times.values)
        columns = [table.columns[at] for at, has_time in zip(group, timed, strict=True) if has_time]
        lost += [table.columns[at] for at in np.array(list(group), int)[~timed]]
        if not columns:
            raise NoTable(f"{table.name} has no columns of numbers. Choose another layout.")
        when, grid = work.on_grid(times.take(timed), np.zeros(len(columns), np.intp))
        block = None
        for level, rows in work.levels():
            name = f"{level} {stem}".strip()
            if not work.wanted(
                name or table.label, alone=not level and len(plan.header.groups) == 1
            ):
                continue
            work.budget.spend(table.name, len(names), len(grid))
            block = work.reader.block(columns) if block is None else block

            def ask(
                position: int,
                rows: Indices | slice = rows,
                when: Indices = when,
                columns: list[Column] = columns,
            ) -> ReadingQuestion:
                row, column = divmod(position, len(when))
                row = int(np.arange(len(table))[rows][row])
                if (claims == claims[row]).sum() > 1:
                    return ask_about_rows(plan, claims, row, names[who[row]])
                return _ask_about_columns(table.name, columns[column].name, "time")

            cells = (who[rows, None] * len(grid) + when).ravel()
            values = spread(
                cells, block[rows].ravel(), (len(names), len(grid)), hints.duplicates, ask
            )
            work.add(name, names, grid, values)

    first, last = min(plan.header.positions), max(plan.header.positions)
    lost += [c for c in plan.others if first < table.columns.index(c) < last]
    if lost:
        work.notes.append(f"No time can be read in the header of {listing(c.name for c in lost)}.")
    work.note_repeats(claims)
    others = [c for c in plan.others if not c.is_empty and not c.is_index]
    work.keep_facts(others[:100], who, names)


def _read_transposed(work: _Extraction) -> None:
    times = work.row_times()
    plan, table = work.plan, work.plan.table
    when, grid = work.on_grid(times, np.zeros(len(table), np.intp))
    inspected = set(table.inspected)
    unfit = [
        column
        for column in plan.others
        if column in inspected
        and (
            not (column.is_numeric or column.is_empty)
            or (column.is_index and table.header_row != 0)
            or is_calendar_part(column, grid[when])
        )
    ]
    if unfit:
        work.notes.append(f"Left out, as they are no subjects: {listing(c.name for c in unfit)}.")
    columns = [column for column in plan.others if column not in unfit]
    if not columns:
        raise NoTable(f"{table.name} has times, but no column of numbers.")
    who, names = pd.factorize(pd.Index([column.name for column in columns], dtype="str"))
    names = row_numbers(len(names)) if table.header_row == 0 else names
    work.wanted(table.label, alone=True)
    work.budget.spend(table.name, len(names), len(grid))

    def ask(position: int) -> ReadingQuestion:
        row, column = divmod(position, len(columns))
        if (when == when[row]).sum() > 1:
            return ask_about_rows(plan, when, row, f"the time {time_texts(grid[[when[row]]])[0]}")
        return _ask_about_columns(table.name, columns[column].name, "subject")

    cells = (who * len(grid) + when[:, None]).ravel()
    numbers = work.reader.block(columns).ravel()
    work.add(
        "", names, grid, spread(cells, numbers, (len(names), len(grid)), work.hints.duplicates, ask)
    )
    work.note_repeats(when)


def _ask_about_columns(table: str, column: str, role: str) -> ReadingQuestion:
    return ReadingQuestion(
        f"{table}: column {column} has a duplicate for the same {role}, with other values. "
        "Correct the header, or merge the columns.",
        MERGES,
    )
