"""From files to curves: the steps in their order."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from rfq_core.data.curves import Curves
from rfq_core.data.reading import words
from rfq_core.data.reading.assembly import joining, naming
from rfq_core.data.reading.assembly.arrays import extract_arrays
from rfq_core.data.reading.assembly.extraction import extract
from rfq_core.data.reading.assembly.facts import join_facts, names_subjects_once
from rfq_core.data.reading.description import describe_curves, describe_table
from rfq_core.data.reading.formats import open_file
from rfq_core.data.reading.formats.bundle import Bundle
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.layout.choice import guess_plan
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.limits import Budget, check_tables
from rfq_core.data.reading.table import Extract, NoTable, Table
from rfq_core.data.reading.understood import Reading, TableReading
from rfq_core.errors import InputError
from rfq_core.listing import listing


def read_files(
    files: Sequence[tuple[str, bytes | pd.DataFrame]], hints: Hints | None = None
) -> Reading:
    """Read what is already in memory, such as uploads, and tell how it was understood.

    Parameters
    ----------
    files : sequence of (str, bytes or DataFrame)
        Each source's name and content.
    hints : Hints, optional
        Overrides of the guesses.

    Returns
    -------
    Reading
        The curves, and the guesses about each table.

    Examples
    --------
    >>> reading = read_files([("cases.csv", b"state,2020,2021\\nOhio,1,2\\nUtah,3,4\\n")])
    >>> reading.curves, reading.tables[0].layout
    (Curves(2 subjects, variables=['cases']), 'wide')
    """
    hints = hints or Hints()
    if not files:
        raise InputError("There is no file to read. Give at least one.")
    skipped: list[str] = []
    sources = [
        found for name, content in files for found in open_file(name, content, hints, skipped)
    ]
    check_tables("The data", len(sources))
    _check_named_columns(sources, hints)
    plans = _plans([source for source in sources if isinstance(source, Table)], hints)

    log = _Log({name for name, _ in files}, skipped)
    bundles = [source for source in sources if isinstance(source, Bundle)]
    extracts = _extract_all(bundles, plans, hints, log)
    if not extracts:
        raise NoTable(" ".join([*map(_no_times, plans[:1]), *skipped[:3]]))
    offered = [name for table in log.tables for name in table.variables]
    variables, attributes = _join(extracts, hints, offered, log.notes)
    for plan in (plan for plan in plans if plan.layout == "attributes"):
        name, notes = plan.table.name, list(plan.table.notes)
        with log.passing_over(name):
            facts, understood = join_facts(plan, attributes, hints.for_table(name), notes)
            attributes = _with_facts(facts, attributes)
            log.record(understood, notes)

    notes = [*describe_curves(variables), *log.notes, *(f"Passed over: {why}" for why in skipped)]
    return Reading(Curves(variables, attributes, tuple(dict.fromkeys(notes))), tuple(log.tables))


@dataclass
class _Log:
    """What there is to say about each table. `chosen` names the files that the user gave."""

    chosen: set[str]
    skipped: list[str]
    tables: list[TableReading] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def record(self, table: TableReading, notes: Iterable[str]) -> None:
        self.tables.append(table)
        self.notes += [f"{table.name}: {note}" for note in (describe_table(table), *notes)]

    @contextmanager
    def passing_over(self, name: str) -> Iterator[None]:
        """A sheet or member with no curves is passed over, but not a whole file."""
        try:
            yield
        except NoTable as error:
            if name in self.chosen:
                raise
            self.skipped.append(str(error))


def _extract_all(
    bundles: Sequence[Bundle], plans: Sequence[Plan], hints: Hints, log: _Log
) -> list[Extract]:
    budget, extracts = Budget(), []
    for bundle in bundles:
        with log.passing_over(bundle.name):
            found, understood = extract_arrays(bundle, hints.for_table(bundle.name), budget)
            extracts.append(found)
            log.record(understood, found.notes)
    for plan in (plan for plan in plans if plan.layout != "attributes"):
        with log.passing_over(plan.table.name):
            found, understood = extract(plan, hints.for_table(plan.table.name), budget)
            extracts.append(found)
            log.record(understood, (*plan.table.notes, *found.notes))
    return extracts


def _no_times(plan: Plan) -> str:
    return (
        f"{plan.table.name}: no times were found in its header or in a column "
        f"({listing(plan.table.names, 8)}). Name the time column (--time), or read it as a "
        "bare matrix, whose columns are the times 1, 2, 3 (--layout matrix)."
    )


def _check_named_columns(sources: Sequence[Table | Bundle], hints: Hints) -> None:
    """A hint need not fit every table, but one that fits none is a mistake."""
    for own, among in [(hints, sources)] + [
        (own, [source for source in sources if source.name == name]) for name, own in hints.tables
    ]:
        names = [name for source in among for name in source.names]
        known = {words.loose(name) for name in names}
        whole = own.time and words.loose(own.time) in known
        times = own.time.split("+") if own.time and not whole else []
        named = (*own.subject, *times, own.variable_column, own.value_column, *dict(own.where))
        for name in named if among else ():
            if name and words.loose(name) not in known:
                raise InputError(
                    f"{listing(source.name for source in among)}: there is no column "
                    f"{name!r}. Choose from {listing(dict.fromkeys(names), 45)}."
                )


def _plans(tables: Sequence[Table], hints: Hints) -> list[Plan]:
    """Each table's own guess, corrected by what the other tables show."""
    own = {table: hints.for_table(table.name) for table in tables}
    plans = [guess_plan(_filtered(table, own[table]), own[table]) for table in tables]
    if len(plans) == 1:
        return plans
    alike = Counter(plan.table.names for plan in plans)
    named = [_subjects_of(plan) for plan in plans]
    for at, (plan, table) in enumerate(zip(plans, tables, strict=True)):
        if own[table].layout:
            continue
        n_alike = alike[plan.table.names]
        measured = any(words.says(name, words.MEASURE) for name in plan.table.names[:20])
        if plan.layout == "transposed" and n_alike > 1:
            # Many files with the same few columns are a file a subject, not a file a variable.
            if measured or n_alike >= max(6, 2 * len(plan.others)):
                plans[at] = replace(plan, layout="long")
        elif n_alike == 1 and names_subjects_once(plan, set().union(*named[:at], *named[at + 1 :])):
            plans[at] = Plan(plan.table, "attributes")
    return plans


