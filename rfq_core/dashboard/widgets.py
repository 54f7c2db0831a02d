"""Widgets that show and change the settings, and tabs that draw only what is open."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import pandas as pd
import streamlit as st

from rfq_core.analysis.settings import Settings
from rfq_core.dashboard.navigation import guard
from rfq_core.dashboard.state import workspace

T = TypeVar("T")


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
    space = workspace()
    key = space.key(key or label)

    @guard()
    def changed() -> None:
        space.settings = change(space.settings, st.session_state[key])

    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    widget(label, key=key, on_change=changed, **options)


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


def one_page_of(items: Sequence[T], size: int, key: str) -> Sequence[T]:
    """All of a few items, or those on the page that the user has turned to."""
    if len(items) <= size:
        return items
    n_pages = -(-len(items) // size)
    number = st.pagination(n_pages, key=workspace().key(f"{key}-{n_pages}"))
    return items[(number - 1) * size : number * size]
