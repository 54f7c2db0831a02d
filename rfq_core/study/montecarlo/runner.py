"""Running the replications of a design, on any joblib backend."""

import time

from joblib import Parallel, delayed

from rfq_core.progress import Progress, silent
from rfq_core.study.montecarlo.design import Design
from rfq_core.study.montecarlo.journal import Journal
from rfq_core.study.montecarlo.replication import Replication, replicate


def run_study(
    design: Design, journal: Journal | None = None, progress: Progress = silent
) -> list[Replication]:
    """Every replication, in the design's order, from the workers of `joblib.parallel_config`.

    What the `journal` holds is not run again, unless it failed: the cause may have passed.
    """
    tasks = design.tasks()
    stored = journal.read() if journal else {}
    done = {task: stored[task] for task in tasks if task in stored and not stored[task].errors}
    waiting = [task for task in tasks if task not in done]
    progress(len(done) / len(tasks), _status(len(done), len(tasks), 0, None))
    start, failed = time.monotonic(), 0
    # Unordered and unbatched, so that no result waits for another before it is stored.
    workers = Parallel(return_as="generator_unordered", batch_size=1)
    for count, replication in enumerate(workers(map(delayed(replicate), waiting)), 1):
        if journal:
            journal.append(replication)
        done[replication.task] = replication
        failed += bool(replication.errors)
        left = (time.monotonic() - start) / count * (len(waiting) - count)
        progress(len(done) / len(tasks), _status(len(done), len(tasks), failed, left))
    return [done[task] for task in tasks]


def _status(done: int, total: int, failed: int, seconds_left: float | None) -> str:
    parts = [f"{done:,} of {total:,} replications"]
    if failed:
        parts.append(f"{failed:,} failed")
    if seconds_left:
        parts.append(f"about {_duration(seconds_left)} left")
    return ", ".join(parts)


def _duration(seconds: float) -> str:
    """
    >>> [_duration(seconds) for seconds in (0.2, 75, 600, 9000)]
    ['1 s', '75 s', '10 min', '2.5 h']
    """
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
