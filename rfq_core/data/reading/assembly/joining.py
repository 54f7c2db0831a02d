"""The variables of several tables as one set, once their subjects have common names."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from rfq_core.data.reading import words
from rfq_core.data.reading.assembly.stacking import STACK
from rfq_core.data.reading.assembly.subjects import in_natural_order
from rfq_core.data.reading.guesses import ReadingQuestion
from rfq_core.data.reading.limits import Budget
from rfq_core.data.reading.table import Piece
from rfq_core.data.reading.understood import TableReading
from rfq_core.data.tidy import time_texts
from rfq_core.errors import InputError
from rfq_core.listing import listing


def check_joinable(pieces: Sequence[Piece]) -> None:
    unnamed = [piece for piece in pieces if not piece.named]
    if unnamed and len(unnamed) < len(pieces):
        named = next(piece for piece in pieces if piece.named)
        raise InputError(
            f"{named.source} names its subjects, but {unnamed[0].source} does not, so their rows "
            "cannot be matched. Add the names as a first column."
        )
    for piece in unnamed[1:]:
        if len(piece.subjects) != len(unnamed[0].subjects):
            raise InputError(
                f"{unnamed[0].source} has {len(unnamed[0].subjects)} subjects and {piece.source} "
                f"has {len(piece.subjects)}, with no names to match them by. Add a column of names."
            )


def merge_parts(
    pieces: Sequence[Piece], tables: Sequence[TableReading], notes: list[str]
) -> list[Piece]:
    """Join parts of one variable, such as two years. Rivals get their table's name instead."""
    groups: dict[str, list[Piece]] = defaultdict(list)
    for piece in pieces:
        groups[_family(piece)].append(piece)
    sizes = pd.Series([piece.source for piece in pieces]).value_counts()
    # The parts of a wide table differ in their headers, which are times.
    forms = {table.name: table.columns if table.time else table.variables[1:] for table in tables}
    merged = []
    budget = Budget()
    for group in groups.values():
        if len(group) == 1:
            merged += group
        elif whole := _merged(group, len({forms.get(p.source) for p in group}) == 1, budget):
            merged.append(whole)
            sources = dict.fromkeys(piece.source for piece in group)
            parts = sources if len(sources) > 1 else [piece.variable for piece in group]
            notes.append(f"{listing(parts)} were joined as parts of one whole.")
        elif len({piece.source for piece in group}) == 1:
            merged += group
        else:
            sources = dict.fromkeys(piece.source for piece in group)
            notes.append(
                f"{listing(sources)} each have their own {group[0].variable}, so all are kept."
            )
            merged += [
                replace(
                    piece,
                    variable=piece.label
                    if sizes[piece.source] == 1 or piece.variable == piece.label
                    else f"{piece.label} {piece.variable}",
                )
                for piece in group
            ]
    return merged


def _without_period(label: str) -> str:
    return re.sub(r"[\s_.-]*((19|20)\d\d[\d_-]*|part[\s_]?\d+)", "", label, flags=re.I).strip(" _-")


def _family(piece: Piece) -> str:
    own = piece.variable != piece.label
    return f"{piece.source}\0{piece.variable}" * (not piece.named) or words.loose(
        piece.variable if own else _without_period(piece.label)
    )


def _merged(group: Sequence[Piece], alike: bool, budget: Budget) -> Piece | None:
    """None for rivals. Tables that are `alike` in form and disagree in a few cells are an error."""
    first = group[0]
    if len({piece.times.dtype.kind for piece in group}) > 1:
        return None
    subjects = first.subjects.append([piece.subjects for piece in group[1:]]).unique()
    times = first.times.append([piece.times for piece in group[1:]]).unique().sort_values()
    budget.spend(listing(piece.source for piece in group), len(subjects), len(times))
    values = np.full((len(subjects), len(times)), np.nan)
    for piece in group:
        cells = np.ix_(subjects.get_indexer(piece.subjects), times.get_indexer(piece.times))
        seen, held = ~np.isnan(piece.values), values[cells]
        shared = seen & ~np.isnan(held)
        if shared.any() and piece.source == first.source:
            return None
        if (clashes := shared & (held != piece.values)).any():
            if not alike or shared.sum() > seen.sum() / 2:
                return None
            row, column = np.argwhere(clashes)[0]
            raise InputError(
                f"{piece.source} and an earlier file overlap, and disagree about {piece.variable} "
                f"for {piece.subjects[row]} at {time_texts(piece.times[[column]])[0]}. "
                "Delete the overlap from one of them."
            )
        values[cells] = np.where(seen, piece.values, held)
    name = first.variable
    if name == first.label:
        name = _without_period(name) or "value"
    return replace(
        first, variable=name, subjects=subjects, times=times, values=values, versions=None
    )


def align(pieces: Sequence[Piece], notes: list[str]) -> dict[str, pd.DataFrame]:
    """Every variable on the same subjects. One that a table lacks has only gaps there."""
    subjects = pieces[0].subjects
    for piece in pieces[1:]:
        if not piece.subjects.equals(subjects):
            if not piece.subjects.isin(subjects).any():
                message = (
                    f"{piece.variable} in {piece.source} has no subject in common with "
                    f"{pieces[0].variable} in {pieces[0].source}: it has "
                    f"{listing(piece.subjects, 3)}, against {listing(subjects, 3)}. "
                    "Give both a column with the same names or codes."
                )
                raise ReadingQuestion(message, STACK) if _stackable(pieces) else InputError(message)
            subjects = subjects.union(piece.subjects, sort=False)
    budget = Budget()
    for piece in pieces:
        budget.spend("The data", len(subjects), len(piece.times))
    subjects = in_natural_order(subjects)
    tables, own = {}, None
    for piece in pieces:
        if piece.subjects is not own:
            own, rows = piece.subjects, piece.subjects.get_indexer(subjects)
        values = piece.values
        if not np.array_equal(rows, np.arange(len(values))):
            values = values[rows]
            values[rows < 0] = np.nan
        tables[piece.variable] = pd.DataFrame(values, subjects, piece.times, copy=False)
        if len(piece.subjects) < len(subjects):
            absent = listing(subjects.difference(piece.subjects))
            notes.append(f"{piece.source} has only gaps for the subjects it lacks: {absent}.")
    return tables


def _stackable(pieces: Sequence[Piece]) -> bool:
    """Whether each has subjects of its own, on much the same times."""
    first = pieces[0]
    subjects = first.subjects.append([piece.subjects for piece in pieces[1:]])
    return subjects.is_unique and all(p.times.isin(first.times).mean() >= 0.5 for p in pieces)


def versions_of(pieces: Sequence[Piece], subjects: pd.Index) -> dict[str, pd.DataFrame]:
    return {
        piece.variable: piece.versions.reindex(
            pd.MultiIndex.from_product([piece.versions.index.unique(0), subjects.rename("subject")])
        )
        for piece in pieces
        if piece.versions is not None
    }


def with_facts(attributes: pd.DataFrame, more: pd.DataFrame) -> pd.DataFrame:
    """Add new columns, and fill the gaps of those that are there."""
    columns = dict(attributes.items())
    for name, values in more.items():
        if name not in columns:
            columns[name] = values
        elif columns[name].dtype == values.dtype:
            columns[name] = columns[name].fillna(values)
    return pd.DataFrame(columns, index=attributes.index)
