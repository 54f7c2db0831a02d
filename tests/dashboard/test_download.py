"""The US example's download, from the Data page, against a socket of the test's own."""

import socket
from functools import partial
from types import SimpleNamespace

import pooch
import pytest

from rfq_core.dashboard.state import LOADING
from rfq_core.datasets import examples

TITLE = examples.EXAMPLES["us-covid"].title


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A port on loopback. It refuses until it listens, and then it never answers."""
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        monkeypatch.setattr(examples, "US_COPY", f"http://127.0.0.1:{port.getsockname()[1]}/us.csv")
        monkeypatch.delenv("RFQ_DATA_DIR", raising=False)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path)
        monkeypatch.setattr(pooch.core, "time", SimpleNamespace(sleep=lambda seconds: None))
        monkeypatch.setattr(pooch, "HTTPDownloader", partial(impatient, pooch.HTTPDownloader))
        yield port


def impatient(downloader, timeout, **options):
    return downloader(timeout=timeout / 15, **options)


@pytest.mark.parametrize("fault", ["refusal", "hang"])
def test_a_failed_download_names_another_way_and_keeps_the_loaded_data(source, open_page, fault):
    if fault == "hang":
        source.listen()
    app = open_page("data")
    before = app.space
    app.press(TITLE)
    assert "RFQ_DATA_DIR" in app.error[0].value.replace("\\", "")
    assert app.space is before
    assert not app.press("Dismiss").error


def test_a_download_that_hangs_can_be_cancelled(source, open_page):
    source.listen()
    app = open_page("data")
    before = app.space
    app.widget("button", TITLE).click().run()
    job = app.desk.tickets[LOADING].job
    app.widget("button", "Cancel").click().run()
    assert not app.run().get("progress")
    assert job.finished.wait(30)  # while the address is still this test's own
    assert app.run().space is before
    assert not app.error
