import subprocess
import sys

import pytest
from joblib import parallel_config
from threadpoolctl import threadpool_info, threadpool_limits

from rfq_core.cli import main
from rfq_core.parallel import run_all, single_thread
from rfq_core.progress import Cancelled


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_results_keep_their_order_on_several_workers():
    with parallel_config("threading", n_jobs=2):
        assert run_all(abs, range(0, -30, -1)) == list(range(30))


def test_cancelling_stops_the_remaining_work():
    def cancel(share, message):
        if share:
            raise Cancelled

    done = []
    with pytest.raises(Cancelled):
        run_all(done.append, range(50), progress=cancel)
    assert len(done) < 5


def test_overlapping_fits_leave_the_thread_count_as_it_was():
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        first, second = single_thread(), single_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == before


def test_a_whole_command_runs_on_one_thread(monkeypatch):
    monkeypatch.setattr("rfq_core.cli.report.run", lambda args: blas_threads())
    with threadpool_limits(2, "blas"):
        assert main(["report", "any.rfq"]) == {1}


def test_a_library_that_loads_later_is_held_to_one_thread_too():
    code = """if True:
        from rfq_core.parallel import single_thread
        from threadpoolctl import threadpool_info
        with single_thread():
            import scipy.linalg
            print({p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"})"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "{1}\n"
