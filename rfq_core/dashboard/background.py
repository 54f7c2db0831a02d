"""Background jobs as a page sees them: a start button, progress, cancel, and the value."""

from collections.abc import Callable, Hashable, Iterator
from itertools import count
from time import monotonic, sleep
from typing import Any, TypeVar

import streamlit as st

from rfq_core.dashboard.jobs import Ticket, Work
from rfq_core.dashboard.navigation import show_error
from rfq_core.dashboard.tab import POOL, desk
from rfq_core.dashboard.text import escape
from rfq_core.progress import Progress

T = TypeVar("T")

# Work that ends within this many seconds is shown at once, with no flash of a progress bar.
PATIENCE = 0.4
# Seconds. Past half of one, Streamlit would flash its own sign of a running script.
_SECONDS_A_TURN, _WATCHING, _GLANCE = 0.75, 0.4, 0.03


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


def start(name: str, key: Hashable, work: Work[T], patience: float = PATIENCE) -> Ticket[T]:
    """Start this user's job called `name`, in place of any earlier one."""
    ticket = POOL.submit((name, key), work, desk().key)
    forget(name)
    desk().tickets[name] = ticket
    ticket.job.finished.wait(patience)
    return ticket


def follow(name: str, ticket: Ticket[T], label: str) -> T | None:
    """Return a finished job's value. Otherwise show how it stands."""
    if ticket.running:
        show_progress(name, label)
    elif ticket.cancelled:
        st.info("Cancelled.", icon=":material/cancel:")
    elif ticket.job.error is not None:
        show_error(ticket.job.error)
    else:
        return ticket.job.value
    return None


def ticket_for(name: str) -> Ticket[Any] | None:
    return desk().tickets.get(name)


def forget(name: str) -> None:
    if (ticket := desk().tickets.pop(name, None)) is not None:
        ticket.cancel()


def show_progress(name: str, label: str, has_news: Callable[[], bool] = lambda: False) -> None:
    """Draw the page again when the job ends, or when it `has_news` before that."""
    _progress_fragment(name, label, has_news, count())


# Each turn makes the browser go over the whole page, so turns are few, and each waits for the end.
@st.fragment(run_every=_SECONDS_A_TURN)
def _progress_fragment(
    name: str, label: str, has_news: Callable[[], bool], turns: Iterator[int]
) -> None:
    """Turn 0 is part of the page's own run, which must not wait."""
    ticket = ticket_for(name)
    if next(turns) and ticket is not None:
        until = monotonic() + _WATCHING
        while ticket.running and not has_news() and monotonic() < until:
            sleep(_GLANCE)
    if ticket is None or not ticket.running or has_news():
        st.rerun()
    job = ticket.job
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        text = ": ".join(filter(None, (label, job.message)))
        st.progress(job.share, escape(text))
        st.button("Cancel", key=f"cancel-{name}", type="tertiary", on_click=_cancel, args=(name,))


def _cancel(name: str) -> None:
    if (ticket := ticket_for(name)) is not None:
        ticket.cancel()
