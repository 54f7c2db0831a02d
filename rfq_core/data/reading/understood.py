"""What the reader made of each table, for users to check and to override."""

from dataclasses import dataclass

from rfq_core.data.curves import Curves


@dataclass(frozen=True)
class TableReading:
    """The guesses about one table. Fields that `Hints` also has take the same values there.

    `columns` lists every column. A field is None where it does not apply, such as the
    encoding of a workbook or the time column of a wide table.
    """

    name: str
    layout: str
    columns: tuple[str, ...] = ()
    subject: tuple[str, ...] = ()
    time: str | None = None
    variable_column: str | None = None
    value_column: str | None = None
    variables: tuple[str, ...] = ()
    attributes: tuple[str, ...] = ()
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = None


@dataclass(frozen=True)
class Reading:
    """The curves in some files, and how each table in them was understood."""

    curves: Curves
    tables: tuple[TableReading, ...]
