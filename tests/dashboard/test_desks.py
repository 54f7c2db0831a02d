import threading

import numpy as np
import pytest

from rfq_core.dashboard.desks import GRACE, Desks
from rfq_core.dashboard.jobs import JobPool
from rfq_core.progress import Cancelled

HOUR = 3600


class Server:
    """Desks under a clock, and connections, that the test controls."""

    def __init__(self):
        self.now, self.connected = 0.0, set()
        self.pool = JobPool(workers=2, max_results=8, max_bytes=10**6)
        self.desks = Desks(self.pool, lifetime=4 * HOUR, max_bytes=25_000, clock=lambda: self.now)

    def connect(self, session, desk=None, **kept):
        desk = desk or self.desks.new()
        desk.kept.update(kept)
        self.connected.add(session)
        self.desks.attend(desk, session)
        return desk

    def wait(self, seconds, leaving=None):
        self.connected.discard(leaving)
        self.now += seconds
        return self.desks.sweep(self.connected.__contains__)

    def holds(self, desk):
        return self.desks.find(desk.key) is desk


@pytest.fixture
def server():
    return Server()


def test_work_outlasts_an_hour_of_sleep_and_goes_at_its_expiry(server):
    desk = server.connect("first", data="mine")
    assert server.wait(1.5 * HOUR, leaving="first") == ["first"]
    assert server.desks.find(desk.key).kept == {"data": "mine"}
    server.connect("second", desk)
    server.wait(24 * HOUR)
    server.wait(3.9 * HOUR, leaving="second")
    assert server.holds(desk)
    server.wait(0.2 * HOUR)
    assert not server.holds(desk)
    assert desk.kept == {}


def test_room_is_made_at_the_cost_of_those_who_left_first_and_never_of_those_present(server):
    present = server.connect("present", data=np.zeros(10_000))
    example = np.zeros(200)
    left = {}
    for name, floats in {"early": 1000, "middle": 1000, "late": 1000, "huge": 5000}.items():
        left[name] = server.connect(name, data=np.zeros(floats), example=example)
        server.wait(2 * GRACE, leaving=name)
    assert [name for name, desk in left.items() if server.holds(desk)] == ["middle", "late"]
    assert server.holds(present)


def test_a_job_survives_a_reload_stops_when_its_tab_has_gone_and_resumes_on_return(server):
    gate = threading.Event()

    def work(progress):
        while not gate.wait(0.005):
            progress(0.5, "")
        return "done"

    desk = server.connect("first")
    ticket = desk.tickets["fit"] = server.pool.submit("key", work, desk.key)
    server.wait(GRACE / 2, leaving="first")
    assert ticket.running
    server.wait(GRACE)
    assert ticket.job.finished.wait(30)
    assert isinstance(ticket.job.error, Cancelled)

    gate.set()
    job = server.connect("second", desk).tickets["fit"].job
    assert job.finished.wait(30)
    assert job.value == "done"


def test_forgetting_drops_cached_results_unless_another_user_made_them_too(server):
    mine, hers, calls = server.connect("mine"), server.connect("hers"), []

    def ask(desk, key):
        ticket = server.pool.submit(key, lambda progress: calls.append(key), desk.key)
        assert ticket.job.finished.wait(30)

    for desk, key in [(mine, "private"), (mine, "common"), (hers, "common")]:
        ask(desk, key)
    server.desks.drop(mine)
    ask(hers, "private")
    ask(hers, "common")
    assert calls == ["private", "common", "private"]


def test_errors_in_a_sweep_do_not_end_the_expiry(server, monkeypatch, caplog):
    monkeypatch.setattr("rfq_core.dashboard.desks._SECONDS_BETWEEN_SWEEPS", 0)
    desks = {name: server.connect(name) for name in ("faulty", "first", "second")}
    server.now, stop, faults = 5 * HOUR, threading.Event(), [KeyError()]

    def is_connected(session):
        if session == "faulty" and faults:
            raise faults.pop()
        return False

    def close(session):
        if session == "faulty":
            stop.set()
        raise RuntimeError

    server.desks.keep_sweeping(is_connected, close, stop)
    assert not any(map(server.holds, desks.values()))
    assert len(caplog.records) == 4
