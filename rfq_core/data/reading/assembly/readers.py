"""From a table with its roles to curves and attributes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from rfq_core.arrays import Indices
from rfq_core.data.curves import Curves
from rfq_core.data.reading.assembly.duplicates import ask_about_rows, find_teller
from rfq_core.data.reading.assembly.extraction import Extraction, cells_listed
from rfq_core.data.reading.assembly.subjects import name_rows, row_numbers
from rfq_core.data.reading.dates.context import Context
from rfq_core.data.reading.dates.parts import ask_which_periods, lists_frequencies
from rfq_core.data.reading.dates.times import counted_on, read_times
from rfq_core.data.reading.guesses import ReadingQuestion
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.layout.columns_of_subjects import split_headers
from rfq_core.data.reading.layout.crossed_times import unfolded
from rfq_core.data.reading.layout.keys import n_distinct
from rfq_core.data.reading.layout.line_lists import ask_if_line_list
from rfq_core.data.reading.layout.measures import is_calendar_part, sort_columns, value_column
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.limits import Budget, check_shape
from rfq_core.data.reading.table import Column, Extract, NoTable, Piece
from rfq_core.data.reading.understood import TableReading
from rfq_core.data.reading.values import ValueReader
from rfq_core.data.tidy import time_texts
from rfq_core.listing import listing


def extract(plan: Plan, hints: Hints, budget: Budget) -> tuple[Extract, TableReading]:
    laid_out = unfolded(plan, hints)
    work = Extraction(laid_out, hints, budget, list(laid_out.table.notes), list(plan.guesses))
    work.leave_out_unnamed()
    if not (plan.counted or hints.layout or hints.variables or hints.latest):
        ask_if_line_list(laid_out)
    if laid_out.header:
        _read_wide(work)
    elif plan.layout == "transposed":
        _read_transposed(work)
    else:
        _read_long(work)
    offers = work.settle_absent()
    work.reader.report()
    understood = TableReading.of(
        plan.table,
        plan.layout,
        subject=tuple(column.name for column in plan.key.subject),
        time=plan.time.name if plan.time else None,
        variable_column=plan.key.variable.name if plan.key.variable else None,
        variables=tuple(work.offered),
        attributes=tuple(work.facts),
        decimal=work.reader.decimal,
        guesses=tuple({guess.topic: guess for guess in work.guesses}.values()),
        **work.settled,
    )
    return Extract(work.pieces, pd.DataFrame(work.facts), work.notes, offers), understood


def extract_curves(name: str, curves: Curves) -> tuple[Extract, TableReading]:
    """Curves that were read earlier, as one more table."""
    pieces = [
        Piece(variable, name, name, table.index, table.columns, table.to_numpy(float))
        for variable, table in curves.items()
    ]
    pieces = [replace(piece, versions=curves.versions.get(piece.variable)) for piece in pieces]
    understood = TableReading(name, "wide", variables=(*curves,), attributes=(*curves.attributes,))
    return Extract(pieces, curves.attributes), understood


def _read_long(work: Extraction) -> None:
    times = work.row_times()
    plan, hints, table = work.plan, work.hints, work.plan.table
    if plan.key.subject:
        who, names = name_rows(plan.key.subject)
    else:
        who, names = (
            np.zeros(len(table), np.intp),
            pd.Index([plan.subject or table.label], dtype="str"),
        )
    curve = work.claims(who)
    when, grid = work.on_grid(times, curve)
    check_shape(table.name, len(names), len(grid))
    if plan.counted:
        measures, facts = (
            [Column("", pa.array(np.ones(len(table))))],
            [c for c in plan.others[:100] if not c.is_empty],
        )
        work.settled["count_rows"] = True
        work.notes.append(f"Each row was counted as one case, {len(table):,} in all.")
    else:
        measures, facts = sort_columns(plan, who, grid[when], hints, work.notes)
    claims = curve * len(grid) + when
    for kinds in filter(lists_frequencies, () if plan.counted else facts):
        clash = not pd.Index(claims).is_unique
        if n_distinct(curve, kinds.codes) > curve.max() + 1 and (clash or not hints.time):
            time = plan.time.name if plan.time and not clash else None
            raise ask_which_periods(table.name, kinds, time)
    if hints.duplicates and not hints.variables and len(measures) > 1:
        teller = find_teller(plan, claims)  # The sum of a code for sex is no measure.
        measures = [column for column in measures if column is not teller]
    if main := value_column(plan, measures, hints):
        work.settled["value_column"] = main.name
        measures = [main] if hints.value_column else measures

    chosen = []
    for level, rows in work.levels():
        used, own_when = (
            np.unique(when[rows], return_inverse=True) if level else (slice(None), when)
        )
        own_grid = grid[used]
        work.budget.spend(table.name, len(names), len(own_grid), variables=0)
        cells = who[rows] * len(own_grid) + own_when
        listed = cells_listed(cells, names, own_grid)
        for column in measures:
            name = level if level and column is main else f"{level} {column.name}".strip()
            if work.wanted(name, alone=len(measures) == 1 and not level):
                work.budget.spend(table.name, len(names), len(own_grid))
                chosen.append((name, column, rows, own_grid, cells, listed))

    numbers = {c: work.reader.block([c])[:, 0] for c in dict.fromkeys(part[1] for part in chosen)}
    for name, column, rows, own_grid, cells, listed in chosen:

        def ask(position: int, rows: Indices | slice = rows) -> ReadingQuestion:
            row = int(np.arange(len(table))[rows][position])
            what = f"{names[who[row]]} at {time_texts(grid[[when[row]]])[0]}"
            return ask_about_rows(plan, hints, claims, row, what)

        work.add(name, names, own_grid, cells, numbers[column][rows], rows, listed, ask)
    if not plan.counted:
        work.note_repeats(claims)
    work.keep_facts(facts, who, names)


def _read_wide(work: Extraction) -> None:
    plan, hints, table = work.plan, work.hints, work.plan.table
    assert plan.header is not None
    if plan.key.subject:
        who, names = name_rows(plan.key.subject)
    else:
        who, names = np.arange(len(table)), row_numbers(len(table))
    lost: list[Column] = []
    for stem, group in plan.header.groups.items():
        check_shape(table.name, len(names), len(set(group.values())))
        texts = list(group.values())
        numbers = ValueReader(table, hints, []).header(texts)
        times = read_times(texts, numbers, Context(table, hints))
        times = work.noted(times if hints.date_order == "none" else counted_on(times))
        timed = ~np.isnan(times.values)
        columns = [table.columns[at] for at, has_time in zip(group, timed, strict=True) if has_time]
        lost += [table.columns[at] for at in np.array(list(group), int)[~timed]]
        if not columns:
            raise NoTable(f"{table.name} has no columns of numbers. Choose another layout.")
        when, grid = work.on_grid(times.take(timed), np.zeros(len(columns), np.intp))
        work.add_block(stem, len(plan.header.groups) == 1, columns, (who, names), (when, grid))

    first, last = min(plan.header.positions), max(plan.header.positions)
    lost += [c for c in plan.others if first < table.columns.index(c) < last]
    if lost:
        work.notes.append(f"No time can be read in the header of {listing(c.name for c in lost)}.")
    work.note_repeats(work.claims(who))
    others = [c for c in plan.others if not c.is_empty and not c.is_index]
    work.keep_facts(others[:100], who, names)


def _read_transposed(work: Extraction) -> None:
    times = work.row_times()
    plan, table = work.plan, work.plan.table
    when, grid = work.on_grid(times, work.claims(np.zeros(len(table), np.intp)))
    inspected = set(table.inspected)
    unfit = [
        column
        for column in plan.others
        if column in inspected
        and (
            not (column.is_numeric or column.is_empty)
            or (column.is_index and table.header_row != 0)
            or is_calendar_part(column, grid[when], shared=False)
        )
    ]
    if unfit:
        work.notes.append(f"Left out, as they are no subjects: {listing(c.name for c in unfit)}.")
    columns = [column for column in plan.others if column not in unfit]
    if not columns:
        raise NoTable(f"{table.name} has times, but no column of numbers.")
    parts, guess = split_headers(table, [column.name for column in columns], work.hints)
    work.settled["headers"] = work.hints.headers
    work.guessed(guess)
    who, names = pd.factorize(pd.Index([subject for subject, _ in parts], dtype="str"))
    names = row_numbers(len(names)) if table.header_row == 0 else names
    stems = dict.fromkeys(stem for _, stem in parts)
    for stem in stems:
        own = [at for at, (_, other) in enumerate(parts) if other == stem]
        block = [columns[at] for at in own]
        work.add_block(stem, len(stems) == 1, block, (who[own], names), (when, grid))
    work.note_repeats(work.claims(when))
