"""The box that takes files."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import streamlit as st

from rfq_core.dashboard.state import workspace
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


def report_failed_uploads() -> None:
    st.components.v2.component("uploader", js=_SCRIPT)()
