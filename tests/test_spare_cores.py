import os
import threading
import time
from functools import partial
from operator import truediv

import pytest

from rfq_core.progress import Cancelled
from rfq_core.spare_cores import Batch, SpareCores


@pytest.fixture(scope="module")
def cores():
    return SpareCores(1)


def test_outcomes_keep_their_order_whoever_works_them_out(cores):
    tasks = [partial(pow, number, 2) for number in range(20)]
    for some in (cores, SpareCores(0)):
        assert Batch(tasks, some).outcomes() == [number**2 for number in range(20)]


def test_a_worker_outlasts_a_failed_task_and_is_replaced_after_a_crash(cores):
    worker = cores.submit(os.getpid).result(60)
    assert worker != os.getpid()
    assert "ZeroDivisionError" in str(cores.submit(partial(truediv, 1, 0)).exception(60))
    assert cores.submit(partial(print, "Not an answer")).result(60) is None
    assert cores.submit(os.getpid).result(60) == worker
    assert cores.submit(partial(os._exit, 1)).exception(60)
    assert cores.submit(os.getpid).result(60) not in (worker, os.getpid())


def test_what_failed_elsewhere_runs_here(cores):
    unsendable, wrong = Batch([threading.Lock().locked], cores), Batch([partial(int, "x")], cores)
    cores.submit(int).result(60)  # so both have been tried
    assert unsendable.outcomes() == [False]
    with pytest.raises(ValueError, match="invalid literal"):
        wrong.outcomes()


def test_cancelling_withdraws_ones_own_tasks_and_no_others(cores, tmp_path):
    def cancel(share, message):
        raise Cancelled

    cores.submit(partial(time.sleep, 1))
    own, other = (Batch([(tmp_path / name).touch], cores) for name in ("own", "other"))
    with pytest.raises(Cancelled):
        own.outcomes(cancel)
    other.outcomes()
    cores.submit(int).result(60)
    assert [path.name for path in tmp_path.iterdir()] == ["other"]
