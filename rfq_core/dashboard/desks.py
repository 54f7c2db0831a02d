"""Each tab's work, kept on the server under a secret key so that it outlasts the connection."""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from rfq_core.dashboard.jobs import JobPool, Ticket, footprint

# Seconds for which the jobs of a tab that has gone run on, so that a reload interrupts nothing.
GRACE = 15.0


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

    def sweep(self, is_connected: Callable[[str], bool]) -> list[str]:
        """Stop the jobs of tabs that have gone, and drop old desks. Returns the ended sessions."""
        now, ended, someone_left = self._clock(), list[str](), False
        with self._lock:
            for desk in list(self._desks.values()):
                gone = {session for session in desk.sessions if not is_connected(session)}
                ended += gone
                desk.sessions -= gone
                if desk.sessions:
                    desk.last_seen = now
                elif now - desk.last_seen > self.lifetime:
                    self.drop(desk)
                elif now - desk.last_seen > GRACE and not desk.away:
                    desk.away = someone_left = True
                    desk.paused = [t for t in list(desk.tickets.values()) if t.running]
                    for ticket in desk.paused:
                        ticket.cancel()
            if someone_left:
                self._make_room()
        return ended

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
