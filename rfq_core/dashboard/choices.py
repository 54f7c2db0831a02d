"""Choices of view, which outlast a change of page, a reload and, if they can, a new fit."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rfq_core.dashboard.state import workspace

T = TypeVar("T")


def control_row() -> DeltaGenerator:
    return st.container(horizontal=True, vertical_alignment="bottom")


def pick(label: str, options: Sequence[T], name: str, **settings: Any) -> T:
    """A select box that falls back on its first option when the chosen one is gone."""
    return _kept(st.selectbox, label, options, name, settings)


def switch(label: str, options: Sequence[T], name: str, **settings: Any) -> T:
    """The same as a row of buttons. Its labels are Markdown."""
    settings = {"required": True, "wrap": True, **settings}
    return _kept(st.segmented_control, label, options, name, settings)


def radio(label: str, options: Sequence[T], name: str, **settings: Any) -> T:
    return _kept(st.radio, label, options, name, settings)


def toggle(label: str, name: str, value: bool = False, **settings: Any) -> bool:
    return st.toggle(label, value, key=workspace().key(name), persist_state="session", **settings)


def labelled(options: Sequence[T], label: Callable[[T], str]) -> Callable[[T], str]:
    """A `format_func` that holds only text. Streamlit keeps it after the data has been replaced."""
    labels = {option: label(option) for option in options}
    return lambda option: labels.get(option, str(option))


def _kept(
    widget: Callable[..., Any],
    label: str,
    options: Sequence[T],
    name: str,
    settings: dict[str, Any],
) -> T:
    space, default = workspace(), settings.pop("default", options[0])
    key = space.key(name)
    if key not in st.session_state or st.session_state[key] not in options:
        last = space.choices.get(name, default)
        st.session_state[key] = last if last in options else default
    if "format_func" in settings:
        settings["format_func"] = labelled(options, settings["format_func"])
    space.choices[name] = widget(label, options, key=key, persist_state="session", **settings)
    return space.choices[name]