def _subjects_of(plan: Plan) -> set[str]:
    if plan.layout == "transposed":
        return set(plan.table.names)
    return {label for column in plan.key.subject for label in column.labels}


def _filtered(table: Table, hints: Hints) -> Table:
    for name, kept in hints.where:
        if column := table.find(name):
            exact = kept in column.labels
            fits = [
                label == kept if exact else words.loose(label) == words.loose(kept)
                for label in column.labels
            ]
            if not any(fits):
                raise InputError(
                    f"{table.name}: no row has {name} = {kept!r}. "
                    f"Choose from {listing(column.labels, 15)}."
                )
            note = f"Only rows with {column.name} = {kept or '(empty)'} were read."
            table = replace(table.keep(np.array(fits)[column.codes]), notes=(*table.notes, note))
    return table


def _join(
    extracts: Sequence[Extract], hints: Hints, offered: Sequence[str], notes: list[str]
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    pieces = naming.named_by_table([piece for found in extracts for piece in found.pieces])
    pieces = [joining.without_total(piece, notes) for piece in pieces]
    respelled = joining.common_spellings([p.subjects for p in pieces], notes) if pieces else {}
    if respelled:
        pieces = [replace(p, subjects=joining.respell(p.subjects, respelled)) for p in pieces]
    pieces = naming.choose(joining.merge_parts(pieces, notes), hints.variables, offered, notes)
    joining.check_joinable(pieces)
    variables = joining.align(pieces, notes)
    if all(table.isna().all(axis=None) for table in variables.values()):
        raise InputError(f"{pieces[0].source} has only gaps where its numbers should be.")
    if len(extracts) > 1 and not pieces[0].named:
        notes.append("The subjects have no names, so the tables were joined row by row.")
    attributes = pd.DataFrame(index=next(iter(variables.values())).index)
    for found in extracts:
        facts = found.attributes.set_axis(joining.respell(found.attributes.index, respelled))
        attributes = _with_facts(attributes, facts.reindex(attributes.index))
    return variables, attributes


def _with_facts(attributes: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    """Add new columns, and fill the gaps of those that are there."""
    columns = dict(attributes.items())
    for name, values in more.items():
        if name not in columns:
            columns[name] = values
        elif columns[name].dtype == values.dtype:
            columns[name] = columns[name].fillna(values)
    return pd.DataFrame(columns, index=attributes.index)
