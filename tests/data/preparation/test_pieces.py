import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from rfq_core import Blank, InputError, Preparation, Steps, Threshold, analyse, load, prepare
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import suggest_split

DAYS = pd.date_range("2003-01-01", "2006-12-31")


def counting(grid, subjects=("Leeds",)):
    """Each value tells its position, and each subject's are 10,000 above the last one's."""
    values = np.arange(len(grid)) + 10_000.0 * np.arange(len(subjects))[:, None]
    sizes = pd.DataFrame({"people": 1e5 * np.arange(1, len(subjects) + 1)}, list(subjects))
    return Curves({"x": pd.DataFrame(values, list(subjects), grid)}, sizes)


@pytest.mark.parametrize("weekly", [False, True])
@pytest.mark.parametrize("grid", [DAYS[:200], pd.RangeIndex(200)])
def test_the_lead_in_is_what_an_earlier_window_would_hold(grid, weekly):
    curves = counting(grid, "ab")
    curves["x"].iloc[1, :100] = np.nan
    steps = {"x": Steps(smooth=3, weekly=weekly, transform="log")}
    late = prepare(curves, Preparation(steps, grid[140]))
    early = prepare(curves, Preparation(steps, grid[0], max_missing=1))["x"]
    half = late["x"].shape[1] // 2
    assert_frame_equal(
        late.lead_in["x"], early.loc[:, early.columns < late["x"].columns[0]].iloc[:, -half:]
    )
    assert prepare(curves, Preparation(steps)).lead_in == {}


def test_the_lead_in_follows_each_subjects_clock_and_never_stops_a_log():
    curves = Curves({"x": pd.DataFrame([np.arange(40.0), np.arange(40.0) - 5], ["a", "b"])})
    done = prepare(curves, Preparation(threshold=Threshold("x", 2, length=20)))
    assert list(done.lead_in["x"].columns) == list(range(-7, 0))
    assert_array_equal(done.lead_in["x"], [[np.nan] * 5 + [0, 1], range(-5, 2)])
    logs = Preparation({"x": Steps(transform="log")}, threshold=Threshold("x", 2, length=20))
    assert_allclose(prepare(curves, logs).lead_in["x"], np.log([[1, 2], [1, 2]]))
    weeks = Preparation({"x": Steps(weekly=True)}, threshold=Threshold("x", 10, length=21))
    assert prepare(curves, weeks).lead_in["x"].to_numpy().tolist() == [[42], [42]]


def test_years_become_subjects_and_a_leap_year_stays_unbroken():
    done = prepare(counting(DAYS), Preparation(split="year"))
    assert list(done.subjects) == ["2003", "2004", "2005", "2006"]
    assert_array_equal(done["x"], np.add.outer([0, 365, 731, 1096], np.arange(365)))
    assert_array_equal(done.lead_in["x"].iloc[:, -1], [np.nan, 364, 730, 1095])
    assert done.lead_in["x"].shape == (4, 182)
    assert "2004-12-31" in done.notes[0]
    assert done.clock.moment("2005", 31) == (pd.Timestamp("2005-02-01") - pd.Timestamp(0)).days


@pytest.mark.parametrize(
    ("grid", "split", "second", "first_value", "n_points", "unit"),
    [
        (DAYS[100:], "season", "2004/05", 447, 365, "days"),
        (DAYS[:60], "week", "2003-W02", 5, 7, "days"),
        (DAYS[::7], "year", "2004", 53, 52, "days"),
        (pd.date_range("2003-03-31", periods=60, freq="ME"), "year", "2004", 10, 12, "months"),
        (
            pd.date_range("2003-03-01", periods=400, freq="MS"),
            100,
            "2011-07-01",
            100,
            100,
            "months",
        ),
        (
            pd.date_range("2003-01-01 05:00", periods=99, freq="h"),
            "day",
            "2003-01-02",
            19,
            24,
            "hours",
        ),
        (pd.RangeIndex(1, 101), 25, "from 26", 25, 25, "time"),
    ],
)
def test_every_grid_is_cut_without_a_skipped_or_repeated_point(
    grid, split, second, first_value, n_points, unit
):
    table = prepare(counting(grid), Preparation(split=split))["x"]
    assert table.index[1] == second
    assert_array_equal(table.iloc[1], first_value + np.arange(n_points))
    assert table.stack().dropna().is_unique
    assert table.columns.name.startswith(unit)


