"""Per-tab session state, kept on the server under a secret key to outlast the connection."""

import logging
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from rfq_core.dashboard.jobs import JobPool, Ticket, footprint

# Seconds for which the jobs of a tab that has gone run on, so that a reload interrupts nothing.
GRACE = 15.0
_SECONDS_BETWEEN_SWEEPS = 3.0

logger = logging.getLogger(__name__)


@dataclass(eq=False)
class Desk:
    """All that the server holds for one tab. `sessions` are Streamlit's, one a connection."""

    key: str = field(default_factory=lambda: secrets.token_urlsafe(32), repr=False)
    kept: dict[str, Any] = field(default_factory=dict)
    tickets: dict[str, Ticket[Any]] = field(default_factory=dict)
    sessions: set[str] = field(default_factory=set)
    last_seen: float = 0.0
    away: bool = False
    paused: list[Ticket[Any]] = field(default_factory=list)


class Desks:
    """A desk whose tab has gone is kept for `lifetime` seconds.

    Together they stay within `max_bytes` and `max_count`: those left longest ago go first.
    """

    def __init__(
        self,
        pool: JobPool,
        *,
        lifetime: float,
        max_bytes: int,
        max_count: int = 1000,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.lifetime = lifetime
        self._pool = pool
        self._max_bytes = max_bytes
        self._max_count = max_count
        self._clock = clock
        self._lock = threading.RLock()
        self._desks: dict[str, Desk] = {}

    def new(self) -> Desk:
        desk = Desk(last_seen=self._clock())
        with self._lock:
            self._desks[desk.key] = desk
        return desk

    def find(self, key: str) -> Desk | None:
        return self._desks.get(key)

    def attend(self, desk: Desk, session: str) -> None:
        """Note that the tab is here, and start again the jobs that its absence stopped."""
        with self._lock:
            desk.sessions.add(session)
            desk.last_seen, desk.away = self._clock(), False
            for name, ticket in list(desk.tickets.items()):
                if ticket in desk.paused:
                    desk.tickets[name] = self._pool.submit(ticket.key, ticket.work, desk.key)
            desk.paused.clear()

    def drop(self, desk: Desk) -> None:
        with self._lock:
            self._desks.pop(desk.key, None)
            for ticket in list(desk.tickets.values()):
                ticket.cancel()
            for held in (desk.kept, desk.tickets, desk.paused):
                held.clear()
        self._pool.release(desk.key)

    def keep_sweeping(
        self,
        is_connected: Callable[[str], bool],
        close: Callable[[str], None],
        stop: threading.Event,
    ) -> None:
        """Sweep until `stop`, and `close` the ended sessions. No error may end the expiry."""
        while not stop.wait(_SECONDS_BETWEEN_SWEEPS):
            with _logged():
                for session in self.sweep(is_connected):
                    with _logged():
                        close(session)

    def sweep(self, is_connected: Callable[[str], bool]) -> list[str]:
        """Stop the jobs of tabs that have gone, and drop old desks. Returns the ended sessions."""
        ended: list[str] = []
        with self._lock:
            were_away = {desk for desk in self._desks.values() if desk.away}
            for desk in list(self._desks.values()):
                with _logged():  # one desk's fault must not keep the others' data
                    gone = {session for session in desk.sessions if not is_connected(session)}
                    ended += gone
                    desk.sessions -= gone
                    self._expire(desk)
            if any(desk.away and desk not in were_away for desk in self._desks.values()):
                with _logged():
                    self._make_room()
        return ended

    def _expire(self, desk: Desk) -> None:
        now = self._clock()
        if desk.sessions:
            desk.last_seen = now
        elif now - desk.last_seen > self.lifetime:
            self.drop(desk)
        elif now - desk.last_seen > GRACE and not desk.away:
            desk.away = True
            desk.paused = [ticket for ticket in list(desk.tickets.values()) if ticket.running]
            for ticket in desk.paused:
                ticket.cancel()

    def _make_room(self) -> None:
        away = sorted((d for d in self._desks.values() if d.away), key=lambda d: -d.last_seen)
        total, counted = 0, set[int]()  # the examples are shared, and count once
        for place, desk in enumerate(away):
            seen = set(counted)
            size = footprint(desk, seen)
            if place >= self._max_count or total + size > self._max_bytes:
                self.drop(desk)
            else:
                total, counted = total + size, seen


@contextmanager
def _logged() -> Iterator[None]:
    try:
        yield
    except Exception:
        logger.exception("An error while old data was being dropped; that work goes on")
