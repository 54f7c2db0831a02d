"""Arrays and vectors that were saved together, as in an R list or an .npz file."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from rfq_core.data.reading.numbers import number_text
from rfq_core.data.reading.table import Column


@dataclass(frozen=True, eq=False)
class Block:
    """An array with two or three axes. `labels` has the names along each axis, or None.

    `grid` and `by_row` are set where the format says so: the times, and that rows are subjects.
    """

    name: str
    values: np.ndarray
    labels: tuple[list[str] | None, ...]
    grid: Column | None = None
    by_row: bool = False


@dataclass(frozen=True, eq=False)
class Vector:
    """`names` labels its entries. `in_frame` is true for a column of a data frame."""

    column: Column
    names: list[str] | None = None
    in_frame: bool = False

    def __len__(self) -> int:
        return len(self.column.cells)


@dataclass(eq=False)
class Bundle:
    name: str
    blocks: list[Block] = field(default_factory=list)
    vectors: list[Vector] = field(default_factory=list)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(vector.column.name for vector in self.vectors)


def column_of(name: str, values: np.ndarray) -> Column:
    """A vector of numbers, text or dates as a column."""
    if values.dtype.kind in "biuf":
        return Column(name, pa.array(values.astype(float), from_pandas=True))
    if values.dtype.kind == "m":
        return Column.of(name, [number_text(days) for days in values / np.timedelta64(1, "D")])
    if values.dtype.kind == "S":
        return Column.of(name, [text.decode(errors="replace") for text in values])
    return Column.of(name, values.astype(str).tolist())
