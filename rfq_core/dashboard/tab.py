"""Finding this browser tab's desk, after a reload or a lost connection too, and giving it up."""

import os
import secrets
import threading
from pathlib import Path
from typing import Any

import streamlit as st

from rfq_core.dashboard.desks import Desk, Desks
from rfq_core.dashboard.jobs import JobPool
from rfq_core.dashboard.streamlit_internals import close_session, session_id

HOURS_KEPT = float(os.environ.get("RFQ_KEEP_HOURS", 4))
POOL = JobPool(workers=8, max_results=32, max_bytes=512 * 2**20)
DESKS = Desks(
    POOL, lifetime=HOURS_KEPT * 3600, max_bytes=int(os.environ.get("RFQ_KEEP_MB", 2048)) * 2**20
)

_SCRIPT = Path(__file__).with_suffix(".js").read_text("utf-8")
_CONNECTED: set[str] = set()
_FORGOTTEN = "forgotten"  # left in the browser in place of a key
_EXPIRY = f"{HOURS_KEPT:g} hour{'s' * (HOURS_KEPT != 1)}"


def desk() -> Desk:
    """The session holds only the key, so that what is dropped from the desks is really gone."""
    found = DESKS.find(st.session_state.get("desk", ""))
    if found is None:
        found = DESKS.new()
        st.session_state["desk"] = found.key
    return found


def recognise_tab() -> None:
    """Connect this session with its desk. A new session ends here, until the browser answers."""
    if not st.context.headers:  # no browser, as in AppTest
        return
    _start_sweeping()
    if st.session_state.get("forgetting"):
        _tell_browser(_FORGOTTEN, reload=True)
        st.stop()
    presented = st.session_state.get("desk", _presented())
    if presented is None:
        _tell_browser(None, question=st.session_state.setdefault("question", secrets.token_hex(8)))
        st.stop()
    # A key that the server does not know is never adopted: a new desk has a new key.
    st.session_state["desk"] = presented
    own = desk()
    DESKS.attend(own, _connection())
    _tell_browser(own.key)
    if presented == _FORGOTTEN:
        st.toast("The server has forgotten your data.", icon=":material/delete:")
    elif presented and presented != own.key:
        st.toast(
            f"This tab's earlier work is gone. The server keeps it for up to {_EXPIRY}, and not "
            "over a restart.",
            icon=":material/timer_off:",
            duration="infinite",
        )


def show_privacy() -> None:
    with st.popover("Your data", icon=":material/lock:", type="tertiary"):
        st.markdown(
            "Your files, settings and fits are in the server's memory, for this tab alone. They "
            f"outlast a reload or a lost connection, and go **{_EXPIRY}** after the tab was last "
            "connected; sooner if the server restarts or runs short of room. To keep an analysis, "
            "save it on the Report page."
        )
        st.button("Forget my data", icon=":material/delete:", on_click=_forget)


def _forget() -> None:
    """Streamlit's own copies of uploads and downloads go with the session, hence the reload."""
    DESKS.drop(desk())
    st.session_state.clear()
    st.session_state["forgetting"] = True
    if st.context.headers:
        close_session(_connection())


def _tell_browser(key: str | None, *, reload: bool = False, question: str = "") -> None:
    """Have the browser store `key`, if given. To a `question` it answers with the one it holds."""
    mount = st.components.v2.component("tab", js=_SCRIPT)
    data = {"key": key, "question": question, "reload": reload}
    mount(key="tab", data=data, on_said_change=lambda: None)


def is_narrow() -> bool:
    return bool(_said().get("narrow"))


def _presented() -> str | None:
    """None until it is sure: what the browser told an earlier session may be out of date."""
    said = _said()
    key = str(said.get("key", ""))
    answered = said.get("question", "") == st.session_state.get("question")
    return key if answered or DESKS.find(key) else None


def _said() -> dict[str, Any]:
    return st.session_state.get("tab", {}).get("said") or {}


@st.cache_resource(scope="session", on_release=_CONNECTED.discard, show_spinner=False)
def _connection() -> str:
    """This session's name. Streamlit releases it when the browser disconnects."""
    _CONNECTED.add(session := session_id() or secrets.token_hex(16))
    return session


@st.cache_resource(show_spinner=False)
def _start_sweeping() -> None:
    # A session that is not closed would hold its uploads until someone else came.
    arguments = _CONNECTED.__contains__, close_session, threading.Event()
    threading.Thread(target=DESKS.keep_sweeping, args=arguments, daemon=True).start()
