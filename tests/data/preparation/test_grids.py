import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rfq_core import InputError, Preparation, Steps, prepare
from rfq_core.data.curves import Curves

DAYS = pd.date_range("2031-01-06", periods=70)


def counting(grid):
    return pd.DataFrame([np.arange(len(grid), dtype=float)], ["a"], grid)


@pytest.mark.parametrize(
    ("response", "predictor"),
    [
        (pd.date_range("2031-01-11", periods=20, freq="7D"), "2031-01-12 7D"),
        (pd.date_range("2031-01-11", periods=20, freq="7D"), "2031-01-08 7D"),
        (pd.date_range("2031-01-01", periods=20, freq="MS"), "2031-01-31 ME"),
        (pd.date_range("2031-01-31", periods=20, freq="ME"), "2031-01-01 MS"),
    ],
)
def test_periods_stamped_on_other_days_are_lined_up(response, predictor):
    start, step = predictor.split()
    other = pd.date_range(start, periods=20, freq=step)
    curves = Curves({"y": counting(response), "x": counting(other)})
    done = prepare(curves, Preparation(start=response[5], end=response[-2]))
    assert done["x"].equals(done["y"])
    assert done.lead_in["x"].equals(done.lead_in["y"])
    assert any("lined up" in note for note in done.notes)
    assert prepare(curves, Preparation(), line_up=False)["x"].columns.equals(other)


def test_a_total_that_starts_later_leaves_one_grid_and_a_lead_in():
    totals = counting(DAYS).where(DAYS.to_series().to_numpy()[None] >= DAYS[9].to_numpy())
    curves = Curves({"y": totals, "x": counting(DAYS), "spring": counting(DAYS[:30])})
    done = prepare(curves, Preparation({"y": Steps(daily=True)}, start=DAYS[9]))
    assert done["x"].columns.equals(done["y"].columns)
    assert_array_equal(done.lead_in["x"], [range(10)])
    assert done["spring"].columns.equals(DAYS[9:30])


@pytest.mark.parametrize(("every", "weekly"), [(1, False), (1, True), (7, False)])
def test_growth_is_the_change_in_the_log_over_a_week(every, weekly):
    doubling = 1e6 * 2 ** (counting(DAYS) / 7)
    curves = Curves({"x": doubling.iloc[:, ::every]})
    steps = Steps(growth=True, weekly=weekly, transform="log")
    done = prepare(curves, Preparation({"x": steps}, start=DAYS[28]))
    assert done["x"].shape[1] == (6 if weekly else 42 // every)
    assert_allclose(pd.concat([done.lead_in["x"], done["x"]], axis=1), np.log(2), rtol=1e-5)


def test_growth_needs_times_a_week_apart():
    months = counting(pd.date_range("2031", periods=9, freq="MS"))
    with pytest.raises(InputError, match="7 days apart"):
        prepare(Curves({"x": months}), Preparation({"x": Steps(growth=True)}))
