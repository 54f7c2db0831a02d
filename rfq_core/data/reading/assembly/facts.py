"""Joining a table of facts, such as populations, to the subjects that it names."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np
import pandas as pd

from rfq_core.data.reading.assembly.joining import match_names, plain_name
from rfq_core.data.reading.assembly.subjects import fact_values, name_rows, per_subject
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.layout.plan import Plan
from rfq_core.data.reading.table import Column, NoTable
from rfq_core.data.reading.understood import TableReading
from rfq_core.data.reading.values import ValueReader
from rfq_core.listing import counted, listing


def join_facts(
    plan: Plan, attributes: pd.DataFrame, hints: Hints, notes: list[str]
) -> tuple[pd.DataFrame, TableReading]:
    """The table's facts for the subjects in the index of `attributes`.

    Its rows may also name subjects by an attribute that is their own, such as an ISO code.
    """
    table, subjects = plan.table, attributes.index
    aliases = [subjects] + [
        pd.Index(values.fillna(""))
        for _, values in attributes.select_dtypes(exclude="number").items()
        if values.dropna().is_unique
    ]
    key: tuple[Column, ...] = ()
    found = np.full(len(subjects), -1)
    for columns in _possible_keys(plan):
        names = name_rows(columns)[1]
        for alias in aliases:
            positions = match_names(alias, names)
            if (positions >= 0).sum() > (found >= 0).sum():
                key, found = columns, positions
    if not key:
        raise NoTable(
            f"{table.name} has no times, and none of its columns names the subjects "
            f"({listing(subjects, 3)})."
        )

    who, names = name_rows(key)
    reader = ValueReader(table, hints, notes)
    facts = {}
    for column in table.columns[:200]:
        if column not in key and not column.is_empty and not column.is_index:
            fact, n_varying = per_subject(fact_values(column, reader), who, names)
            facts[column.name] = fact.iloc[found].set_axis(subjects).where(found >= 0)
            if n_varying:
                count = counted(n_varying, "name")
                notes.append(f"{column.name} is left empty for {count} with conflicting rows.")
    reader.report()
    if (found < 0).any():
        notes.append(f"It has no row for {listing(subjects[found < 0])}.")
    understood = TableReading(
        name=table.name,
        layout="attributes",
        columns=table.names,
        subject=tuple(column.name for column in key),
        attributes=tuple(facts),
        decimal=reader.decimal,
        encoding=table.encoding,
        separator=table.separator,
        header_row=table.header_row,
    )
    return pd.DataFrame(facts, index=subjects), understood


def _possible_keys(plan: Plan) -> Iterator[tuple[Column, ...]]:
    if plan.key.subject:
        yield plan.key.subject
    columns = [
        column for column in plan.table.inspected if not column.is_numeric or column.is_whole
    ]
    texts = [column for column in columns if not column.is_numeric and not column.is_empty]
    yield from ((column,) for column in sorted(columns, key=lambda column: column.is_index)[:20])
    yield from permutations(texts[:6], 2)


def names_subjects_once(plan: Plan, subjects: set[str]) -> bool:
    """Whether a table has one row for each subject of other tables, and so holds no curves."""
    if plan.header or plan.time is None:
        return False
    known = set(map(plain_name, subjects))
    return any(
        not (plan.time.evident and column.is_numeric)
        and not column.is_index
        and column.n_distinct == len(plan.table)
        and len(known.intersection(map(plain_name, column.labels)))
        > min(len(subjects), len(plan.table)) / 2
        for column in plan.table.inspected[:10]
        if len(plan.table) <= 100_000
    )
