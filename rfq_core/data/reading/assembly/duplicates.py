"""Values into a subjects × times table, and the question to ask if two claim one cell."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.data.reading import words
from rfq_core.data.reading.assembly.totals import is_called_total
from rfq_core.data.reading.dates.columns import TimeColumns, holds_stamps, tells_time
from rfq_core.data.reading.dates.names import part_named
from rfq_core.data.reading.dates.parts import is_year
from rfq_core.data.reading.guesses import ReadingQuestion
from rfq_core.data.reading.hints import DUPLICATES, Hints
from rfq_core.data.reading.layout.keys import is_stratum, is_subject_name, n_distinct
from rfq_core.data.reading.layout.line_lists import COUNT, names_cases
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.table import Column
from rfq_core.data.reading.values import ValueReader
from rfq_core.listing import listing

_NO_TIMES = words.SUBJECT | words.OUTCOME | words.VALUE
MERGES: dict[str, dict[str, Any]] = {
    label: {"duplicates": how} for how, label in DUPLICATES.items()
}


class UnexplainedDuplicates(ReadingQuestion):
    """Rows clash and no column says why, as in a sheet that holds several small tables."""


def spread(
    cells: Indices,
    values: Array,
    shape: tuple[int, int],
    how: str | None,
    ask: Callable[[int], Exception],
    versions: Indices | None = None,
) -> Array:
    """Put each value into its flat cell. `ask` is given the position of a value that clashes.

    Of several `versions` of a cell, only the highest counts.
    """
    seen = np.flatnonzero(~np.isnan(values))
    if versions is not None:
        latest = np.zeros(shape[0] * shape[1], np.intp)
        np.maximum.at(latest, cells[seen], versions[seen])
        seen = seen[versions[seen] == latest[cells[seen]]]
    if len(seen) < len(values):
        cells, values = cells[seen], values[seen]
    table = np.full(shape[0] * shape[1], np.nan)
    if how:
        counts = np.bincount(cells, minlength=len(table))
        sums = np.bincount(cells, values, len(table))
        np.divide(sums, counts if how == "mean" else 1, out=table, where=counts > 0)
    else:
        table[cells] = values
        if (clashes := table[cells] != values).any():
            raise ask(int(seen[clashes.argmax()]))
    return table.reshape(shape)


def ask_about_rows(
    plan: Plan, hints: Hints, cells: Indices, row: int, what: str
) -> ReadingQuestion:
    """`cells` numbers what each row claims, and `what` describes the claim of `row`."""
    table, same = plan.table, cells == cells[row]
    start = f"{table.name}: {what} has {same.sum()} rows ({table.places(same)})."
    if revised := _as_archive(plan, hints, cells):
        return ReadingQuestion(f"{start} They may be revisions of one value.", revised)
    teller = find_teller(plan, cells)
    count = COUNT if plan.time and any(map(names_cases, plan.others[:30])) else {}
    told = teller and not tells_time(teller) and n_distinct(cells, teller.codes) == len(cells)
    if plan.time and not told and (finer := _finer_times(plan, cells)):
        return ReadingQuestion(
            f"{start} The time, {plan.time.name}, seems incomplete: {listing(finer.values())} "
            "tells these rows apart.",
            {f"The time is {time}": {"time": time} for time in finer},
        )
    if teller is None:
        start += "" if plan.key.subject else " No column names a subject."
        return UnexplainedDuplicates(
            f"{start} No column tells these duplicates apart. Correct the file, or merge them.",
            MERGES | count,
        )
    if plan.time and holds_stamps(teller):
        return ReadingQuestion(
            f"{start} They differ in a second date, {teller.name}. Merge these duplicates.",
            MERGES | count,
        )
    levels = sorted(teller.labels, key=lambda level: not _is_total(level))
    options: dict[str, dict[str, Any]] = {
        f"Keep only {teller.name} = {level or '(empty)'}": {"where": {teller.name: level}}
        for level in levels[:12]
    }
    options |= MERGES | count
    subject = [column.name for column in plan.key.subject]
    if plan.time and len(plan.time.columns) == 1 and teller.is_numeric and len(levels) > 5:
        # Years by ages: either may be the axis of the curves.
        crossed = {"subject": [*subject, plan.time.name], "time": teller.name, "layout": "long"}
        turned = {**crossed, "subject": [*subject, teller.name], "time": plan.time.name}
        options = {
            f"Each {plan.time.name} is a subject, with curves over {teller.name}": crossed,
            f"Each {teller.name} is a subject, with curves over {plan.time.name}": turned,
        } | options
    elif plan.layout != "transposed":
        options[f"Make each {teller.name} a subject of its own"] = {
            "subject": [*subject, teller.name]
        }
    if plan.key.variable is None:
        options[f"Make each {teller.name} a variable"] = {"variable_column": teller.name}
    options = {label: new for label, new in options.items() if hints.merged(new) != hints}
    twice = f" A sum would count {levels[0]!r} on top of its parts." * _is_total(levels[0])
    return ReadingQuestion(
        f"{start} The column {teller.name} tells these duplicates apart "
        f"({listing(level or '(empty)' for level in levels)}). "
        f"Filter, sum or average them.{twice}",
        options,
    )


def _as_archive(plan: Plan, hints: Hints, cells: Indices) -> dict[str, dict[str, Any]]:
    """The readings of a table in which a version, or a second and later date, tells rows apart."""
    n_cells, n_rows = n_distinct(cells), len(cells)
    for column in (c for c in plan.others if c in plan.table.inspected and not c.is_empty):
        named, time = words.says(column.name, words.PUBLISHED), plan.time
        dated = time is not None and len(time.columns) == 1 and holds_stamps(column)
        if plan.version or not (named or dated) or (dated and _is_finer(plan, column)):
            continue
        if time and dated:
            named = named or words.says(time.name, words.PUBLISHED)
        if n_distinct(cells, column.codes) < (n_cells + 1 if named else 0.98 * n_rows):
            continue
        if time and dated:
            own, other = (_days(plan, hints, t) for t in (time.columns[0], column))
            if np.mean(own >= other) > 0.9:
                time, column = TimeColumns((column,)), time.columns[0]
            elif not (named or np.mean(own <= other) > 0.9):
                continue
        by = {"time": time.name} if time else {}
        return {
            f"Read the latest {column.name} of each value": {**by, "latest": column.name},
            "The rows are parts of one value: sum them": {**by, "duplicates": "sum"},
        }
    return {}


def _is_finer(plan: Plan, column: Column) -> bool:
    """Whether a column of dates would tell each curve's rows apart by itself."""
    return n_distinct(*plan.key.codes, column.codes) >= 0.98 * len(plan.table)


