import json

import numpy as np
import pandas as pd
import pytest

from rfq_core import forecast
from rfq_core.cli import main
from tests.forecast_data import at_level, counts, curves, dated, wave_means

HOSTILE = "<script>alert(1)</script>"


@pytest.fixture
def file(tmp_path):
    table = counts(wave_means(6, 24)).rename(index={"area 0": HOSTILE})
    table.iloc[0, -1] = 0
    rows = table.rename_axis(index="area", columns="date").stack().rename("cases").reset_index()
    rows.to_csv(tmp_path / "cases.csv", index=False)
    return tmp_path / "cases.csv"


def test_the_command_prints_and_writes_the_librarys_forecast(file, tmp_path, capsys):
    out, hub, report = (tmp_path / name for name in ("out.csv", "hub.csv", "report.html"))
    flags = ["--out", out, "--hub", hub, "--target", "wk inc flu hosp", "--report", report]
    assert main(["forecast", str(file), "--json", *map(str, flags)]) == 0
    printed, expected = json.loads(capsys.readouterr().out), forecast(file).quantiles()
    assert [row["value"] for row in printed["quantiles"]] == expected["value"].tolist()
    assert [row["subject"] for row in printed["surprises"]] == [HOSTILE]
    assert [row["horizon"] for row in printed["backtest"]] == [1, 2, 3, 4]
    assert pd.read_csv(out)["value"].tolist() == expected["value"].tolist()

    submitted = pd.read_csv(hub, parse_dates=["reference_date", "target_end_date"])
    assert set(submitted["reference_date"]) == {expected["time"].min()}
    weeks = (submitted["target_end_date"] - submitted["reference_date"]).dt.days / 7
    assert (submitted["horizon"] == weeks).all()
    assert submitted["value"].dtype.kind == "i"
    assert submitted["output_type_id"].tolist() == expected["quantile"].tolist()
    assert set(submitted["target"] + submitted["output_type"]) == {"wk inc flu hospquantile"}

    html = report.read_text(encoding="utf-8")
    assert HOSTILE not in html
    assert html.count('<div class="chart"') == 4


def test_the_command_never_writes_over_its_data(file):
    before = file.read_bytes()
    assert main(["forecast", str(file), "--out", str(file)]) == 1
    assert file.read_bytes() == before


def test_a_fans_table_holds_what_it_shows(file):
    ahead = forecast(file)
    table = ahead.plot("area 3").table.dropna(subset="forecast")
    assert table["forecast"].tolist() == at_level(ahead).loc["area 3"].tolist()
    assert table["upper 80%"].tolist() == at_level(ahead, 0.9).loc["area 3"].tolist()


def test_the_surface_of_a_random_walk_is_on_its_newest_value():
    walks = np.cumsum(np.random.default_rng(0).normal(size=(60, 150)), axis=1)
    table = forecast(curves(dated(walks, "YS")), "cases", horizon=1).plot(kind="surface").table
    np.testing.assert_allclose(table["weight"], table["lag"] == 0, atol=0.2)
