import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pooch
import pytest
from numpy.testing import assert_allclose

from rfq_core import InputError
from rfq_core.analysis.compare import candidates_for, compare
from rfq_core.analysis.run import prepare_for, run
from rfq_core.analysis.suggest import suggest_settings
from rfq_core.data.preparation import backlog_spikes, looks_cumulative
from rfq_core.datasets import examples


@pytest.fixture(scope="module")
def us(shared):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RFQ_DATA_DIR", str(shared("data/us-states-history.csv").parent))
        return examples.EXAMPLES["us-covid"].load()


def test_the_us_analysis_is_prepared_as_defined(us, shared):
    prepared = prepare_for(*us)
    rows = pd.read_csv(shared("data/us-states-history.csv"), parse_dates=["date"])
    rows = rows[~rows["state"].isin(["AS", "GU", "MP", "PR", "VI"])]
    for name in us[1].names:
        daily = rows.pivot(index="date", columns="state", values=name).interpolate().clip(lower=0)
        expected = np.log1p(daily.rolling(7, center=True).mean()["2020-08-01":"2021-02-28"]).T
        assert prepared[name].shape == (51, 212)
        assert list(prepared.subjects) == list(expected.index)
        assert_allclose(prepared[name], expected, atol=1e-9)


def test_the_us_analysis_has_its_cross_validated_errors(us):
    mean, _, tau = candidates_for(*us, ["mean", "tau"])
    errors = compare(*us, [mean, tau]).table["mean error"]
    assert errors[mean.label] == pytest.approx(1.439, abs=5e-4)
    assert errors[tau.label] <= 0.28


def test_the_us_file_is_recognised_with_its_totals_and_backlogs(us):
    dataset, settings = us
    assert suggest_settings(dataset) == settings
    assert looks_cumulative(dataset.curves["death"])
    assert not any(looks_cumulative(dataset.curves[name]) for name in settings.names)
    largest = backlog_spikes(dataset.curves["deathIncrease"]).head(4)
    assert largest["subject"].tolist() == ["OH", "IN", "OH", "OH"]
    assert largest["value"].tolist() == [2559, 1546, 1204, 721]


@pytest.mark.parametrize("name", ["epidemic", "paper"])
def test_simulated_examples_say_so_and_know_their_outliers(name):
    dataset, settings = examples.EXAMPLES[name].load()
    assert dataset.simulated
    assert "Simulated" in dataset.credit
    assert set() < set(dataset.planted) < set(prepare_for(dataset, settings).subjects)


def test_gapminder_flags_the_countries_of_genocide_and_aids():
    dataset, settings = examples.EXAMPLES["gapminder"].load()
    assert dataset.curves["lifeExp"].shape == (142, 12)
    assert dataset.curves["lifeExp"].loc["Rwanda", 1992] == pytest.approx(23.599)
    assert "gapminder.org" in dataset.credit
    assert {"Rwanda", "Botswana", "Zimbabwe"} <= set(run(dataset, settings).flagged)


@pytest.fixture
def outages():
    """The statuses with which the server answers before it serves the file."""
    return []


@pytest.fixture
def served(tmp_path, monkeypatch, outages):
    """A stand-in for the US file, on a server of this test's own."""

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            return self.send_error(outages.pop()) if outages else super().do_GET()

    monkeypatch.setattr(pooch.core, "time", SimpleNamespace(sleep=lambda seconds: None))
    file = tmp_path / "published.csv"
    file.write_text("state,date\n")
    server = HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.delenv("RFQ_DATA_DIR", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    monkeypatch.setattr(examples, "US_COPY", f"http://127.0.0.1:{server.server_port}/{file.name}")
    monkeypatch.setattr(examples, "US_SHA256", hashlib.sha256(file.read_bytes()).hexdigest())
    yield file
    server.shutdown()
    server.server_close()


def test_the_us_file_is_downloaded_once(served):
    first = examples.us_file()
    served.unlink()
    assert examples.us_file() == first
    assert first.read_text() == "state,date\n"


def test_a_passing_failure_is_tried_again(served, outages):
    outages += [503, 502]
    assert examples.us_file().read_text() == "state,date\n"
    assert outages == []


@pytest.mark.parametrize("fault", [lambda file: file.unlink(), lambda file: file.write_text("?")])
def test_a_failed_download_says_where_to_get_the_file(served, fault):
    fault(served)
    with pytest.raises(InputError, match=r"covidtracking\.com.*upload it.*RFQ_DATA_DIR"):
        examples.us_file()
