"""Facts and curves reach a group once, from whichever level a table gives them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rfq_core import Preparation, Steps, prepare, read_curves
from rfq_core.model.settings import ModelSettings, Settings

DAYS = pd.date_range("2030-12-29", periods=6)
PLACES = [
    ("Bavaria", "Germany", 30),
    ("Saxony", "Germany", 10),
    (None, "Denmark", 12),
    ("Bornholm", "Denmark", 3),
    (None, "Poland", 20),
    (None, "Austria", 8),
]
PEOPLE = {"Germany": 8e5, "Denmark": 1e5, "Poland": 5e5, "Austria": 4e5}
RATES = {"Austria": 2, "Denmark": 15, "Germany": 5, "Poland": 4}


@pytest.fixture
def cases():
    rows = [(*place[:2], day, place[2]) for place in PLACES for day in DAYS]
    return pd.DataFrame(rows, columns=["province", "country", "date", "cases"])


def rates(curves, population="population", group_by="country", names=("cases",)):
    steps = {"cases": Steps(per_100k=True)}
    return prepare(curves, Preparation(steps, population=population, group_by=group_by), names)


@pytest.mark.parametrize(
    ("name", "unit"), [("population", 1), ("Pop. (thousands)", 1e3), ("pop_millions", 1e6)]
)
@pytest.mark.parametrize("codes", [list(PEOPLE), ["DEU", "DNK", "POL", "AUT"]])
def test_a_table_of_countries_reaches_their_provinces_once(cases, name, unit, codes):
    facts = pd.DataFrame({"land": codes, name: np.array([*PEOPLE.values()]) / unit + 1e-12})
    curves = read_curves(cases, facts.assign(masks=["yes", "no", "no", "yes"]))
    done = rates(curves, name, names=["cases", "masks"])
    assert done["cases"].iloc[:, 0].to_dict() == pytest.approx(RATES)
    assert done["masks"].tolist() == ["yes", "no", "yes", "no"]
    assert "Germany / Saxony" in rates(curves, name, group_by=None).dropped


def test_a_population_repeated_on_each_province_is_not_summed(cases):
    curves = read_curves(cases.assign(population=cases["country"].map(PEOPLE)))
    assert rates(curves)["cases"].iloc[:, 0].to_dict() == pytest.approx(RATES)


def test_a_group_that_lacks_a_members_population_names_that_member(cases):
    own = {"Bavaria": 5e5, "Bornholm": 1e4}
    sizes = cases["province"].map(own).where(cases["province"].notna(), 9e4)
    done = rates(read_curves(cases.assign(population=sizes)))
    assert done.population["Denmark"] == 1e5
    assert list(done.dropped) == ["Germany"]
    assert "Saxony" in done.dropped["Germany"]


@pytest.mark.parametrize("policy_first", [False, True])
@pytest.mark.parametrize("codes", [list(PEOPLE), ["DEU", "DNK", "POL", "AUT"]])
def test_a_policy_curve_of_countries_reaches_their_groups_once(cases, codes, policy_first):
    rows = [
        (land, day, at + step / 4) for at, land in enumerate(codes) for step, day in enumerate(DAYS)
    ]
    policy = pd.DataFrame(rows, columns=["land", "date", "strictness"])
    curves = read_curves(*[cases, policy][:: -1 if policy_first else 1])
    done = prepare(curves, Preparation(group_by="country"))
    assert done["strictness"].iloc[:, 0].to_dict() == dict(zip(PEOPLE, range(4), strict=True))
    assert done["cases"].iloc[:, 0].tolist() == [8, 15, 40, 20]


def test_copies_of_a_curve_and_a_row_of_totals_are_counted_once(cases):
    whole = cases[cases["province"] == "Bavaria"].assign(province=None, cases=40)
    table = pd.concat([cases, whole], ignore_index=True)
    table["strictness"] = table["country"].map(PEOPLE) / 1e5 + table["date"].dt.day
    done = prepare(read_curves(table), Preparation(group_by="country"))
    assert done["cases"].iloc[:, 0].tolist() == [8, 15, 40, 20]
    assert done["strictness"].iloc[:, -1].tolist() == [7, 4, 11, 8]


@pytest.mark.parametrize("wide", [False, True])
def test_populations_by_year_make_rates_and_exposures(cases, wide):
    rows = [(land, y, n * (y - 2029)) for land, n in PEOPLE.items() for y in (2030, 2031, 2032)]
    table = pd.DataFrame(rows, columns=["country", "year", "population"])
    table = table.pivot(index="country", columns="year", values="population") if wide else table
    curves = read_curves({"cases": cases, "population": table})
    done = rates(curves)
    assert_allclose(done["cases"], np.outer([*RATES.values()], [1, 1, 1, 0.5, 0.5, 0.5]))
    assert_allclose(done.undo("cases", done["cases"]).loc["Germany"], 40)
    model = ModelSettings(method="refined", family="count", exposure="population")
    settings = Settings("cases", (), Preparation(group_by="country"), model).applied()
    at_risk = prepare(curves, settings.preparation, settings.names)["population"]
    assert at_risk.loc["Germany", DAYS[2:4]].tolist() == [8e5, 16e5]