def test_pieces_keep_their_subjects_facts_and_can_be_named():
    chosen = Preparation(
        {"x": Steps(per_100k=True)},
        end="2006-03-01",
        population="people",
        exclude=["c", "a 2004"],
        blank=[Blank("x", "b 2005", "2005-01-03", "2005-01-04")],
        split="year",
    )
    curves = counting(DAYS, "abc")
    done = prepare(curves, chosen, ["x", "series"])
    assert list(done.subjects) == ["a 2003", "a 2005", "b 2003", "b 2004", "b 2005"]
    assert set(done.lost) == {"a 2006", "b 2006"}
    assert done["series"].tolist() == list("aabbb")
    assert np.argwhere(done["x"].isna()).tolist() == [[4, 2], [4, 3]]
    assert done["x"].at["b 2004", 0] == 10_365 / 2
    assert done.undo("x", done["x"]).at["b 2004", 0] == 10_365
    assert Preparation.from_dict(json.loads(json.dumps(asdict(chosen)))) == chosen
    assert (
        len(prepare(curves, Preparation(end="2003-12-31", exclude="a 2004", split="year"))["x"])
        == 3
    )


@pytest.mark.parametrize(
    ("grid", "choices", "message"),
    [
        (DAYS, {"split": "decade"}, "year, season"),
        (DAYS, {"split": "day"}, "longer pieces"),
        (DAYS, {"split": "year", "exclude": "1999"}, "no subject named"),
        (DAYS, {"split": "year", "threshold": Threshold("x", 1)}, "not from both"),
        (pd.RangeIndex(99), {"split": "year"}, "number of points"),
    ],
)
def test_a_split_that_cannot_be_made_names_the_mend(grid, choices, message):
    with pytest.raises(InputError, match=message):
        prepare(counting(grid), Preparation(**choices))


def test_the_offered_split_gives_enough_subjects():
    decade = pd.date_range("2001", "2012", freq="W")
    flu = Curves({"x": pd.DataFrame([2 + 2 * np.cos(decade.month / 6 * np.pi)], ["a"], decade)})
    hours = pd.date_range("2001", periods=600, freq="h")
    offers = [
        (counting(decade), "year"),
        (flu, "season"),
        (counting(DAYS, "abc"), "year"),
        (counting(DAYS), 146),
        (counting(hours), "day"),
    ]
    for curves, split in offers:
        assert suggest_split(curves) == split
        assert len(prepare(curves, Preparation(split=split)).subjects) >= 10
    assert suggest_split(counting(DAYS[:50])) is None
    assert suggest_split(counting(DAYS, "abcdefghijkl")) is None


def test_one_long_series_is_fitted_and_saved_with_its_pieces(tmp_path):
    rng = np.random.default_rng(0)
    heat = np.convolve(rng.normal(size=24 * 30), np.ones(5), "same")
    frame = pd.DataFrame({"when": pd.date_range("2001", periods=len(heat), freq="h"), "heat": heat})
    frame["deaths"] = rng.poisson(np.exp(3 + heat / 10))
    result = analyse(
        frame, "deaths", "heat", preparation=Preparation(split="day"), method="classical"
    )
    result.save(tmp_path / "a.rfq")
    again = load(tmp_path / "a.rfq").prepared
    assert len(again.subjects) == 30
    assert_frame_equal(again.lead_in["heat"], result.prepared.lead_in["heat"])
    assert again.clock.moment("2001-01-02", 12) == result.prepared.clock.origins.iloc[1] + 0.5
