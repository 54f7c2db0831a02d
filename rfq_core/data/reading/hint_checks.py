"""Hints that name what is not there, or that fit no table."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rfq_core.data.reading import words
from rfq_core.data.reading.formats.bundle import Bundle
from rfq_core.data.reading.guesses import as_flags
from rfq_core.data.reading.hints import Hints
from rfq_core.data.reading.table import Table
from rfq_core.data.reading.understood import TableReading
from rfq_core.errors import InputError
from rfq_core.listing import listing

# Each hint that can go unused, and what a table must have to use it.
_NEEDS = {
    "subject": "a table with all of these columns, and subjects in rows",
    "time": "a table with its times in these columns",
    "variable_column": "a table of curves with this column",
    "value_column": "a column that names variables",
    "headers": "subjects in columns",
    "key": "a second table to join",
    "duplicates": "two rows for one subject and time",
    "absent": "a table of curves",
    "latest": "a table of curves with this column",
    "date_order": "dates such as 01/02/2020",
    "weeks": "numbered weeks with a year",
    "decimal": "numbers written with a point or a comma",
    "encoding": "a text file",
    "separator": "a text file",
    "header_row": "a text file or a workbook",
}


def check_named_columns(sources: Sequence[Table | Bundle], hints: Hints) -> None:
    """A column need not be in every table, but one that is in none is a mistake."""
    for own, among in [(hints, sources)] + [
        (own, [source for source in sources if source.name == name]) for name, own in hints.tables
    ]:
        names = [name for source in among for name in source.names]
        known = {words.loose(name) for name in names}
        whole = own.time and words.loose(own.time) in known
        times = own.time.split("+") if own.time and not whole else []
        roles = (own.variable_column, own.value_column, own.latest)
        for name in (*own.subject, *own.key, *times, *roles, *dict(own.where)) if among else ():
            if name and words.loose(name) not in known:
                raise InputError(
                    f"{listing(source.name for source in among)}: there is no column "
                    f"{name!r}. Choose from {listing(dict.fromkeys(names), 45)}."
                )


def shared_out(hints: Hints, tables: Sequence[Table], notes: list[str]) -> Hints:
    """If no table has all the subject columns, each takes those that it has."""
    own = {t.name: [name for name in hints.subject if t.find(name)] for t in tables}
    if not any(own.values()) or list(hints.subject) in own.values():
        return hints
    shares = {name: {"subject": columns} for name, columns in own.items() if columns}
    notes.append(
        f"Warning: no table has all of {as_flags({'subject': hints.subject})}, so each took the "
        "columns that it has."
    )
    given = {name: table.to_dict() for name, table in hints.tables}
    return replace(hints, subject=()).merged({"tables": shares}).merged({"tables": given})


def unused_hints(hints: Hints, tables: Sequence[TableReading]) -> Iterator[str]:
    for name, own in [(None, hints), *hints.tables]:
        among = [table for table in tables if name in (None, table.name)]
        if not among:
            names = listing(table.name for table in tables)
            yield f"Warning: there are hints for {name}, but the tables are called {names}."
        for field, value in own.to_dict().items() if among else ():
            used = (_used(field, value, table) for table in among)
            if field in _NEEDS and (not any(used) or (field == "key" and len(tables) < 2)):
                flags = as_flags({"tables": {name: {field: value}}} if name else {field: value})
                yield f"Warning: {flags} was not used, as it needs {_NEEDS[field]}."


def _used(field: str, value: object, table: TableReading) -> bool:
    found = getattr(table, field, None)
    if field == "subject" and isinstance(value, list):
        return sorted(map(words.loose, table.subject)) == sorted(map(words.loose, value))
    return found not in (None, ()) or (field, value) == ("date_order", "none")
