"""A form with the reader's guesses about a table, each of which can be changed."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from rfq_core.dashboard.hint_labels import HINT_LABELS
from rfq_core.dashboard.navigation import guard
from rfq_core.dashboard.state import workspace
from rfq_core.data.reading import (
    ABSENT,
    DATE_ORDERS,
    DUPLICATES,
    HEADERS,
    LAYOUTS,
    WEEKS,
    Hints,
    TableReading,
)
from rfq_core.errors import InputError

_GUESS = "Let the reader guess"
_TYPE = "Type the column's name"
_MOST_COLUMNS = 500
_CHOICES: dict[str, Mapping[str, str]] = {
    "headers": HEADERS,
    "date_order": DATE_ORDERS,
    "weeks": {name: text[0].upper() + text[1:] for name, text in WEEKS.items()},
    "decimal": {".": "Point: 1.5", ",": "Comma: 1,5"},
    "separator": {",": "Comma", ";": "Semicolon", "\t": "Tab", " ": "Space"},
    "encoding": {"utf-8": "UTF-8", "utf-16": "UTF-16", "cp1252": "Windows-1252"},
    "duplicates": DUPLICATES,
    "absent": ABSENT,
}
_COLUMN_ROLES = ("time", "variable_column", "value_column", "latest")


def ask_for_hints(
    hints: Hints, table: TableReading | None, submit: Callable[[Hints], None], key: str
) -> None:
    """Without a `table`, which is after a failed reading, the hints apply to all tables."""
    given = hints.for_table(table.name) if table else hints
    columns = {name: name for name in (table.columns[:_MOST_COLUMNS] if table else ())}
    shown: dict[str, Any] = {}

    def start(field: str) -> Any:
        guessed = getattr(table, field, None)
        shown[field] = getattr(given, field) if guessed in (None, ()) else guessed
        return shown[field]

    def choose_one(field: str, names: Mapping[str, str], free: bool = False) -> None:
        value = start(field)
        options = list(dict.fromkeys([*names, *([] if value is None else [value])]))
        st.selectbox(
            HINT_LABELS[field],
            options,
            index=None if value is None else options.index(value),
            format_func=lambda option: names.get(option, option),
            placeholder=_GUESS if names else _TYPE,
            accept_new_options=free,
            key=f"{key}-{field}",
        )

    def choose_several(field: str, names: Mapping[str, str], placeholder: str) -> None:
        values = shown[field] = list(start(field))
        options = list(dict.fromkeys([*names, *values]))
        st.multiselect(
            HINT_LABELS[field],
            options,
            values,
            placeholder=placeholder,
            accept_new_options=not names,
            select_all=False,
            key=f"{key}-{field}",
        )

    @guard()
    def submitted() -> None:
        entered = {field: st.session_state[f"{key}-{field}"] for field in shown}
        # Only what was changed becomes a hint, so the other guesses can follow from it.
        changes = {field: value for field, value in entered.items() if value != shown[field]}
        if text := st.session_state[f"{key}-where"].strip():
            column, sign, value = text.partition("=")
            if not sign:
                raise InputError(f"Write the filter {text!r} as column = value, such as sex = T.")
            changes["where"] = {column.strip(): value.strip()}
        shared = {"stack": changes.pop("stack")} if "stack" in changes else {}
        submit(
            hints.merged({**shared, **({"tables": {table.name: changes}} if table else changes)})
        )

    with st.form(key, border=False, enter_to_submit=False):
        with st.grid(min_column_width=260):
            choose_one("layout", LAYOUTS)
            choose_several("subject", columns, _GUESS if columns else _TYPE)
            choose_several("key", columns, "The columns that match best" if columns else _TYPE)
            for field in _COLUMN_ROLES:
                choose_one(field, columns, free=table is None)
            for field, names in _CHOICES.items():
                choose_one(field, names, free=field in ("separator", "encoding"))
            st.number_input(
                HINT_LABELS["header_row"],
                min_value=0,
                value=start("header_row"),
                placeholder=_GUESS,
                help="Counted from 1. Give 0 if there is no header.",
                key=f"{key}-header_row",
            )
            choose_several("missing", {}, "Such as -999")
            st.text_input(HINT_LABELS["where"], placeholder="Such as sex = T", key=f"{key}-where")
            if table is None:
                choose_several("variables", {}, "All")
        for field in ("count_rows", "stack"):
            st.checkbox(HINT_LABELS[field], start(field), key=f"{key}-{field}")
        st.form_submit_button("Read again", on_click=workspace().callback(key, submitted))
