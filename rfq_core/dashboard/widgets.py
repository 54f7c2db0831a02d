"""Widgets that show and change the settings, and tabs that draw only what is open."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import streamlit as st

from rfq_core.dashboard.navigation import guard, show_error
from rfq_core.dashboard.state import workspace
from rfq_core.errors import InputError
from rfq_core.model.settings import Settings


def bound(
    widget: Callable[..., Any],
    label: str,
    value: Any,
    change: Callable[[Settings, Any], Settings],
    *,
    key: str = "",
    **options: Any,
) -> None:
    """Draw a widget that shows `value`, and passes what the user enters through `change`.

    The settings are the only record, so the widget follows when something else changes them.
    """
    space, name = workspace(), key or label
    # A new widget takes the old one's place. Were the old one set instead, a message already on
    # its way from the browser would bring the old value back as if the user had entered it.
    own_key = space.key(f"{name}-{space.editions[name]}")
    if not _same(st.session_state.get(own_key, value), value):
        space.editions[name] += 1
        own_key = space.key(f"{name}-{space.editions[name]}")

    def changed() -> None:
        try:
            space.settings = change(space.settings, st.session_state[own_key])
        except InputError as error:
            st.session_state[f"refused-{name}"] = error

    if widget is st.selectbox:
        choices = list(options["options"])
        options["index"] = choices.index(value) if value in choices else None
    else:
        options["default" if "options" in options else "value"] = value
    widget(label, key=own_key, on_change=space.callback(name, changed), **options)
    if (refusal := st.session_state.pop(f"refused-{name}", None)) is not None:
        show_error(refusal)


def _same(shown: Any, value: Any) -> bool:
    return set(shown) == set(value) if isinstance(value, list) else shown == value


def adopt(settings: Settings) -> None:
    """Replace the settings, without fitting. Suits `on_click`."""
    workspace().settings = settings


def lazy_tabs(key: str, views: Mapping[str, Callable[[], None]]) -> None:
    tabs = st.tabs(list(views), key=key, on_change="rerun")
    for tab, view in zip(tabs, views.values(), strict=True):
        if tab.open:
            with tab, guard():
                view()


def short_table(table: pd.DataFrame, **options: Any) -> None:
    """A table that scrolls when it has more than a few rows."""
    st.dataframe(table, height="auto" if len(table) <= 6 else 250, **options)
