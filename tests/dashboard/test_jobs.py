import threading
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from rfq_core.dashboard.jobs import JobPool, footprint
from rfq_core.errors import InputError
from rfq_core.progress import Cancelled


class Gated:
    """Work that reports half way, waits to be let through, and reports once more."""

    def __init__(self):
        self.calls = 0
        self.waiting = threading.Event()
        self.gate = threading.Event()

    def __call__(self, progress):
        self.calls += 1
        progress(0.5, "half")
        self.waiting.set()
        assert self.gate.wait(30)
        progress(1.0, "all")
        return "value"


@pytest.fixture
def pool():
    return JobPool(workers=2, max_results=3, max_bytes=10_000)


def ended(job):
    assert job.finished.wait(30)
    return job


def test_progress_is_visible_while_the_work_runs(pool):
    work = Gated()
    ticket = pool.submit("key", work)
    assert work.waiting.wait(30)
    assert (ticket.running, ticket.job.share, ticket.job.message) == (True, 0.5, "half")
    work.gate.set()
    assert ended(ticket.job).value == "value"


def test_work_in_stages_shows_each_value_as_it_comes(pool):
    rest = Gated()

    def work(progress):
        yield "first"
        yield rest(progress)

    ticket = pool.submit("key", work)
    assert rest.waiting.wait(30)
    assert (ticket.running, ticket.job.value) == (True, "first")
    rest.gate.set()
    assert ended(ticket.job).value == "value"


def test_one_users_cancel_leaves_a_shared_job_to_the_other(pool):
    work = Gated()
    mine, hers = pool.submit("key", work), pool.submit("key", work)
    mine.cancel()
    work.gate.set()
    assert ended(hers.job).value == "value"
    assert work.calls == 1


@pytest.mark.parametrize("leave", ["cancels", "closes the tab"])
def test_work_stops_when_its_last_user_leaves_and_can_start_again(pool, leave):
    work = Gated()
    ticket = pool.submit("key", work)
    job = ticket.job
    assert work.waiting.wait(30)
    if leave == "cancels":
        ticket.cancel()
    else:
        del ticket
    work.gate.set()
    assert isinstance(ended(job).error, Cancelled)
    again = pool.submit("key", work)
    assert ended(again.job).value == "value"


def test_work_beyond_the_workers_waits_its_turn(pool):
    first, second, third = works = Gated(), Gated(), Gated()
    tickets = [pool.submit(1, first), pool.submit(2, second)]
    assert first.waiting.wait(30)
    assert second.waiting.wait(30)
    tickets.append(pool.submit(3, third))
    assert not third.waiting.wait(0.05)
    for work in works:
        work.gate.set()
    assert [ended(ticket.job).value for ticket in tickets] == ["value"] * 3


def test_a_failure_is_reported_and_not_cached(pool):
    def fail(progress):
        raise InputError("Too few subjects.")

    failed = pool.submit("key", fail)
    assert str(ended(failed.job).error) == "Too few subjects."
    mended = pool.submit("key", lambda progress: 1)
    assert ended(mended.job).value == 1


@pytest.mark.parametrize(
    ("floats", "asked", "computed"),
    [(1, "abcadab", "abcdb"), (500, "abcbca", "abca"), (5000, "aa", "aa")],
    ids=["by count", "by size", "too large to keep"],
)
def test_the_cache_drops_what_was_used_longest_ago(pool, floats, asked, computed):
    calls = []
    for key in asked:
        ticket = pool.submit(key, lambda progress, key=key: calls.append(key) or np.zeros(floats))
        assert len(ended(ticket.job).value) == floats
    assert "".join(calls) == computed


def test_footprint_finds_nested_arrays_and_counts_each_once():
    @dataclass
    class Holder:
        parts: dict

    array = np.zeros(100_000)
    value = Holder({"twice": [array, array], "table": pd.DataFrame(np.zeros((1000, 100)))})
    assert footprint(value) == pytest.approx(1_600_000, rel=0.01)
