import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from rfq_core import InputError, Preparation, Steps, Threshold, prepare
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import INTERPOLATED, MISSING, OBSERVED, Blank, require_counts

SUBJECTS = ["a", "b", "c", "d"]
DATES = pd.date_range("2021-01-01", periods=30)  # from a Friday


@pytest.fixture
def table():
    return pd.DataFrame(np.random.default_rng(0).poisson(20, (4, 30)), SUBJECTS, DATES, float)


def curves_of(table, **others):
    facts = {"people": [1e5, 3e5, 2e5, 5e4], "land": ["N", "N", "S", None], "height": [1, 3, 5, 7]}
    return Curves({"x": table, **others}, pd.DataFrame(facts, SUBJECTS))


def prepared(table, steps=None, **choices):
    return prepare(curves_of(table), Preparation({"x": steps or Steps()}, **choices))


def test_nothing_is_done_unasked(table):
    done = prepared(table)
    assert_frame_equal(done["x"], table)
    assert (done.notes, done.dropped) == ((), {})


def test_steps_run_in_the_stated_order(table):
    table.iloc[0, 10] = -15
    steps = Steps(daily=True, negatives="zero", per_100k=True, smooth=3, transform="log")
    totals = table.cumsum(axis=1)
    done = prepared(totals, steps, population="people", start="2021-01-05", end="2021-01-20")
    rates = table.clip(lower=0).div([1, 3, 2, 0.5], axis=0)
    expected = np.log1p(rates.T.rolling(3, center=True).mean().T).iloc[:, 4:20]
    assert_frame_equal(done["x"], expected)
    assert_frame_equal(done.before("x"), totals.iloc[:, 4:20])
    assert_frame_equal(done.reported("x"), totals.diff(axis=1).iloc[:, 4:20])


def test_increases_take_the_first_time_from_variables_on_the_same_grid_only(table):
    curves = curves_of(table.cumsum(axis=1), same=table, other=table.iloc[:, ::2])
    done = prepare(curves, Preparation({"x": Steps(daily=True)}))
    assert_frame_equal(done["x"], done["same"])
    assert_frame_equal(done["other"], curves["other"])


def test_a_gap_in_a_running_total_loses_no_counts(table):
    totals = table.cumsum(axis=1).drop(columns=DATES[12])
    totals.iloc[1, 5:8] = np.nan
    done = prepared(totals, Steps(daily=True))
    assert done["x"].columns.equals(DATES[1:])
    assert_allclose(done["x"].sum(axis=1), table.iloc[:, 1:].sum(axis=1))


def test_weekly_totals_run_from_monday_to_sunday(table):
    table.iloc[0, -9:] = np.nan
    weeks = prepared(table, Steps(weekly=True))["x"]
    assert list(weeks.columns.strftime("%a %d")) == ["Sun 10", "Sun 17", "Sun 24"]
    assert_allclose(weeks.iloc[:, 0], table.loc[:, "2021-01-04":"2021-01-10"].sum(axis=1))
    assert np.isnan(weeks.iloc[0, -1])


@pytest.mark.parametrize("transform", ["none", "log", "sqrt"])
def test_rates_and_transforms_can_be_undone(table, transform):
    done = prepared(table, Steps(per_100k=True, transform=transform), population="people")
    assert not np.allclose(done["x"], table)
    assert_allclose(done.undo("x", done["x"].iloc[::-1]), table.iloc[::-1])


def test_groups_add_up_their_curves_and_populations(table):
    done = prepared(table, Steps(per_100k=True), group_by="land", population="people")
    assert list(done.subjects) == ["N", "S", "d"]
    assert_allclose(done["x"].loc["N"], (table.loc["a"] + table.loc["b"]) / 4)
    assert done["height"].tolist() == [2, 5, 7]
    means = prepared(table, group_by="land", combine="mean")["x"]
    assert_allclose(means.loc["N"], table.iloc[:2].mean())


def test_a_group_has_a_gap_where_a_member_has(table):
    table.iloc[0, :3] = np.nan
    assert prepared(table, group_by="land")["x"].loc["N"].isna().sum() == 3


def test_members_and_whole_groups_can_be_left_out(table):
    done = prepared(table, group_by="land", exclude=["a", "S"])
    assert list(done.subjects) == ["N", "d"]
    assert_allclose(done["x"].loc["N"], table.loc["b"])
    assert done.lost == {}


