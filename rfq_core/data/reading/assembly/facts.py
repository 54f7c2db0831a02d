"""Joining a table of facts, such as populations, to the subjects that it names."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd

from rfq_core.data.reading.assembly.matching import Spelling, best_match
from rfq_core.data.reading.assembly.roster import Roster
from rfq_core.data.reading.assembly.subjects import fact_values, name_rows, per_subject
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.table import Column, NoTable, first_rows
from rfq_core.data.reading.understood import Join, TableReading
from rfq_core.data.reading.values import ValueReader
from rfq_core.listing import counted, listing


def join_facts(
    plan: Plan, roster: Roster, hints: Hints, notes: list[str]
) -> tuple[pd.DataFrame, TableReading]:
    """The table's facts for the subjects of the roster."""
    table, subjects = plan.table, pd.Index(roster.names, dtype="str")
    chosen = [(column,) for column in map(table.find, hints.key) if column][:1]
    keys = {_spelling(key): key for key in chosen or _possible_keys(plan)}
    match = best_match(roster.spellings, list(keys))
    if match is None:
        which = f"{chosen[0][0].name} does not name" if chosen else "none of its columns names"
        raise NoTable(
            f"{table.name} has no times, and {which} the subjects ({listing(subjects, 3)})."
        )

    key = keys[match.theirs]
    who, names = name_rows(key)
    # A row with a blank key may have been matched by another column.
    who, groups = pd.factorize(np.where(names[who] == "", -1 - np.arange(len(who)), who))
    found = np.full(len(subjects), -1)
    found[list(match.pairs.values())] = who[list(match.pairs)]
    reader = ValueReader(table, hints, notes)
    facts = {}
    for column in table.columns[:200]:
        if column not in key and not column.is_empty and not column.is_index:
            fact, n_varying = per_subject(fact_values(column, reader), who, pd.Index(groups))
            facts[column.name] = fact.iloc[found].set_axis(subjects).where(found >= 0)
            if n_varying:
                count = counted(n_varying, "name")
                notes.append(f"{column.name} is left empty for {count} with conflicting rows.")
    reader.report()
    if (found < 0).any():
        notes.append(f"It has no row for {listing(subjects[found < 0])}.")
    texts = match.theirs.texts
    join = Join(
        match.label,
        tuple((texts.get(row, ""), subjects[at]) for row, at in sorted(match.pairs.items())),
        tuple(text for row, text in texts.items() if text and row not in match.pairs),
        tuple(subjects[found < 0]),
    )
    understood = TableReading.of(
        table,
        "attributes",
        subject=tuple(column.name for column in key),
        key=tuple(column.name for (column,) in chosen),
        attributes=tuple(facts),
        decimal=reader.decimal,
        join=join,
        guesses=(*plan.guesses, match.guess),
    )
    return pd.DataFrame(facts, index=subjects), understood


def _spelling(key: tuple[Column, ...]) -> Spelling:
    """Each name, by the first row that has it."""
    who, names = name_rows(key)
    texts = dict(zip(first_rows(who).tolist(), names, strict=True))
    return Spelling(" + ".join(column.name for column in key), texts)


def _possible_keys(plan: Plan) -> Iterator[tuple[Column, ...]]:
    if plan.key.subject:
        yield plan.key.subject
    columns = [
        column for column in plan.table.inspected if not column.is_numeric or column.is_whole
    ]
    texts = [column for column in columns if not column.is_numeric and not column.is_empty]
    yield from ((column,) for column in sorted(columns, key=lambda column: column.is_index)[:20])
    yield from permutations(texts[:6], 2)
