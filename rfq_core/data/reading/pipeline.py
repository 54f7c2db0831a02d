"""From files to curves: the stages in their order."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import pandas as pd

from rfq_core.data.curves import Curves
from rfq_core.data.reading.assembly import joining, naming
from rfq_core.data.reading.assembly.arrays import extract_arrays
from rfq_core.data.reading.assembly.asides import why_aside, without_strangers
from rfq_core.data.reading.assembly.facts import join_facts, with_groups_of_newcomers
from rfq_core.data.reading.assembly.readers import extract, extract_curves
from rfq_core.data.reading.assembly.roster import Roster, renamed
from rfq_core.data.reading.assembly.stacking import stacked
from rfq_core.data.reading.assembly.totals import without_totals
from rfq_core.data.reading.description import describe_curves, describe_table
from rfq_core.data.reading.formats import open_file
from rfq_core.data.reading.formats.bundle import Bundle
from rfq_core.data.reading.guesses import as_flags
from rfq_core.data.reading.hint_checks import check_named_columns, shared_out, unused_hints
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.layout.line_lists import ask_if_line_list
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.layout.together import plan_tables
from rfq_core.data.reading.limits import Budget, LimitError, check_tables
from rfq_core.data.reading.table import Extract, NoTable, Table
from rfq_core.data.reading.understood import Reading, TableReading
from rfq_core.data.reading.values import without_gap_codes
from rfq_core.errors import InputError
from rfq_core.listing import listing

Content: TypeAlias = bytes | pd.DataFrame | Curves


def read_files(files: Sequence[tuple[str, Content]], hints: Hints | None = None) -> Reading:
    """Read what is already in memory, such as uploads, and tell how it was understood.

    Parameters
    ----------
    files : sequence of (str, bytes, DataFrame or Curves)
        Each source's name and content. Curves that were read earlier keep their names.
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
    if not files:
        raise InputError("There is no file to read. Give at least one.")
    log = _Log({name for name, _ in files})
    earlier = {name: content for name, content in files if isinstance(content, Curves)}
    hints = hints or Hints()
    sources = [
        source
        for name, content in files
        if not isinstance(content, Curves)
        for source in open_file(name, content, hints, log.skipped)
    ]
    check_tables("The data", len(sources))
    check_named_columns(sources, hints)
    tables = _without_gap_codes([s for s in sources if isinstance(s, Table)], hints, log)
    hints = shared_out(hints, tables, log.warnings)
    plans = plan_tables(tables, hints, [name for c in earlier.values() for name in c.subjects])

    read = [extract_curves(name, curves) for name, curves in earlier.items()]
    read += _extract_all([s for s in sources if isinstance(s, Bundle)], plans, hints, log)
    if not read:
        for plan in (plan for plan in plans[:1] if not hints.for_table(plan.table.name).layout):
            ask_if_line_list(plan)
        raise NoTable(" ".join([*(_no_times(plan, hints) for plan in plans[:1]), *log.skipped[:3]]))
    roster = Roster(keep_names=bool(earlier), joins=len(sources) + len(earlier) > 1)
    variables, attributes, versions = _join(read, roster, hints, log)
    for plan in (plan for plan in plans if plan.layout == "attributes"):
        name, notes = plan.table.name, list(plan.table.notes)
        with log.passing_over(name):
            facts, understood = join_facts(plan, roster, attributes, hints.for_table(name), notes)
            attributes = joining.with_facts(facts.reindex(attributes.index), attributes)
            log.record(understood, notes)

    summary, *doubts = describe_curves(Curves(variables, attributes))
    offers = [
        replace(offer, hints={"tables": {table.name: offer.hints}}) if len(read) > 1 else offer
        for found, table in read
        for offer in found.offers
    ]
    log.warnings += (f"Warning: {o.message} {o.label}: {as_flags(o.hints)}" for o in offers)
    log.warnings += unused_hints(hints, log.tables)
    skipped = (f"Passed over: {why}" for why in log.skipped)
    notes = [summary, *log.warnings, *doubts, *log.notes, *skipped]
    curves = Curves(variables, attributes, tuple(dict.fromkeys(notes)), versions)
    return Reading(curves, tuple(log.tables), tuple(offers))


@dataclass
class _Log:
    """What there is to say about each table. `chosen` names the files that the user gave."""

    chosen: set[str]
    skipped: list[str] = field(default_factory=list)
    tables: list[TableReading] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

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


