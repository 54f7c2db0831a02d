"""Joining a table of facts, such as populations, to the subjects that it names."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
import pandas as pd

from rfq_core.data.curves import group_fact
from rfq_core.data.reading.assembly.matching import Match, Spelling, best_match
from rfq_core.data.reading.assembly.roster import Roster
from rfq_core.data.reading.assembly.subjects import (
    fact_values,
    grouping_attributes,
    name_rows,
    per_subject,
)
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.table import Column, NoTable, first_rows
from rfq_core.data.reading.understood import Join, TableReading
from rfq_core.data.reading.values import ValueReader
from rfq_core.listing import counted, listing


def join_facts(
    plan: Plan, roster: Roster, attributes: pd.DataFrame, hints: Hints, notes: list[str]
) -> tuple[pd.DataFrame, TableReading]:
    """The table's facts for the subjects of the roster, and for groups of them that it names."""
    table, subjects = plan.table, pd.Index(roster.names, dtype="str")
    chosen = [(column,) for column in map(table.find, hints.key) if column][:1]
    keys = {_spelling(key): key for key in chosen or _possible_keys(plan)}
    match = best_match(roster.spellings, list(keys))
    reader, facts, lacking = ValueReader(table, hints, notes), {}, subjects
    if match:
        facts = _facts_of(subjects, match, plan, keys[match.theirs], reader, notes)
        lacking = subjects.delete(list(match.pairs.values()))
    gappy = subjects[pd.DataFrame(facts, subjects).select_dtypes("number").isna().any(axis=1)]
    # The key that names the subjects comes first, as it tells a country's row from its parts'.
    theirs = sorted(keys, key=lambda spelling: match is None or spelling is not match.theirs)
    of_groups = match_groups(attributes, lacking.union(gappy), theirs)
    if match and of_groups and 2 * len(of_groups.pairs) < len(match.pairs):
        of_groups = None  # A table of countries may have a few rows for continents.
    if (best := match or of_groups) is None:
        which = f"{chosen[0][0].name} does not name" if chosen else "none of its columns names"
        raise NoTable(
            f"{table.name} has no times, and {which} the subjects ({listing(subjects, 3)})."
        )
    if of_groups:
        by, groups = of_groups.ours.column, pd.Index(list(of_groups.ours.texts.values()))
        labels = attributes[by].reindex(subjects)
        wholes = _facts_of(groups, of_groups, plan, keys[of_groups.theirs], reader, [])
        facts |= {group_fact(name, by): labels.map(values) for name, values in wholes.items()}
        reached = labels[lacking].isin(groups[list(of_groups.pairs.values())]).to_numpy()
        if reached.any():
            notes.append(
                f"Its facts are for a whole {by}, and not for its parts, such as "
                f"{listing(lacking[reached], 3)}. Group the subjects by {by} to use them."
            )
        lacking = lacking[~reached]
    reader.report()
    if len(lacking):
        notes.append(f"It has no row for {listing(lacking)}.")
    texts, ours = best.theirs.texts, subjects if match else best.ours.texts
    used = {*best.pairs, *(of_groups.pairs if of_groups else ())}
    join = Join(
        best.label,
        tuple((texts.get(row, ""), ours[at]) for row, at in sorted(best.pairs.items())),
        tuple(text for row, text in texts.items() if text and row not in used),
        tuple(lacking),
    )
    understood = TableReading.of(
        table,
        "attributes",
        subject=tuple(column.name for column in keys[best.theirs]),
        key=tuple(column.name for (column,) in chosen),
        attributes=tuple(facts),
        decimal=reader.decimal,
        join=join,
        guesses=(*plan.guesses, best.guess),
    )
    return pd.DataFrame(facts, index=subjects), understood


def match_groups(
    attributes: pd.DataFrame, unmatched: pd.Index, theirs: Sequence[Spelling]
) -> Match | None:
    """The attribute whose groups `theirs` name, if that reaches subjects that are `unmatched`."""
    best, most = None, (0, 0)
    for by in grouping_attributes(attributes) if len(unmatched) else ():
        groups = attributes[by].dropna().unique()
        match = best_match([Spelling(by, dict(enumerate(groups)))], theirs)
        if (
            match
            and match.is_worded
            and 2 * len(match.pairs) >= min(len(groups), len(match.theirs.texts))
        ):
            named = attributes[by].reindex(unmatched).isin(groups[list(match.pairs.values())])
            if named.any() and (size := (len(match.pairs), named.sum())) > most:
                best, most = match, size
    return best


def with_groups_of_newcomers(attributes: pd.DataFrame) -> pd.DataFrame:
    """Put a subject that only another table has, such as Canada, into the group of that name."""
    for by in grouping_attributes(attributes):
        labels = attributes[by]
        groups, newcomers = labels.dropna().unique(), labels.index[labels.isna()]
        ours, theirs = (Spelling(by, dict(enumerate(names))) for names in (groups, newcomers))
        if len(newcomers) and (match := best_match([ours], [theirs])) and match.is_worded:
            found = pd.Series(groups[list(match.pairs.values())], newcomers[list(match.pairs)])
            attributes = attributes.assign(**{by: labels.fillna(found)})
    return attributes


def _facts_of(
    ours: pd.Index,
    match: Match,
    plan: Plan,
    key: tuple[Column, ...],
    reader: ValueReader,
    notes: list[str],
) -> dict[str, pd.Series]:
    who, names = name_rows(key)
    # A row with a blank key may have been matched by another column.
    who, groups = pd.factorize(np.where(names[who] == "", -1 - np.arange(len(who)), who))
    found = np.full(len(ours), -1)
    found[list(match.pairs.values())] = who[list(match.pairs)]
    facts = {}
    for column in plan.table.columns[:200]:
        if column not in key and not column.is_empty and not column.is_index:
            fact, n_varying = per_subject(fact_values(column, reader), who, pd.Index(groups))
            facts[column.name] = fact.iloc[found].set_axis(ours).where(found >= 0)
            if n_varying:
                count = counted(n_varying, "name")
                notes.append(f"{column.name} is left empty for {count} with conflicting rows.")
    return facts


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
