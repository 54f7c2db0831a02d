"""From arrays saved together to curves: which axis is which, and who the subjects are."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rfq_core.data.reading import words
from rfq_core.data.reading.assembly.subjects import fact_values, name_rows, row_numbers
from rfq_core.data.reading.dates.columns import TimeColumns, holds_stamps, is_time_name
from rfq_core.data.reading.dates.context import Times
from rfq_core.data.reading.dates.spellings import numbered, share_of_stamps
from rfq_core.data.reading.formats.bundle import Block, Bundle, Vector, column_of
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.layout.keys import is_subject_name, is_variable_name
from rfq_core.data.reading.limits import Budget
from rfq_core.data.reading.table import Column, Extract, NoTable, Piece, Table
from rfq_core.data.reading.understood import TableReading
from rfq_core.data.reading.values import ValueReader
from rfq_core.errors import InputError
from rfq_core.listing import counted, listing


def extract_arrays(bundle: Bundle, hints: Hints, budget: Budget) -> tuple[Extract, TableReading]:
    found = Extract()
    blocks = [_oriented(block, bundle, hints) for block in bundle.blocks if block.values.size]
    if not blocks:
        raise NoTable(f"{bundle.name} holds no matrix or 3-D array of numbers.")
    curves = [block for block in blocks if not _holds_facts(block)] or blocks
    layers = [
        (name, block, at) for block in curves for at, name in enumerate(_layers(block, bundle))
    ]
    offered = tuple(name for name, _, _ in layers)
    asked = {words.loose(name) for name in hints.variables}
    if asked and len(layers) > 1:
        layers = [layer for layer in layers if words.loose(layer[0]) in asked]
    for _, block, _ in layers:
        budget.spend(bundle.name, *block.values.shape[:2])

    largest = max((block for _, block, _ in layers), key=lambda b: b.values.size, default=curves[0])
    n_subjects = len(largest.values)
    names, key = _subject_names(bundle, [b for b in curves if len(b.values) == n_subjects], hints)
    grids: list[Column] = []
    for name, block, at in layers:
        values = (block.values[:, :, at] if block.values.ndim == 3 else block.values).astype(float)
        subjects = _own_names(block, names, curves)
        if subjects is None and len(values) != n_subjects:
            found.notes.append(f"Left out {name}: it has {len(values)} rows, not {n_subjects}.")
            continue
        if (infinite := np.isinf(values)).any():
            row, column = np.argwhere(infinite)[0] + 1
            found.notes.append(
                f"{name} has {counted(infinite.sum(), 'infinite value')}, read as gaps "
                f"(the first for subject {row} at time point {column})."
            )
            values[infinite] = np.nan
        grid = _grid(bundle, block, hints, grids, found.notes)
        order = grid.argsort()
        index = row_numbers(len(values)) if subjects is None else subjects
        found.pieces.append(
            Piece(
                name, bundle.name, name, index, grid[order], values[:, order], subjects is not None
            )
        )

    index = row_numbers(n_subjects) if names is None else names
    facts = [
        vector
        for vector in bundle.vectors
        if vector.column not in (*grids, *key[:1] * (len(key) == 1))
    ]
    for block in blocks:
        if block not in curves:
            labels = block.labels[1] or [
                f"{block.name}{n + 1}" for n in range(block.values.shape[1])
            ]
            facts += [
                Vector(column_of(label, block.values[:, at]), block.labels[0])
                for at, label in enumerate(labels)
            ]
    found.attributes = _attributes(bundle, facts, index, hints)
    understood = TableReading(
        name=bundle.name,
        layout="matrix" if hints.layout != "transposed" else "transposed",
        columns=tuple(vector.column.name for vector in bundle.vectors),
        subject=tuple(column.name for column in key),
        variables=offered,
        attributes=tuple(found.attributes),
    )
    return found, understood


def _oriented(block: Block, bundle: Bundle, hints: Hints) -> Block:
    """The block with its axes in the order subjects, times, variables."""
    shape = block.values.shape
    axes = list(range(len(shape)))
    if len(shape) == 3:
        listed = [len(v) for v in bundle.vectors if is_variable_name(v.column.name.rstrip("s"))]
        axes.remove(max(axes, key=lambda axis: (shape[axis] in listed, -shape[axis], axis)))
    if not block.by_row:
        first, second = (_timeliness(block, axis, bundle) for axis in axes)
        if hints.layout == "transposed" or (not hints.layout and first > second):
            axes.reverse()
    axes += [axis for axis in range(len(shape)) if axis not in axes]
    labels = tuple(block.labels[axis] for axis in axes)
    return Block(block.name, block.values.transpose(axes), labels, block.grid)


def _timeliness(block: Block, axis: int, bundle: Bundle) -> float:
    """The evidence that an axis is time: from its labels, and from vectors of its length."""
    size, labels = block.values.shape[axis], block.labels[axis]
    score = 0.0
    if labels:
        splits = [numbered(label) for label in labels[:50]]
        if share_of_stamps(labels[:50]) > 0.8:
            score += 4
        elif not all(splits):
            score -= 2
        elif splits[0] and splits[0][0]:
            score += 3 if is_time_name(splits[0][0]) else -1
        elif any(split and split[1] % 1 for split in splits):
            score += 3
    vectors = [vector for vector in bundle.vectors if len(vector) == size]
    if any(_is_grid(v) and (is_time_name(v.column.name) or not v.column.is_whole) for v in vectors):
        score += 2
    if any(not _is_grid(vector) for vector in vectors):
        score -= 2
    # Variables may have grids of their own, but they share their subjects.
    return score - 0.5 * all(size in other.values.shape for other in bundle.blocks)


def _is_grid(vector: Vector) -> bool:
    column = vector.column
    if vector.in_frame or is_subject_name(column.name) or column.is_empty:
        return False
    steps = np.diff(column.numbers.with_point)
    return holds_stamps(column) or bool((steps > 0).all() or (steps < 0).all())


def _holds_facts(block: Block) -> bool:
    """A matrix of coordinates or covariates has words above its columns, or only two columns."""
    if block.values.ndim == 3 or block.grid:
        return False
    if labels := block.labels[1]:
        return not all(map(numbered, labels)) and share_of_stamps(labels) < 0.8 and len(labels) < 30
    return block.values.shape[1] <= 2


def _layers(block: Block, bundle: Bundle) -> list[str]:
    if block.values.ndim == 2:
        return [block.name]
    count = block.values.shape[2]
    Budget().spend(bundle.name, 0, 0, count)
    listed = (v.column for v in bundle.vectors if len(v) == count and not v.column.is_numeric)
    names = block.labels[2] or next((column.labels for column in listed), [])
    if len(set(names) - {""}) == count:
        return names
    return [f"{block.name}{number}" for number in range(1, count + 1)]


def _unique(labels: Sequence[str] | None, count: int) -> pd.Index | None:
    distinct = labels is not None and len(set(labels) - {""}) == count
    return pd.Index(labels, dtype="str") if distinct else None


def _subject_names(
    bundle: Bundle, blocks: Sequence[Block], hints: Hints
) -> tuple[pd.Index | None, list[Column]]:
    """The names, and the vectors that they come from."""
    count = len(blocks[0].values)
    vectors = [vector for vector in bundle.vectors if len(vector) == count]
    by_name = {words.loose(vector.column.name): vector.column for vector in vectors}
    if hints.subject and all(words.loose(name) in by_name for name in hints.subject):
        key = [by_name[words.loose(name)] for name in hints.subject]
        who, names = name_rows(key)
        if len(names) < count:
            raise InputError(
                f"{bundle.name}: {names[np.bincount(who).argmax()]} has several curves. Name "
                "subjects by the column that tells them apart as well (--subject). The columns "
                f"are {listing(by_name)}."
            )
        return names, key

    columns = [
        v.column for v in vectors if not _is_grid(v) and _unique(v.column.labels, count) is not None
    ]
    texts = [column for column in columns if not column.is_numeric or column.is_padded]
    for labels in (*(block.labels[0] for block in blocks), *(vector.names for vector in vectors)):
        if (names := _unique(labels, count)) is not None:
            # "Madrid1980-2009" reads better as the "Madrid" that a column has in the same place.
            for column in texts:
                if all(map(str.startswith, names, column.labels)):
                    return pd.Index(column.labels, dtype="str"), [column]
            return names, []
    named = [column for column in columns if is_subject_name(column.name)]
    for column in (*named, *texts):
        return pd.Index(column.labels, dtype="str"), [column]
    return None, []


def _own_names(block: Block, names: pd.Index | None, blocks: Sequence[Block]) -> pd.Index | None:
    """A block's labels if they differ from those the shared names were made for."""
    count = len(block.values)
    own = _unique(block.labels[0], count)
    if names is None or len(names) != count:
        return own
    if own is None or own.equals(names):
        return names
    labelled = (_unique(other.labels[0], count) for other in blocks if len(other.values) == count)
    first = next((labels for labels in labelled if labels is not None), None)
    # Labels that nearly all stand in the same places differ only by a slip of the pen.
    if first is None or (np.mean(own == first) > 0.8 and not own[own != first].isin(first).any()):
        return names
    shared = dict(zip(first, names, strict=True))
    return pd.Index([shared.get(label, label) for label in own], dtype="str")


