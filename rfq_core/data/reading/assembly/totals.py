"""Subjects that are the sum of the others, exactly or nearly."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.data import places
from rfq_core.data.curves import Curves
from rfq_core.data.reading import words
from rfq_core.data.reading.assembly.subjects import grouping_attributes
from rfq_core.data.reading.table import Extract

_EXACT, _NEAR = 1e-3, 0.05
_VARIABLES_TRIED = 8


def without_totals(found: Extract) -> Extract:
    """Drop an exact sum from every variable of its table, be it a rate in some of them."""
    totals = {
        piece.subjects[row]
        for piece in found.pieces[:_VARIABLES_TRIED]
        if piece.named
        for row in _sums(piece.subjects, piece.values, _EXACT)
    }
    if not totals:
        return found
    kept = [~piece.subjects.isin(totals) for piece in found.pieces]
    pieces = [
        replace(piece, subjects=piece.subjects[rows], values=piece.values[rows])
        for piece, rows in zip(found.pieces, kept, strict=True)
    ]
    notes = [f"Left out {name}, the others' sum." for name in sorted(totals)]
    return replace(found, pieces=pieces, notes=[*found.notes, *notes])


def likely_totals(variables: Mapping[str, pd.DataFrame]) -> list[str]:
    """Subjects that are called totals, lie near the others' sum, or hold some of the others."""
    tables = list(variables.values())[:_VARIABLES_TRIED]
    subjects = tables[0].index
    near = _subtotals(tables, variables.attributes) if isinstance(variables, Curves) else set()
    rest = ~subjects.isin(near)
    for table in tables:
        near |= {*subjects[rest][_sums(subjects[rest], table.to_numpy(float)[rest], _NEAR)]}
    names = subjects.tolist()
    named = {*filter(is_called_total, names), *places.aggregates(names)}
    totals = near | named
    return [name for name in names if name in totals] if 2 * len(totals) < len(subjects) else []


def _subtotals(tables: Sequence[pd.DataFrame], attributes: pd.DataFrame) -> set[str]:
    """Subjects near the sum of a group: one that they are named after, or the rest of theirs."""
    subjects, found = tables[0].index, set[str]()
    by_name = {words.loose(name): name for name in subjects}
    for name in grouping_attributes(attributes):
        labels = attributes[name].reindex(subjects)
        for table in tables:
            values = table.iloc[:, :: -(table.shape[1] // 40 + 1)]
            groups = values.groupby(labels)
            sums, sizes = groups.sum(), groups.size()
            largest = values.abs().sum(axis=1).groupby(labels).idxmax()
            for label in sizes.index[sizes > 1][:500]:
                whole = by_name.get(words.loose(label), largest[label])
                own, inside = values.loc[whole].dropna(), labels[whole] == label
                others = sums.loc[label, own.index] - own * inside
                called = words.loose(label) in by_name or is_called_total(whole)
                telling = own.any() and sizes[label] - inside > 1 and (called or own.nunique() >= 5)
                close = np.isclose(others, own, rtol=_NEAR if called else _EXACT, atol=0)
                if telling and close.mean() >= 0.8:
                    found.add(whole)
    return found


def is_called_total(name: str) -> bool:
    first, *rest = words.tokens(name) or ("",)
    whole = first in words.WHOLE and (not rest or (first == "all" and rest[-1].endswith("s")))
    return whole or words.says(name, words.TOTAL)


def _sums(subjects: Sequence[str], values: Array, tolerance: float) -> list[int]:
    """The rows that sum the others. One that is not called a total needs many values to show it."""
    if len(subjects) < 3:
        return []
    step = values.shape[1] // 40 + 1
    values = values[:, ::-step]
    sizes, overall = np.nansum(np.abs(values), axis=1), np.nansum(values, axis=0)
    rows = []
    for row in np.argsort(-sizes)[:2]:
        seen = ~np.isnan(values[row])
        own, others = values[row, seen], (overall - values[row])[seen]
        called = is_called_total(subjects[row])
        telling = len(subjects) > 4 and len(np.unique(own)) >= 5
        if (called or telling) and own.any():
            close = np.isclose(others, own, rtol=tolerance, atol=0)
            if close.mean() >= (1 if tolerance == _EXACT else 0.8):
                rows.append(int(row))
    return rows
