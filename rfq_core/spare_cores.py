"""Work that begins on the machine's other cores, while whoever asked for it does something else.

joblib cannot serve here: its workers are shared, and cancelling one user's work ends them all.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any, Generic, TypeVar

from rfq_core.progress import Progress, silent

T = TypeVar("T")
_SECONDS_BETWEEN_REPORTS = 0.25
_NICENESS = 10
_SERVE = "from rfq_core.spare_cores import serve; serve()"


class Batch(Generic[T]):
    """Tasks that the spare cores take from the front, and `outcomes` from the back."""

    def __init__(self, tasks: Sequence[Callable[[], T]], cores: "SpareCores") -> None:
        self._tasks = tasks
        self._futures = [cores.submit(task) for task in tasks]

    def outcomes(self, progress: Progress = silent) -> list[T]:
        """A task that failed elsewhere runs again here, so that an error is raised as usual."""
        found: list[T] = []
        try:
            for task, future in reversed([*zip(self._tasks, self._futures, strict=True)]):
                progress(share := len(found) / len(self._tasks), "")
                while not future.cancel() and wait([future], _SECONDS_BETWEEN_REPORTS).not_done:
                    progress(share, "")
                found.append(
                    task() if future.cancelled() or future.exception() else future.result()
                )
        finally:
            self.cancel()
        return found[::-1]

    def cancel(self) -> None:
        for future in self._futures:
            future.cancel()


class SpareCores:
    """Up to `count` processes. Each starts when it is first needed, and ends with this one."""

    def __init__(self, count: int) -> None:
        self._tasks: SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = SimpleQueue()
        self._count = count
        for _ in range(count):
            # Daemons, so that the server stops without waiting for their work.
            threading.Thread(target=self._feed, args=(_Worker(),), daemon=True).start()

    def submit(self, task: Callable[[], T]) -> Future[T]:
        """With no core to spare, the future stays pending."""
        future: Future[T] = Future()
        if self._count > 0:
            self._tasks.put((task, future))
        return future

    def _feed(self, worker: "_Worker") -> None:
        while True:
            worker.settle(*self._tasks.get())


class _Worker:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def settle(self, task: Callable[[], T], future: Future[T]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                succeeded, outcome = self._send(task)
            except Exception as error:
                succeeded, outcome = False, repr(error)
            if succeeded:
                future.set_result(outcome)
            else:
                future.set_exception(RuntimeError(outcome))

    def _send(self, task: Callable[[], Any]) -> tuple[bool, Any]:
        if self._process is None or self._process.poll() is not None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SERVE],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
            )
        process = self._process
        assert process.stdin is not None
        assert process.stdout is not None
        try:
            _write(task, process.stdin)
            return pickle.load(process.stdout)
        except Exception:
            # Half a message may be left in a pipe.
            with suppress(OSError), process:
                process.kill()
            raise


def serve() -> None:
    """A worker's life: it answers tasks until its parent closes the pipe."""
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    signal.signal(signal.SIGINT, lambda *_: os._exit(0))
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    with suppress(Exception):
        while True:
            _write(_attempt(pickle.load(sys.stdin.buffer)), answers)


def _attempt(task: Callable[[], Any]) -> tuple[bool, Any]:
    try:
        return True, task()
    except Exception as error:
        return False, repr(error)


def _write(value: object, pipe: IO[bytes]) -> None:
    pickle.dump(value, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()
