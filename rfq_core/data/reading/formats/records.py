"""JSON records to a table, however they are wrapped or nested."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.data.reading import limits
from rfq_core.data.reading.formats.frames import read_frame
from rfq_core.data.reading.table import NoTable, Table
from rfq_core.errors import InputError

Record = dict[str, Any]
_MEND = "Keep only the fields you need, or save the table as CSV or Parquet."


def is_json(content: bytes) -> bool:
    return re.match(rb'\s*(\{\s*"|\[\s*[{\[])', content[:1000]) is not None


def read_json(name: str, label: str, content: bytes) -> Table:
    n_values = sum(map(content.count, (b",", b"{", b"[")))
    limits.check_count(name, n_values, limits.MAX_PARSED_CELLS, "values", _MEND)
    records: list[Record] = []
    fields: set[str] = set()
    try:
        for record in _records(_parsed(content)):
            records.append(record)
            fields.update(record)
            cells = len(records) * len(fields)
            limits.check_count(name, cells, limits.MAX_PARSED_CELLS, "cells or more", _MEND)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name} is JSON that is cut off or damaged in line {error.lineno}, at character "
            f"{error.colno}. Download or save it again."
        ) from error
    except InputError:
        raise
    except (RecursionError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise NoTable(f"{name} is JSON, but no table. Save it as a list of records.") from error
    if len(records) < 2:
        raise NoTable(f"{name} is JSON with no list of records. Save a record a subject and time.")
    return read_frame(name, label, pd.DataFrame(records))


def _parsed(content: bytes) -> Any:
    try:
        return json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return json.loads(b"[" + re.sub(rb"(?<=[}\]])(\s*\n)(?=\s*\S)", rb",\1", content) + b"]")


def _records(node: Any) -> Iterator[Record]:
    """The innermost records, each with the plain fields of those around it."""
    if isinstance(node, list):
        if node and all(isinstance(row, list) and not _holds_records(row) for row in node):
            node = [dict(zip(map(str, node[0]), row, strict=False)) for row in node[1:]]
        # A page of records may follow a note on the paging, as the World Bank sends it.
        pages = [item for item in node if isinstance(item, list)]
        for item in pages or node:
            yield from _records(item) if isinstance(item, dict | list) else ()
        return
    if {"id", "dimension", "value"} <= node.keys():
        yield from _cube(node)
        return
    plain = {key: value for key, value in node.items() if not isinstance(value, list | dict)}
    nested = {key: value for key, value in node.items() if key not in plain}
    lists = {key: value for key, value in nested.items() if isinstance(value, list) and value}
    tables = {key: value for key, value in lists.items() if isinstance(value[0], list | dict)}
    if not nested:
        yield plain
    elif rows := _under_their_names(nested, tables):
        yield from _records(rows)
    elif not plain and len(nested) > 1 and len({_shape(value) for value in nested.values()}) == 1:
        if _shape(next(iter(nested.values()))) == "column":
            yield from pd.DataFrame(nested).to_dict("records")
        else:  # The keys name subjects.
            for key, value in nested.items():
                for record in _records(value):
                    is_own = record.get("name", key) == key or key in record.values()
                    yield {"name" if is_own else "key": key} | record
    elif tables:
        yield from (plain | record for record in _records(max(tables.values(), key=len)))
    else:
        inner = {k: list(_records(value)) for k, value in nested.items() if isinstance(value, dict)}
        for outer, fields in ((k, records[0]) for k, records in inner.items() if len(records) == 1):
            for key, value in fields.items():  # "country": {"id": "AT", "value": "Austria"}
                own = {"id": f"{outer} id", "name": outer, "value": outer}.get(key, key)
                plain.setdefault(own, value)
        several: list[list[Record]] = [r for r in inner.values() if len(r) > 1] or [[{}]]
        yield from (plain | record for record in max(several, key=len))


def _cube(node: Record) -> Iterator[Record]:
    """JSON-stat, as Eurostat sends it: the values of a cube whose last dimension runs fastest."""
    axes = {}
    for name in node["id"]:
        category = node["dimension"][name]["category"]
        labels = category.get("label", {})
        index = category.get("index", list(labels))
        codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
        axes[name] = [labels.get(code, code) for code in codes]
    values = node["value"]
    for position, value in values.items() if isinstance(values, dict) else enumerate(values):
        places = np.unravel_index(int(position), [len(axis) for axis in axes.values()])
        record = {name: axes[name][at] for name, at in zip(axes, places, strict=True)}
        yield record | {"value": value}


def _holds_records(row: list[Any]) -> bool:
    return bool(row) and all(isinstance(cell, dict) for cell in row)


def _under_their_names(nested: Record, tables: Record) -> list[list[Any]]:
    """Rows of bare values, headed by the `columns` or `fields` that are listed apart from them."""
    rows: list[Any] = max(
        (table for table in tables.values() if isinstance(table[0], list)), key=len, default=[]
    )
    places = [nested] if rows else []
    for place in places:
        for key, value in place.items():
            if isinstance(value, dict):
                places.append(value)
            elif key in ("columns", "fields") and isinstance(value, list):
                names = [c.get("name", c.get("id")) if isinstance(c, dict) else c for c in value]
                if len(names) == len(rows[0]):
                    return [names, *rows]
    return []


def _shape(node: list[Any] | Record) -> object:
    """Alike for the columns of one table, and for the entries of subjects."""
    values = list(node.values()) if isinstance(node, dict) else node
    if any(isinstance(value, dict | list) for value in values):
        first = values[0]
        return (
            frozenset(list(first)[:1])
            if isinstance(node, list) and isinstance(first, dict)
            else "entry"
        )
    is_column = isinstance(node, list) or all(key.isdigit() for key in node)
    return "column" if is_column else frozenset(node)
