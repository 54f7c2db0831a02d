"""Independent pieces of work through joblib or an executor, and BLAS kept to one thread."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from operator import call
from typing import Any, Generic, TypeVar

from joblib import Parallel, delayed
from threadpoolctl import ThreadpoolController

from rfq_core.progress import Progress, silent

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Submit = Callable[[Callable[[], Any]], Future[Any]]
_SECONDS_BETWEEN_REPORTS = 0.25


def run_all(
    function: Callable[[Item], Outcome],
    items: Iterable[Item],
    *,
    progress: Progress = silent,
    message: str = "",
    n_jobs: int | None = None,
) -> list[Outcome]:
    """Apply `function` to each item, in order, on the workers of `joblib.parallel_config`."""
    items = list(items)
    outcomes = []
    progress(0.0, message)
    for outcome in Parallel(n_jobs, return_as="generator")(map(delayed(function), items)):
        outcomes.append(outcome)
        progress(len(outcomes) / len(items), message)
    return outcomes


class Batch(Generic[Outcome]):
    """Tasks that begin at once on an executor's `submit`, or else later through `run_all`."""

    def __init__(self, tasks: Sequence[Callable[[], Outcome]], submit: Submit | None) -> None:
        self._tasks = tasks
        self._futures = [submit(task) for task in tasks] if submit else []

    def outcomes(self, progress: Progress = silent, message: str = "") -> list[Outcome]:
        """This thread takes tasks from the back, and repeats any that failed elsewhere."""
        if not self._futures:
            return run_all(call, self._tasks, progress=progress, message=message)
        found: list[Outcome] = []
        try:
            for task, future in zip(self._tasks[::-1], self._futures[::-1], strict=True):
                progress(share := len(found) / len(self._tasks), message)
                while not future.cancel() and wait([future], _SECONDS_BETWEEN_REPORTS).not_done:
                    progress(share, message)
                failed = future.cancelled() or future.exception() is not None
                found.append(task() if failed else future.result())
        finally:
            self.cancel()
        return found[::-1]

    def cancel(self) -> None:
        for future in self._futures:
            future.cancel()


class _SharedLimit:
    """The thread count belongs to the process: the last fit to leave restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit = ExitStack()

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limit.enter_context(_controller().limit(limits=1, user_api="blas"))
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.close()


@cache
def _controller() -> ThreadpoolController:
    # It knows only the libraries that are loaded, and SciPy has a BLAS of its own.
    import_module("scipy.linalg")
    return ThreadpoolController()


# Our matrices are small, so BLAS threads cost more than they save.
single_thread = _SharedLimit()