def test_each_subject_starts_its_clock_at_the_threshold():
    totals = pd.DataFrame(np.outer([10, 5, 4, 0.1], np.arange(30)), SUBJECTS, DATES)
    done = prepared(totals, threshold=Threshold("x", 20, length=26))
    assert list(done["x"].columns) == list(range(26))
    assert_array_equal(done["x"].iloc[:, :2], [[20, 30], [20, 25], [20, 24]])
    assert done["x"].isna().sum(axis=1).tolist() == [0, 0, 1]
    assert done.dropped == {"d": "x never reached 20"}
    daily = totals.diff(axis=1).fillna(0)
    running = prepared(daily, threshold=Threshold("x", 20, running_total=True))
    assert running["x"].shape == (3, 25)


def test_every_gap_is_accounted_for(table):
    table.iloc[0, 3:5] = table.iloc[1, 10:20] = table.iloc[1, 0] = table.iloc[2, 10:] = np.nan
    table.iloc[3, 7] = np.inf
    done = prepared(table)
    assert done.dropped == {"c": "66.7% of x is missing; 50% may be"}
    assert done.gaps["x"].loc["a"].iloc[2:6].tolist() == [OBSERVED, *[INTERPOLATED] * 2, OBSERVED]
    assert (done.gaps["x"] == MISSING).sum(axis=1).tolist() == [0, 11, 20, 0]
    assert done["x"].isna().sum(axis=1).tolist() == [0, 11, 0]
    assert done.interpolated().iloc[0].tolist() == ["x", "a", DATES[3], DATES[4], 2]
    notes = " ".join(done.notes)
    for told in ("infinite", "interpolated at 3 of 90 points (a, d)", "11 of 90", "extrapolates"):
        assert told in notes
    assert list(prepared(table, max_missing=0.05).subjects) == ["d"]
    assert list(prepared(table, max_missing=1).subjects) == SUBJECTS


def test_sparse_curves_are_left_to_the_mixed_model(table):
    sparse = table.where(np.arange(30) % 4 == np.arange(4)[:, None])
    done = prepared(sparse)
    assert_frame_equal(done["x"], sparse)
    assert done.sparse == ("x",)
    assert "mixed model" in done.notes[0]


def test_subjects_without_a_needed_attribute_are_dropped(table):
    curves = curves_of(table)
    curves.attributes.loc["a", "people"] = 0
    rates = Preparation({"x": Steps(per_100k=True)}, population="people")
    assert prepare(curves, rates, ["x", "land"]).dropped == {
        "a": "no people",
        "d": "no value of land",
    }


def test_a_subject_is_prepared_the_same_alone(table):
    table.iloc[1, [4, 20, 25]] = np.nan, -9, 300
    steps = Steps(negatives="spread", spread_spikes=True, smooth=5, weekly=True, transform="sqrt")
    alone = prepare(Curves({"x": table.loc[["b"]]}), Preparation({"x": steps}))
    assert_frame_equal(alone["x"], prepared(table, steps)["x"].loc[["b"]])


def test_a_negative_value_outside_the_fit_does_not_stop_the_log(table):
    table.iloc[0, 0] = table.iloc[1, 9] = -5
    log = Steps(transform="log")
    assert prepared(table, log, start="2021-01-02", exclude=["b"])["x"].shape == (3, 29)
    with pytest.raises(InputError, match=r"x is -5 for b at 2021-01-10.*Set negative values to 0"):
        prepared(table, log, start="2021-01-02")


