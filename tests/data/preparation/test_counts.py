import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from rfq_core.data.preparation import backlog_spikes, counts, gaps, looks_cumulative

nan = np.nan


def gappy_counts(seed, shape=(12, 60)):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(shape) < 0.1, nan, rng.poisson(30, shape).astype(float))


@pytest.mark.parametrize("width", [1, 2, 7, 8, 200])
@pytest.mark.parametrize("trailing", [False, True])
def test_moving_mean_agrees_with_pandas_and_keeps_gaps(width, trailing):
    values = gappy_counts(width)
    rolled = pd.DataFrame(values.T).rolling(width, center=not trailing, min_periods=1).mean()
    expected = np.where(np.isnan(values), nan, rolled.to_numpy().T)
    assert_allclose(counts.moving_mean(values, width, trailing), expected)


def test_moving_mean_of_zeros_is_zero_after_large_values():
    assert counts.moving_mean(np.array([[1e15, 0.1, 0, 0, 0, 0]]), 3)[0, 3:].tolist() == [0, 0, 0]


def test_a_correction_comes_off_earlier_values_in_proportion():
    spread = counts.spread_negatives(np.array([[10, nan, 30, -20, 5.0]]))
    assert_allclose(spread, [[5, nan, 15, 0, 5]])


def test_a_correction_larger_than_the_past_empties_it():
    spread = counts.spread_negatives(np.array([[-1, 3, -9, 8, -2, 4.0]]))
    assert_allclose(spread, [[0, 0, 0, 6, 0, 4]])


@pytest.mark.parametrize("seed", range(5))
def test_spreading_keeps_totals_and_gaps(seed):
    values = gappy_counts(seed, (12, 120))
    values[:, [40, 70]], values[::2, 90:92] = -25, 600
    corrected = counts.spread_negatives(values)
    levelled = counts.spread_spikes(corrected)
    for spread in (corrected, levelled):
        assert_allclose(np.nansum(spread, axis=1), np.nansum(values, axis=1))
        assert_array_equal(np.isnan(spread), np.isnan(values))
        assert np.nanmin(spread) >= 0
    assert np.nanmax(levelled) < 100
    assert_array_equal(levelled[1::2], corrected[1::2])
    assert_array_equal(levelled[:, 92:], values[:, 92:])


def test_a_spike_with_no_past_to_take_it_stays():
    values = np.array([[1.0, 900] + [5] * 40])
    assert_array_equal(counts.spread_spikes(values), values)


def test_weekly_reporting_and_fast_growth_are_no_backlogs():
    weekly = np.tile([0, 0, 0, 0, 0, 0, 700.0], 12)
    rising = np.exp(np.arange(84) / 6)
    curves = [*(np.roll(weekly, shift) for shift in range(7)), rising, rising[::-1]]
    assert not counts.find_spikes(np.array(curves)).any()


def test_backlogs_are_listed_from_daily_or_cumulative_counts():
    daily = pd.DataFrame(10.0, ["a", "b"], pd.date_range("2021-01-01", periods=60))
    daily.loc["b", "2021-02-03"] = 400
    expected = [["b", pd.Timestamp("2021-02-03"), 400, pytest.approx(10)]]
    assert backlog_spikes(daily).to_numpy().tolist() == expected
    assert backlog_spikes(daily.cumsum(axis=1), cumulative=True).to_numpy().tolist() == expected


def test_running_totals_look_cumulative_despite_corrections():
    daily = pd.DataFrame(gappy_counts(0))
    daily.iloc[::3, 30] = -50
    assert looks_cumulative(daily.cumsum(axis=1))
    assert not looks_cumulative(daily)
    assert not looks_cumulative(daily * 0)


def test_only_short_inner_gaps_are_bridged_and_in_time():
    values = np.array([[nan, 0, nan, 8, nan, nan, nan, 1, nan]])
    times = np.array([-1, 0, 1, 4, 5, 6, 7, 8, 9.0])
    filled, bridged = gaps.interpolate(values, times, max_gap=2)
    assert_array_equal(filled, [[nan, 0, 2, 8, nan, nan, nan, 1, nan]])
    assert np.flatnonzero(bridged).tolist() == [2]
