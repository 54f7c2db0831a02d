"""Worker processes for the folds of held-out errors, shared by all users.

joblib's own workers cannot serve here, as cancelling one user's work would end them all.
"""

import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from importlib import import_module
from typing import TypeVar

import psutil
from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

T = TypeVar("T")
_NICENESS = 10


class Workers:
    """Up to `count` processes, which start when they are first needed."""

    def __init__(self, count: int) -> None:
        self._count = count
        # A process pool queues tasks ahead, beyond cancelling. So they wait in a thread pool.
        self._queue = ThreadPoolExecutor(max(count, 1))
        self._lock = threading.Lock()
        self._processes: ProcessPoolExecutor | None = None

    def submit(self, task: Callable[[], T]) -> Future[T]:
        """With no worker, the future stays pending, for the caller to cancel and do the task."""
        return self._queue.submit(self._run, task) if self._count > 0 else Future()

    def _run(self, task: Callable[[], T]) -> T:
        with self._lock:
            processes = self._processes = self._processes or ProcessPoolExecutor(
                self._count, initializer=_start_worker, initargs=(os.getpid(),)
            )
        try:
            return processes.submit(task).result()
        except BrokenExecutor:  # a worker died, perhaps for lack of memory
            with self._lock:
                if self._processes is processes:
                    self._processes = None
            raise


def _start_worker(server: int) -> None:
    """A worker yields to the pages, and ends with the server, even one that was killed."""

    def end_with_server() -> None:
        try:
            psutil.Process(server).wait()
        finally:
            os._exit(0)

    threading.Thread(target=end_with_server, daemon=True).start()
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    # loky restarts a worker that has grown much, and must not count the libraries as growth.
    import_module("rfq_core.analysis.held_out")


WORKERS = Workers(int(os.environ.get("RFQ_WORKERS", min(cpu_count() - 1, 3))))
