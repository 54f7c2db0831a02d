"""Background jobs as a page sees them: a start button, progress, cancel, and the value."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import streamlit as st

from rfq_core.dashboard.jobs import JobPool, Ticket
from rfq_core.dashboard.navigation import show_error
from rfq_core.dashboard.text import escape
from rfq_core.progress import Progress

T = TypeVar("T")

POOL = JobPool(workers=8, max_results=32, max_bytes=512 * 2**20)
# Work that ends within this many seconds is shown at once, with no flash of a progress bar.
PATIENCE = 0.4


def background(
    name: str,
    key: Hashable,
    work: Callable[[Progress], T],
    *,
    label: str,
    button: str | None = None,
) -> T | None:
    """Return the value of `work`, or None while drawing its button, its progress or its error.

    A user has one job under each `name`; a new `key` replaces it. The key must cover everything
    that the value depends on, for the value is shared with all who ask for that name and key.
    With a `button`, the work waits for a click. `work` must not call Streamlit.
    """

    def begin() -> None:
        start(name, key, work)

    ticket = ticket_for(name)
    if ticket is None or ticket.key != (name, key):
        if button is not None:
            st.button(button, key=f"start-{name}", type="primary", on_click=begin)
            return None
        ticket = start(name, key, work)
    value = follow(name, ticket, label)
    if ticket.cancelled or ticket.job.error is not None:
        again = button or "Start again"
        st.button(again, key=f"start-{name}", on_click=begin)
    return value


def start(name: str, key: Hashable, work: Callable[[Progress], T]) -> Ticket[T]:
    """Start this user's job called `name`, in place of any earlier one."""
    ticket = POOL.submit((name, key), work)
    forget(name)
    _tickets()[name] = ticket
    ticket.job.finished.wait(PATIENCE)
    return ticket


def follow(name: str, ticket: Ticket[T], label: str) -> T | None:
    """Return a finished job's value. Otherwise show how it stands."""
    if ticket.running:
        _progress(name, ticket, label)
    elif ticket.cancelled:
        st.info("Cancelled.", icon=":material/cancel:")
    elif ticket.job.error is not None:
        show_error(ticket.job.error)
    else:
        return ticket.job.value
    return None


def ticket_for(name: str) -> Ticket[Any] | None:
    return _tickets().get(name)


def forget(name: str) -> None:
    if (ticket := _tickets().pop(name, None)) is not None:
        ticket.cancel()


def _tickets() -> dict[str, Ticket[Any]]:
    return st.session_state.setdefault("tickets", {})


@st.fragment(run_every=0.4)
def _progress(name: str, ticket: Ticket[Any], label: str) -> None:
    if not ticket.running:
        st.rerun()
    job = ticket.job
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.progress(job.share, escape(f"{label}: {job.message}" if job.message else label))
        st.button("Cancel", key=f"cancel-{name}", on_click=ticket.cancel)
