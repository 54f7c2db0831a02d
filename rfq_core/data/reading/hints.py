"""What users may tell the reader, and the questions it asks when a file is ambiguous."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from rfq_core.errors import InputError

LAYOUTS = {
    "long": "Long, a column a measure",
    "stacked": "Long, with variable and value columns",
    "wide": "Wide, a row a subject",
    "transposed": "Wide, a column a subject",
    "matrix": "Bare matrix, a row a subject",
    "attributes": "Facts about subjects, with no times",
}
DATE_ORDERS = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first", "none": "No dates"}
WEEKS = {
    "iso": "ISO weeks, dated on their Mondays",
    "cdc": "CDC (MMWR) weeks, dated on their Sundays",
    "jan1": "weeks counted from 1 January",
}
HEADERS = {
    "subject": "Each header is a subject",
    "subject+variable": "A subject, then a variable",
    "variable+subject": "A variable, then a subject",
}
DUPLICATES = {"sum": "Sum them", "mean": "Average them"}
ABSENT = {"gap": "A gap", "zero": "No event, so 0"}
_CHOICES: dict[str, Iterable[str]] = {
    "absent": ABSENT,
    "layout": LAYOUTS,
    "date_order": DATE_ORDERS,
    "duplicates": DUPLICATES,
    "weeks": WEEKS,
    "headers": HEADERS,
    "decimal": (".", ","),
}


@dataclass(frozen=True)
class Hints:
    """Overrides of the reader's guesses. An empty field leaves the guess to the reader.

    A hint applies to every table that it fits. `tables` holds hints for single tables, by the
    name in their `TableReading`. Lists and dicts are accepted, and kept as tuples.

    See Also
    --------
    read_curves : Takes each field as a keyword, and describes it.

    Examples
    --------
    >>> Hints(subject="state", where={"sex": "all"}).to_dict()
    {'subject': ['state'], 'where': {'sex': 'all'}}
    """

    variables: tuple[str, ...] = ()
    subject: tuple[str, ...] = ()
    time: str | None = None
    layout: str | None = None
    variable_column: str | None = None
    value_column: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    duplicates: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    missing: tuple[str, ...] = ()
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = None
    tables: tuple[tuple[str, "Hints"], ...] = ()
    weeks: str | None = None
    headers: str | None = None
    key: tuple[str, ...] = ()
    response: str | None = None
    absent: str | None = None
    count_rows: bool = False
    latest: str | None = None
    stack: bool = False

    def __post_init__(self) -> None:
        for name in ("variables", "subject", "missing", "key"):
            given = getattr(self, name) or ()
            several = (
                given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
            )
            object.__setattr__(self, name, tuple(map(str, several)))
        where = tuple((str(column), str(kept)) for column, kept in dict(self.where or ()).items())
        object.__setattr__(self, "where", where)
        tables = tuple(
            (name, own if isinstance(own, Hints) else Hints(**own))
            for name, own in dict(self.tables or ()).items()
        )
        object.__setattr__(self, "tables", tables)
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                allowed = ", ".join(map(repr, choices))
                raise InputError(f"{name} is {getattr(self, name)!r}. Use one of {allowed}.")
        if self.separator is not None and len(self.separator.encode()) != 1:
            raise InputError(f"The separator is {self.separator!r}. Give one ASCII character.")
        if self.header_row is not None and self.header_row < 0:
            raise InputError("The header row counts from 1. Give 0 for a table with no header.")

    def to_dict(self) -> dict[str, Any]:
        """The fields that are set, as JSON values and as keywords of `read_curves`."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        given["where"] = dict(self.where)
        given["tables"] = {name: own.to_dict() for name, own in self.tables}
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in given.items()
            if value or (value == 0 and value is not False)
        }

    def merged(self, changes: Mapping[str, Any]) -> "Hints":
        """Lay changes over these hints. Filters and hints for single tables add up."""
        tables = dict(self.tables)
        for name, own in dict(changes.get("tables", ())).items():
            tables[name] = tables.get(name, Hints()).merged(own)
        where = dict(self.where) | dict(changes.get("where", ()))
        return Hints(**{**self.to_dict(), **changes, "where": where, "tables": tables})

    def for_table(self, name: str) -> "Hints":
        own = dict(self.tables).get(name)
        return self.merged(own.to_dict()) if own else self
