"""Files as their publishers wrote them, against values taken from the sources."""

import numpy as np
import pandas as pd
import pytest

from rfq_core import Preparation, Steps, prepare
from rfq_core.data.reading import ReadingQuestion, read_curves


def test_covid_tracking_project(shared):
    path = shared("data/us-states-history.csv")
    curves = read_curves(path)
    deaths = curves["deathIncrease"]
    assert (len(curves), len(curves.subjects)) == (39, 56)
    assert list(deaths.columns[[0, -1]].astype(str)) == ["2020-01-13", "2021-03-04"]
    assert deaths.count().sum() == 20_612
    assert (deaths < 0).sum().sum() == 71
    assert list(deaths.loc["OH", "2021-02-11":"2021-02-13"]) == [721, 2559, 1204]
    assert deaths.loc["IN", "2021-02-04"] == 1546
    pivoted = pd.read_csv(path).pivot(index="state", columns="date")
    for name, table in curves.items():
        np.testing.assert_array_equal(table, pivoted[name])


def test_johns_hopkins(shared):
    paths = [
        shared(f"data/time_series_covid19_{name}_global.csv") for name in ("confirmed", "deaths")
    ]
    curves = read_curves(*paths)
    assert list(curves) == ["confirmed", "deaths"]
    assert len(curves.subjects) == 289
    assert curves["deaths"].columns[0] == pd.Timestamp("2020-01-22")
    assert curves["deaths"].loc["Italy", "2021-03-04"] == 98_974
    assert curves["deaths"].loc["Canada / Ontario", "2021-03-04"] == 7024
    assert set(curves.attributes) == {"Province/State", "Country/Region", "Lat", "Long"}
    assert curves.attributes["Country/Region"].nunique() == 201


def test_johns_hopkins_by_country_asks_about_provinces(shared):
    path = shared("data/time_series_covid19_deaths_global.csv")
    with pytest.raises(ReadingQuestion, match="Province/State tells"):
        read_curves(path, subject="Country/Region")
    [deaths] = read_curves(path, subject="Country/Region", duplicates="sum").values()
    raw = pd.read_csv(path).groupby("Country/Region")["3/4/21"].sum()
    assert deaths["2021-03-04"].to_dict() == raw.to_dict()


def test_ecdc(shared):
    curves = read_curves(shared("data/ecdc-worldwide.xlsx"))
    assert list(curves) == ["cases", "deaths"]
    assert len(curves.subjects) == 210
    assert curves["cases"].count().sum() == 27_622
    assert curves["cases"].loc["Namibia", "2020-07-04"] == 57
    assert curves.attributes.loc["Namibia", "geoId"] == "NA"
    assert curves.attributes.loc["Afghanistan", "popData2019"] == 38_041_757


def test_canadian_weather(shared):
    curves = read_curves(shared("data/CanadianWeather.rda"))
    assert list(curves)[:3] == ["Temperature.C", "Precipitation.mm", "log10precip"]
    assert {table.shape for table in curves.values()} == {(35, 365), (35, 12)}
    assert list(curves["Temperature.C"].loc["St. Johns", :3]) == [-3.6, -3.1, -3.4]
    assert curves["monthlyTemp"].notna().all(axis=None)
    assert curves.attributes.loc["Halifax", ["region", "N.latitude"]].tolist() == [
        "Atlantic",
        44.39,
    ]


def test_aemet(shared):
    curves = read_curves(shared("data/aemet.rda"))
    assert {name: table.shape for name, table in curves.items()} == dict.fromkeys(
        ["temp", "wind.speed", "logprec"], (73, 365)
    )
    assert curves["temp"].loc["A CORUÑA", 0.5] == pytest.approx(11.273333)
    assert curves.attributes.loc["VITORIA/FORONDA", ["ind", "altitude"]].tolist() == ["9091O", 513]


def test_dti(shared):
    curves = read_curves(shared("data/DTI.RData"))
    found = {name: (*table.shape, table.isna().sum().sum()) for name, table in curves.items()}
    assert found == {"cca": (382, 93, 36), "rcst": (382, 55, 738)}
    assert curves["cca"].loc["1002_1", 1] == pytest.approx(0.47216274)
    assert curves.attributes.loc["1001_1", ["ID", "visit", "sex"]].tolist() == [1001, 1, "female"]


def test_london_is_one_subject_of_fourteen_years(shared):
    curves = read_curves(shared("data/london.csv"))
    years = prepare(curves, Preparation(split="year"), ["death", "tmean"])
    assert list(curves) == ["tmean", "tmin", "tmax", "dewp", "rh", "death"]
    assert years["death"].shape == (14, 365)
    assert years["death"].loc["1993", :1].tolist() == [233, 228]


def test_every_country_of_johns_hopkins_gets_its_population_once(shared):
    path = shared("data/time_series_covid19_deaths_global.csv")
    countries = pd.read_csv(path, usecols=["Country/Region"]).drop_duplicates()
    people = countries.assign(population=1e6 + countries.index)
    rates = Preparation(
        {"deaths": Steps(per_100k=True)}, population="population", group_by="Country/Region"
    )
    done = prepare(read_curves(path, people, variables="deaths"), rates)
    assert done.population.to_dict() == dict(people.to_numpy().tolist())
    assert len(done.subjects) == 201