def _without_gap_codes(tables: list[Table], hints: Hints, log: _Log) -> list[Table]:
    for code in dict.fromkeys(c for t in tables for c in hints.for_table(t.name).missing):
        cleared = [
            without_gap_codes(table, code) if code in hints.for_table(table.name).missing else table
            for table in tables
        ]
        if cleared == tables:
            flag = as_flags({"missing": code})
            log.warnings.append(f"Warning: {flag} was not used, as no column of numbers holds it.")
        tables = cleared
    return tables


def _extract_all(
    bundles: Sequence[Bundle], plans: Sequence[Plan], hints: Hints, log: _Log
) -> list[tuple[Extract, TableReading]]:
    budget, read = Budget(), []
    for bundle in bundles:
        with log.passing_over(bundle.name):
            read.append(extract_arrays(bundle, hints.for_table(bundle.name), budget))
    tables, refused = {}, {}
    for plan in (plan for plan in plans if plan.layout != "attributes"):
        name = plan.table.name
        try:
            with log.passing_over(name):
                tables[plan] = extract(plan, hints.for_table(name), budget)
        except InputError as error:
            if isinstance(error, LimitError) or name in log.chosen or name in dict(hints.tables):
                raise
            refused[plan] = error
    for plan, refusal in refused.items():
        if (why := why_aside(plan, refusal, list(tables))) is None:
            raise refusal
        log.skipped.append(why)

    # A table with no evidence of its own takes the calendar of those that have some.
    weeks = {
        plan: g.best for plan, (_, t) in tables.items() for g in t.guesses if g.topic == "Weeks"
    }
    proven = {best.hints["weeks"] for best in weeks.values() if best.reasons}
    for plan, best in weeks.items():
        own = hints.for_table(plan.table.name)
        if len(proven - {"iso"}) == len(proven) == 1 and not (best.reasons or own.weeks):
            found, table = extract(plan, own.merged({"weeks": min(proven)}), Budget())
            found.notes = [
                n.replace(", as given.", ", as in the other tables.") for n in found.notes
            ]
            tables[plan] = found, table
    return [*read, *tables.values()]


def _no_times(plan: Plan, hints: Hints) -> str:
    name = plan.table.name
    if hints.for_table(name).layout == "attributes":
        return f"{name} was read as facts about subjects. Add a file with their curves."
    return (
        f"{name}: no times were found in its header or in a column "
        f"({listing(plan.table.names, 8)}). Name the time column (--time), or read it as a "
        "bare matrix, whose columns are the times 1, 2, 3 (--layout matrix)."
    )


def _join(
    read: Sequence[tuple[Extract, TableReading]], roster: Roster, hints: Hints, log: _Log
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame, dict[str, pd.DataFrame]]:
    placed = []
    for found, table in read:
        found = without_totals(found)
        positions, table = roster.add(found, table, hints.for_table(table.name).key)
        log.record(table, found.notes)
        placed.append((found, positions))
    log.notes += roster.notes
    names = pd.Index(roster.names, dtype="str")
    extracts = [renamed(found, names[positions]) for found, positions in placed]

    pieces = naming.named_by_table([piece for found in extracts for piece in found.pieces])
    facts = [found.attributes for found in extracts]
    if hints.stack:
        pieces, homes = stacked(pieces)
        facts.append(homes)
    pieces = joining.merge_parts(pieces, log.tables, log.notes)
    pieces = without_strangers(pieces, log.chosen, log.skipped)
    offered = [name for table in log.tables for name in table.variables]
    pieces = naming.choose(pieces, hints.variables, offered, log.notes)
    joining.check_joinable(pieces)
    variables = joining.align(pieces, log.notes)
    if all(table.isna().all(axis=None) for table in variables.values()):
        raise InputError(f"{pieces[0].source} has only gaps where its numbers should be.")
    if len(extracts) > 1 and not pieces[0].named:
        log.notes.append("The subjects have no names, so the tables were joined row by row.")
    attributes = pd.DataFrame(index=next(iter(variables.values())).index)
    for more in facts:
        attributes = joining.with_facts(attributes, more.reindex(attributes.index))
    if len(extracts) > 1:
        attributes = with_groups_of_newcomers(attributes)
    return variables, attributes, joining.versions_of(pieces, attributes.index)
