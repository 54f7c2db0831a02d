import numpy as np
import pandas as pd
import pytest

from rfq_core import read_curves
from rfq_core.data.reading import Hints, read_files

DAYS = pd.date_range("2021-01-01", periods=400)


@pytest.fixture
def city():
    rng = np.random.default_rng(0)
    columns = {"muertos": rng.poisson(100, 400), "date": DAYS, "o3": rng.normal(size=400)}
    return pd.DataFrame(columns | {"time": range(400), "alert": rng.choice(["no", "yes"], 400)})


def test_counts_and_levels_never_become_subjects(city):
    curves = read_curves(city)
    assert (list(curves), len(curves.subjects)) == (["muertos", "o3"], 1)
    assert curves["muertos"].iloc[0].tolist() == city["muertos"].tolist()


def test_naming_a_column_settles_what_the_content_leaves_open(city):
    table = city.assign(o3=city["muertos"] // 2)[["date", "muertos", "o3"]]
    reading = read_files([("city", table)])
    assert list(reading.curves.subjects) == ["muertos", "o3"]
    [offer] = [g.candidates[1].hints for g in reading.tables[0].guesses if g.topic == "Layout"]
    for hints in (offer, {"response": "muertos"}, {"variables": ["muertos", "o3"]}):
        assert list(read_files([("city", table)], Hints(**hints)).curves) == ["muertos", "o3"]


def test_two_tables_with_no_subjects_are_one_place(city):
    weather = city[["date", "o3"]].assign(wind=1.5)
    curves = read_curves({"dead": city[["date", "muertos"]], "air": weather}, response="muertos")
    assert (list(curves), len(curves.subjects)) == (["muertos", "o3", "wind"], 1)


def test_the_year_of_a_week_is_no_measure():
    weeks = pd.date_range("2030-11-04", periods=24, freq="7D")
    table = weeks.isocalendar()[["year", "week"]].assign(start=weeks, tested=np.arange(24) ** 2)
    assert list(read_curves(table.reset_index(drop=True), time="start")) == ["tested"]
