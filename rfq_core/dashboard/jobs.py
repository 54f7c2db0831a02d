"""Work that runs off the page's thread, shared between users and cached within bounds."""

import ctypes
import sys
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable, Generator, Hashable, Mapping
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from rfq_core.parallel import single_thread
from rfq_core.progress import Cancelled, Progress

T = TypeVar("T")
# Work that is a generator shows each value as it comes, and the last is final.
Work = Callable[[Progress], T | Generator[T, None, None]]


class Job(Generic[T]):
    """One computation. It goes on for as long as somebody holds a ticket for it."""

    def __init__(self) -> None:
        self.share = 0.0
        self.message = "Waiting for other work to end"
        self.value: T | None = None
        self.error: Exception | None = None
        self.has_value = threading.Event()  # also set by an end without one
        self.finished = threading.Event()
        self.tickets: weakref.WeakSet[Ticket[T]] = weakref.WeakSet()
        self.owners: set[str] = set()
        self.size = 0


class Ticket(Generic[T]):
    """One user's interest in a job. Cancelling it, or losing it, withdraws only that interest."""

    def __init__(self, key: Hashable, job: Job[T], work: Work[T]) -> None:
        self.key = key
        self.job = job
        self.work = work
        self.cancelled = False
        job.tickets.add(self)

    @property
    def running(self) -> bool:
        return not (self.cancelled or self.job.finished.is_set())

    def cancel(self) -> None:
        self.cancelled = True


class JobPool:
    """Runs each key's work once, and keeps the values used last, up to a count and a size."""

    def __init__(self, *, workers: int, max_results: int, max_bytes: int) -> None:
        self._workers = threading.Semaphore(workers)
        self._max_results = max_results
        self._max_bytes = max_bytes
        self._lock = threading.Lock()
        self._running: dict[Hashable, Job[Any]] = {}
        self._finished: OrderedDict[Hashable, Job[Any]] = OrderedDict()

    def submit(self, key: Hashable, work: Work[T], owner: str = "") -> Ticket[T]:
        """Start `work`, or join the job that has the same key. Failures are not cached."""
        with self._lock:
            known = self._finished.get(key) or self._running.get(key)
            if key in self._finished:
                self._finished.move_to_end(key)
            job = known or self._running.setdefault(key, Job[T]())
            job.owners.add(owner)
            ticket = Ticket(key, job, work)
        if known is None:
            # A daemon, so that Ctrl-C stops the server without waiting for a long fit.
            threading.Thread(target=self._run, args=(key, job, work), daemon=True).start()
        return ticket

    def release(self, owner: str) -> None:
        """Drop every value that was kept for this owner alone."""
        with self._lock:
            for key, job in [*self._running.items(), *self._finished.items()]:
                job.owners.discard(owner)
                if not job.owners:
                    self._finished.pop(key, None)

    def _run(self, key: Hashable, job: Job[T], work: Work[T]) -> None:
        def progress(share: float, message: str) -> None:
            with self._lock:
                if all(ticket.cancelled for ticket in job.tickets):
                    # Forgotten at once, so that nobody joins a job that is already ending.
                    self._forget(key, job)
                    raise Cancelled
            job.share, job.message = min(max(share, 0.0), 1.0), message

        try:
            with self._workers, single_thread():
                progress(0.0, "")
                outcome = work(progress)
                for value in outcome if isinstance(outcome, Generator) else [outcome]:
                    job.value = value
                    job.has_value.set()
            job.size = footprint(job.value)
        except Exception as error:
            job.error = error
        with self._lock:
            self._forget(key, job)
            if job.error is None and job.owners:
                self._finished[key] = job
                self._evict()
        job.finished.set()
        job.has_value.set()
        _return_free_memory()

    def _forget(self, key: Hashable, job: Job[Any]) -> None:
        if self._running.get(key) is job:
            del self._running[key]

    def _evict(self) -> None:
        while (
            len(self._finished) > self._max_results
            or sum(job.size for job in self._finished.values()) > self._max_bytes
        ):
            self._finished.popitem(last=False)


def _return_free_memory() -> None:
    """glibc keeps what each thread has freed, which after many users' fits is hundreds of MB."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def footprint(value: object, seen: set[int] | None = None) -> int:
    """Estimate the bytes that a value keeps alive, beyond the objects that were `seen` before."""
    seen = set() if seen is None else seen
    waiting = [value]
    total = 0
    while waiting:
        item = waiting.pop()
        if id(item) in seen or callable(item):
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray | pd.Series | pd.Index):
            total += item.nbytes
        elif isinstance(item, pd.DataFrame):
            total += 8 * item.size
        elif isinstance(item, Mapping):
            waiting.extend(item.values())
        elif isinstance(item, list | tuple | set | frozenset):
            waiting.extend(item)
        else:
            total += sys.getsizeof(item)
            waiting.extend(getattr(item, "__dict__", {}).values())
    return total
