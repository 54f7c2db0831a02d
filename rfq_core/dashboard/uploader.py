"""The box that takes files."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from rfq_core.dashboard.state import workspace
from rfq_core.dashboard.text import escape
from rfq_core.dashboard.upload import Upload

_SCRIPT = Path(__file__).with_suffix(".js").read_text("utf-8")


def uploader(label: str, name: str, take: Callable[[Upload], None], **options: Any) -> None:
    """Pass what is uploaded to `take`, and stand empty again, which frees the server's copy."""
    turn = f"{name}-turn"
    key = f"{name}-{st.session_state.setdefault(turn, 0)}"

    def uploaded() -> None:
        if files := tuple((file.name, file.getvalue()) for file in st.session_state[key]):
            st.session_state[turn] += 1
            take(Upload(files))

    with st.container(gap=None):
        on_change = workspace().callback(name, uploaded)
        st.file_uploader(label, accept_multiple_files=True, key=key, on_change=on_change, **options)
        report_failed_uploads()


def list_files(names: Sequence[str], remove: Callable[[str], None]) -> DeltaGenerator:
    """A row with a button for each file, which removes it."""
    space, row = (
        workspace(),
        st.container(horizontal=True, vertical_alignment="center", gap="xsmall"),
    )
    row.caption("Loaded files", width="content")
    for position, name in enumerate(names):
        row.button(
            escape(name),
            key=f"remove-{position}",
            help="Remove this file",
            icon=":material/close:",
            icon_position="right",
            on_click=space.callback(f"remove-{position}", partial(remove, name)),
        )
    return row


def report_failed_uploads() -> None:
    st.components.v2.component("uploader", js=_SCRIPT)()