def _days(plan: Plan, hints: Hints, column: Column) -> Array:
    return TimeColumns((column,)).read(plan.table, hints, ValueReader(plan.table, hints, [])).values


def _is_total(level: str) -> bool:
    return (
        level in ("T", "00+") or is_called_total(level) or words.says(level, words.TOTAL | {"both"})
    )


def _finer_times(plan: Plan, cells: Indices) -> dict[str, str]:
    """Times that would tell the rows apart, each with the column that it adds."""
    assert plan.time is not None
    time, n_cells = plan.time, n_distinct(cells)
    coarse = is_year(time.columns[0]) and len(time.columns) < 3
    finer = {}
    for column in (c for c in plan.others if c in plan.table.inspected and not c.is_empty):
        stamped = holds_stamps(column)
        named = tells_time(column) or part_named(column.name, loosely=True) is not None
        if column.is_numeric and not stamped:  # "Cases in 7 days" is no part of a date.
            named = named and column.is_within(0, 366) and not words.says(column.name, _NO_TIMES)
        counts = coarse and column.is_within(1, 53) and column.n_distinct > 6
        counts = counts and not (is_stratum(column) or words.says(column.name, _NO_TIMES))
        if (named or counts) and n_distinct(cells, column.codes) >= max(
            0.98 * len(cells), n_cells + 1
        ):
            alone = stamped and ":" not in column.sample.labels[0][:3]
            if alone and not _is_finer(plan, column):
                continue
            if alone or coarse or holds_stamps(time.columns[0]) or is_year(column):
                finer[column.name if alone else f"{time.name}+{column.name}"] = column.name
    return finer


def find_teller(plan: Plan, cells: Indices) -> Column | None:
    """The column that tells most duplicates apart, of those that are no measures."""
    sizes = np.unique(cells, return_counts=True)[1]
    n_cells, most = len(sizes), sizes.max()

    def is_label(column: Column) -> bool:
        if not column.is_numeric or is_subject_name(column.name):
            return True
        if is_stratum(column):
            return column.n_distinct <= max(30, most)
        # A replicate number runs from 1 to the number of rows that share a cell.
        few = column.is_whole and column.n_distinct == most < len(cells) / 4
        return few and n_distinct(cells, column.codes) == len(cells)

    labels = [c for c in plan.others if c in plan.table.inspected and is_label(c)]
    gains = {column: n_distinct(cells, column.codes) for column in labels}
    return max(
        (
            column
            for column in labels
            if gains[column] > n_cells and len(column.labels) < max(len(cells), 20)
        ),
        key=lambda column: (gains[column], -len(column.labels)),
        default=None,
    )
