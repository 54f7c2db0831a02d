"""Typed columns, from pandas or Arrow, to a table."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from rfq_core.data.reading.limits import check_table
from rfq_core.data.reading.numbers import number_text
from rfq_core.data.reading.table import Column, NoTable, Table, clean_name


def read_frame(name: str, label: str, frame: pd.DataFrame) -> Table:
    """The index is read as columns, unless it only numbers the rows."""
    check_table(name, *frame.shape)
    parts = list(frame.items())
    if not _only_numbers_rows(frame):
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        parts = [(level.name, level.to_series()) for level in levels] + parts
    if frame.empty or len(parts) < 2:
        raise NoTable(f"{name} holds no table: it needs rows, and two columns of plain values.")
    columns = tuple(
        Column(_text(header) or f"column {position}", _from_pandas(values))
        for position, (header, values) in enumerate(parts, 1)
    )
    return Table(name, label, columns, np.arange(1, len(frame) + 1))


def as_cells(cells: pa.Array) -> pa.Array:
    """An array of any plain type as floats or as dictionary-coded text."""
    kind = cells.type
    if pa.types.is_duration(kind):
        return pa.array(cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "D"))
    if pa.types.is_float32(kind) or pa.types.is_decimal(kind):
        return cells.cast(pa.string()).cast(pa.float64())  # 0.1 stays 0.1
    exact = pa.types.is_integer(kind) and abs(pc.max(cells).as_py() or 0) < 2**53
    if exact or pa.types.is_floating(kind) or pa.types.is_boolean(kind) or pa.types.is_null(kind):
        return cells.cast(pa.float64(), safe=False)
    coded = cells.dictionary_encode()
    texts = pc.utf8_trim_whitespace(coded.dictionary.cast(pa.string()))
    return pa.DictionaryArray.from_arrays(coded.indices.cast(pa.int32()), texts)


def _only_numbers_rows(frame: pd.DataFrame) -> bool:
    index = frame.index
    if index.name is not None or index.dtype.kind not in "iu":
        return False
    has_labels = any(dtype.kind not in "biuf" for dtype in frame.dtypes)
    return has_labels or index.equals(pd.RangeIndex(len(frame)))


def _from_pandas(values: pd.Series) -> pa.Array:
    if values.dtype.kind in "biufm":
        cells = pa.array(values, from_pandas=True)
        return as_cells(cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells)
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:  # Lists and dicts cannot be hashed.
        codes, distinct = pd.factorize(values.map(str))
    texts = pa.array([_text(value) for value in distinct], pa.string())
    return pa.DictionaryArray.from_arrays(pa.array(codes, pa.int32(), mask=codes < 0), texts)


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(filter(None, map(_text, value)))
    if isinstance(value, pd.Period):
        value = value.start_time
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, float):
        return number_text(value)
    return "" if value is None else clean_name(str(value))