def test_the_window_takes_numbers_and_the_whole_last_day(table):
    numbered = table.set_axis(np.arange(30) / 10, axis=1)
    assert prepared(numbered, start="0.5", end=1)["x"].shape == (4, 6)
    hourly = table.set_axis(pd.date_range("2021-01-01", periods=30, freq="h"), axis=1)
    assert prepared(hourly, end="2021-01-01")["x"].shape == (4, 24)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"start": "2022-01-01"}, "holds no data: x runs from 2021-01-01 to 2021-01-30"),
        ({"start": "2021-01-09", "end": "2021-01-02"}, "Swap"),
        ({"end": "01/02/2021"}, "year-month-day"),
        ({"exclude": ["A"]}, "no subject named 'A'. Did you mean a"),
        ({"exclude": SUBJECTS}, "Every subject is left out"),
        ({"group_by": "lands"}, "Did you mean land"),
        ({"steps": Steps(per_100k=True)}, "need a population"),
        ({"steps": Steps(per_100k=True), "population": "land"}, "no positive number"),
        ({"steps": Steps(weekly=True), "end": "2021-01-08"}, "no whole week"),
        ({"threshold": Threshold("x", 1e6)}, "Lower the threshold"),
        ({"threshold": Threshold("z", 1)}, "no variable named 'z'"),
        ({"max_missing": 20}, "from 0 to 1"),
        ({"max_gap": -1}, "at least 0"),
    ],
)
def test_bad_choices_name_the_mend(table, choices, message):
    with pytest.raises(InputError, match=message):
        prepared(table, **choices)


def test_a_preparation_is_one_value_however_it_is_spelled():
    steps = {"x": Steps(smooth=7), "y": Steps(daily=True)}
    one = Preparation(steps, DATES[0], threshold=Threshold("x", 5), exclude=["b", "a"])
    respelled = dict(reversed(steps.items()), z=Steps())
    other = Preparation(respelled, "2021-01-01", threshold=Threshold("x", 5), exclude=("a", "b"))
    assert len({one, other, Preparation.from_dict(json.loads(json.dumps(asdict(one))))}) == 1
    assert Preparation(steps) != Preparation({"x": Steps(smooth=7)})


def test_losing_every_subject_gives_the_reasons(table):
    table.iloc[:, 9] = np.nan
    with pytest.raises(InputError, match=r"No subject is left: a \(3.3% of x is missing"):
        prepared(table, max_missing=0)


def test_a_blank_takes_a_backlog_out_of_a_running_total_before_it_is_smoothed(table):
    steps, blank = Steps(daily=True, smooth=3), Blank("x", "b", DATES[10], "2021-01-12")
    clean = prepared(table.cumsum(axis=1), steps, blank=[blank])
    table.loc["b", DATES[10:12]] += 1000
    done = prepared(table.cumsum(axis=1), steps, blank=[blank, Blank("x", "absent", 1, 2)])
    assert_frame_equal(done["x"], clean["x"])
    assert np.argwhere(done["x"].isna()).tolist() == [[1, 9], [1, 10]]
    assert done.reported("x").loc["b", DATES[9:13]].isna().tolist() == [False, True, True, False]
    assert_frame_equal(done.before("x"), table.cumsum(axis=1))
    assert (
        Preparation.from_dict(json.loads(json.dumps(asdict(done.preparation)))) == done.preparation
    )


def test_a_blank_with_an_hour_ends_at_that_hour(table):
    table.columns = pd.date_range("2021-01-01 20:00", periods=30, freq="h")
    done = prepared(table, blank=[Blank("x", "a", "2021-01-01 23:00", "2021-01-02 00:00")])
    assert np.argwhere(done["x"].isna()).tolist() == [[0, 3], [0, 4]]
    with pytest.raises(InputError, match=r"The blank for a cannot start or end at 3\.0"):
        prepared(table, blank=[Blank("x", "a", 3, 4)])


@pytest.mark.parametrize(
    ("value", "steps", "message"),
    [
        (-7, Steps(), "x is -7 for b at 2021-01-11.*--clip-negative"),
        (2.5, Steps(), r"x is 2\.5 for b at 2021-01-11.*The file has fractions.*--round"),
        (3, Steps(smooth=7, transform="log"), "--log.*--smooth"),
    ],
)
def test_what_is_not_counts_is_named_with_a_step_that_mends_it(table, value, steps, message):
    table.iloc[1, 9:12] = 3, value, 4
    with pytest.raises(InputError, match=message):
        require_counts(prepared(table, steps), "x")
    require_counts(prepared(table, steps.for_counts()), "x")


def test_rounding_keeps_the_total_of_small_fractions_and_leaves_whole_values(table):
    table.iloc[0, :20] = 0.3
    done = prepared(table, Steps(whole=True))["x"]
    assert set(done.iloc[0, :20]) == {0, 1}
    assert_allclose(done.sum(axis=1), table.sum(axis=1))
    assert_frame_equal(done.iloc[:, 20:], table.iloc[:, 20:])
