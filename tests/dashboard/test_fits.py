import os
from concurrent.futures import BrokenExecutor, wait
from dataclasses import replace
from functools import partial
from threading import Event, Semaphore
from time import sleep
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from rfq_core.analysis.held_out import held_out, known_held_out
from rfq_core.analysis.run import run
from rfq_core.dashboard import fits
from rfq_core.dashboard.state import FITTING
from rfq_core.dashboard.workers import Workers
from rfq_core.model.settings import Settings
from rfq_core.parallel import Batch
from rfq_core.progress import Cancelled, silent
from tests.known_panel import panel, with_variables

ASKED = Settings("y", ("up", "down"))
PLAN = [replace(ASKED, model=ASKED.model.with_method(method)) for method in fits.PAIR]


@pytest.fixture(scope="module")
def workers():
    return Workers(1)


def test_a_worker_that_dies_is_replaced_and_its_task_done_here(workers):
    here = os.getpid()
    with pytest.raises(BrokenExecutor):
        workers.submit(partial(os._exit, 1)).result(120)

    def awaited(task):
        wait([future := workers.submit(task)], 120)
        return future

    tasks = [os.getpid, lambda: 1 / (os.getpid() == here)]
    there, repeated = Batch(tasks, awaited).outcomes()
    assert (there != here, repeated) == (True, 1)


def test_cancelling_withdraws_the_tasks_that_have_not_begun(workers):
    def cancel(share, message):
        raise Cancelled

    futures = [workers.submit(partial(sleep, 0.2)) for _ in range(4)]
    batch = Batch(futures, lambda submitted: submitted)
    with pytest.raises(Cancelled):
        batch.outcomes(cancel)
    assert [future.cancelled() for future in futures[1:]] == [True] * 3


@pytest.mark.parametrize("large", [False, True])
def test_scores_from_a_worker_are_those_of_the_library(monkeypatch, workers, large):
    def awaited(task):
        wait([future := workers.submit(task)], 120)
        assert future.exception() is None
        return future

    monkeypatch.setattr("rfq_core.dashboard.scorer.WORKERS", SimpleNamespace(submit=awaited))
    monkeypatch.setattr(fits, "_QUICKLY_TESTED", 0 if large else np.inf)
    monkeypatch.setattr(fits, "_TURNS", turns := Semaphore(1))
    dataset = panel(40)
    *_, found = fits.fit_all(dataset, ASKED, PLAN, [], silent)
    assert [turns.acquire(blocking=False) for _ in range(2)] == [True, False]
    turns.release()
    for settings in PLAN:
        score = found.scores[method := settings.model.method]
        pd.testing.assert_frame_equal(score.losses, held_out(run(dataset, settings)).losses)
        assert known_held_out(found.results[method]) is score

    *_, again = fits.fit_all(dataset, ASKED, PLAN, list(found.results.values()), silent)
    assert all(again.scores[method] is found.scores[method] for method in fits.PAIR)


def test_a_large_fit_is_shown_before_it_is_tested(monkeypatch, open_page):
    monkeypatch.setattr(fits, "_QUICKLY_TESTED", 0)
    monkeypatch.setattr(fits.gallery, "prepare", lambda *_, **__: tested.wait(120))
    tested, app = Event(), open_page("data")
    try:
        app.widget("button", "Fit the model").click().run()
        assert app.desk.tickets[FITTING].job.has_value.wait(120)
        app.switch_page("pages/overview.py").run()
        assert "The answers follow" in "".join(part.value for part in app.markdown)
        assert [figure["data"][0]["type"] for figure in app.figures()] == ["heatmap", "scatter"]
        app.desk.tickets[FITTING].cancel()
    finally:
        tested.set()


def test_a_first_fit_waits_for_nobody_and_the_rest_for_its_turn(monkeypatch):
    def leave_if_kept_waiting(share, message):
        if message.startswith("Waiting"):
            raise Cancelled

    monkeypatch.setattr(fits, "_TURNS", turns := Semaphore(0))
    dataset = panel(40)
    stages = fits.fit_all(dataset, ASKED, PLAN, [], leave_if_kept_waiting)
    assert list(next(stages).results) == ["tau"]
    with pytest.raises(Cancelled):
        next(stages)
    turns.release()
    assert list(fits.fit_all(dataset, ASKED, PLAN, [], leave_if_kept_waiting))[-1].leaders
    assert [turns.acquire(blocking=False) for _ in range(2)] == [True, False]


def test_a_refusal_is_told_before_the_next_method_is_fitted():
    like, rng = panel(40).curves["up"], np.random.default_rng(0)
    noise = {f"x{number}": like * 0 + rng.normal(size=like.shape) for number in range(12)}
    asked = Settings("y", tuple(noise))
    plan = [asked.with_model(terms="full"), asked.with_model(method="auto", terms="main")]
    first, *_, last = fits.fit_all(with_variables(panel(40), **noise), asked, plan, [], silent)
    assert (list(first.failures), list(first.results)) == (["tau"], [])
    assert (last.failures, last.preferred) == (first.failures, "auto")
