"""An estimator that is registered from one file works everywhere."""

import json
import runpy

import pytest
from pandas.testing import assert_frame_equal

import rfq_core
from rfq_core.cli import main
from rfq_core.dashboard.state import Workspace
from rfq_core.model.registry import METHODS
from tests.known_panel import panel


@pytest.fixture
def toy_file(tmp_path, monkeypatch, capsys):
    runpy.run_module("tests.toy_estimator", run_name=__name__)
    monkeypatch.chdir(tmp_path)
    for name in ("y", "up"):
        panel().curves[name].to_csv(f"{name}.csv")
    assert (
        main(
            [
                "fit",
                "y.csv",
                "up.csv",
                "--response",
                "y",
                "--method",
                "toy",
                "--json",
                "--save",
                "toy.rfq",
            ]
        )
        == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert (found["method"], found["terms"]) == ("toy", [["up"]])
    yield "toy.rfq"
    METHODS.pop("toy", None)


def test_it_is_compared_and_saved(toy_file):
    result = rfq_core.load(toy_file)
    fresh = rfq_core.analyse(["y.csv", "up.csv"], "y", ["up"], method="toy")
    assert_frame_equal(result.predict().table(), fresh.predict().table())
    assert result.compare(["toy", "mean"]).best.startswith("Toy")
    del METHODS["toy"]
    with pytest.raises(rfq_core.InputError, match="the method 'toy', which this RFQ does not have"):
        rfq_core.load(toy_file)


def test_the_pages_show_it(toy_file, open_page):
    result = rfq_core.load(toy_file)
    app = open_page("model", workspace=Workspace(result.dataset, result.settings, result))
    assert app.widget("button_group", "Method").value == "toy"
    for page in ("overview", "effects", "outliers", "predict", "report"):
        assert not app.go(page).error
        # Every chart has its numbers to download, whoever draws it.
        assert page == "report" or any(b.label == "CSV" for b in app.get("download_button")), page