def _grid(
    bundle: Bundle, block: Block, hints: Hints, used: list[Column], notes: list[str]
) -> pd.Index:
    size = block.values.shape[1]
    vectors = [
        vector.column for vector in bundle.vectors if len(vector) == size and _is_grid(vector)
    ]
    vectors.sort(
        key=lambda column: (
            words.loose(column.name) != words.loose(hints.time or ""),
            block.name.lower() not in re.split(r"[\W_]", column.name.lower()),
            not is_time_name(column.name),
        )
    )
    labelled = [Column.of(block.name, block.labels[1])] if block.labels[1] else []
    for column in [block.grid] if block.grid else [*labelled, *vectors]:
        if len(column.cells) != size:
            continue
        table = Table(bundle.name, "", (column,), np.arange(1, size + 1))
        times = TimeColumns((column,)).read(table, hints, ValueReader(table, hints, notes))
        if not np.isnan(times.values).any() and len(np.unique(times.values)) == size:
            used.append(column)
            notes += [times.note] if times.note else []
            return times.grid(times.settled(np.zeros(size, np.intp))[0])
    notes.append("There are no times, so the points of a curve are numbered from 1.")
    return Times(np.empty(0)).grid(np.arange(1.0, size + 1))


def _attributes(
    bundle: Bundle, vectors: Sequence[Vector], subjects: pd.Index, hints: Hints
) -> pd.DataFrame:
    table = Table(bundle.name, "", (), np.arange(1, len(subjects) + 1))
    facts = {}
    for vector in vectors:
        if len(vector) == len(subjects) and not vector.column.is_empty:
            values = fact_values(vector.column, ValueReader(table, hints, []))
            own = _unique(vector.names, len(subjects))
            by_name = own is not None and own.isin(subjects).all()
            facts[vector.column.name] = values.set_axis(own if by_name else subjects)
    return pd.DataFrame(facts, index=subjects)
