"""Widgets whose values outlast a reload, and belong to no dataset."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from rfq_core.dashboard.state import kept


def kept_widget(
    widget: Callable[..., Any], label: str, *, key: str, default: Any, **options: Any
) -> Any:
    values = kept().setdefault("widgets", {})
    if key not in st.session_state:
        st.session_state[key] = values.get(key, default)
    values[key] = widget(label, key=key, persist_state="session", **options)
    return values[key]
