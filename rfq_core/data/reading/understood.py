"""What the reader made of each table, for users to check and to override."""

from dataclasses import dataclass
from typing import Any

from rfq_core.data.curves import Curves
from rfq_core.data.reading.guesses import Guess, Offer
from rfq_core.data.reading.table import Table


@dataclass(frozen=True)
class Join:
    """How a table's subjects met those of the tables before it.

    `matched` pairs its names with the final ones. `extra` holds the subjects that only it has,
    and `lacking` those that it has not.
    """

    by: str
    matched: tuple[tuple[str, str], ...]
    extra: tuple[str, ...]
    lacking: tuple[str, ...]


@dataclass(frozen=True)
class TableReading:
    """The guesses about one table. Fields that `Hints` also has take the same values there.

    `columns` lists every column, and `guesses` the candidates that were weighed. A field is
    empty where it does not apply, such as the encoding of a workbook.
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
    weeks: str | None = None
    headers: str | None = None
    duplicates: str | None = None
    key: tuple[str, ...] = ()
    join: Join | None = None
    guesses: tuple[Guess, ...] = ()
    absent: str | None = None
    count_rows: bool = False
    latest: str | None = None

    @classmethod
    def of(cls, table: Table, layout: str, **roles: Any) -> "TableReading":
        return cls(
            table.name,
            layout,
            table.names,
            encoding=table.encoding,
            separator=table.separator,
            header_row=table.header_row,
            **roles,
        )


@dataclass(frozen=True)
class Reading:
    """The curves in some files, and how each table in them was understood.

    Attributes
    ----------
    curves : Curves
    tables : tuple of TableReading
    offers : tuple of Offer
        Other readings that the user should consider. Each is among the notes too.
    """

    curves: Curves
    tables: tuple[TableReading, ...]
    offers: tuple[Offer, ...] = ()
