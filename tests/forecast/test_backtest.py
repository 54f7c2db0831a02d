import numpy as np
import pandas as pd
import pytest

from rfq_core import InputError, Preparation, Steps, forecast
from rfq_core.analysis.forecast.backtest import interval_score
from tests.forecast_data import at_level, counts, curves, dated, wave_means


@pytest.mark.parametrize("seed", range(6))
def test_no_value_after_the_origin_changes_a_backtested_forecast(seed):
    rng, freq = np.random.default_rng(seed), ["W-SAT", "D", "D"][seed % 3]
    weekly, totals = seed % 3 == 2, seed >= 4
    n_times = 180 if weekly else 70
    tables = [counts(wave_means(8, n_times, seed=seed + k), freq) for k in range(3)]
    tables[0] = tables[0].cumsum(axis=1) if totals else tables[0]
    tables = [table.mask(rng.random(table.shape) < 0.02) for table in tables]
    known = n_times - 7 * rng.integers(1, 3)
    tables[0].iloc[0, known - 2 : known] = np.nan  # a gap that later values could bridge
    tables[0].iloc[1, :known] = np.nan  # a subject that begins later

    def backtested(cases, tests, people):
        ahead = forecast(
            curves(cases, tests=tests, people=people),
            "cases",
            ["tests"],
            exposure="people",
            weekly=weekly,
            preparation=Preparation({"cases": Steps(daily=totals, smooth=7, spread_spikes=True)}),
        )
        return ahead.past_forecasts([cases.columns[known - 1]]).drop(columns="observed")

    changed = [table.copy() for table in tables]
    for table in changed:
        later = rng.normal(0, 1e4, (8, n_times - known))
        table.iloc[:, known:] = np.where(rng.random(later.shape) < 0.05, np.nan, later)
    before = backtested(*tables)
    assert before["subject"].nunique() == 7
    pd.testing.assert_frame_equal(backtested(*changed), before, check_exact=True)


def test_a_backtested_forecast_is_the_one_made_then_and_is_scored_as_such():
    table = counts(wave_means())
    ahead, origin = forecast(curves(table), "cases"), table.columns[-5]
    then = forecast(curves(table.loc[:, :origin]), "cases").quantiles()
    pd.testing.assert_frame_equal(ahead.past_forecasts([str(origin)])[then.columns], then)
    scores = interval_score(then["value"].to_numpy().reshape(20, 4, 23), table.to_numpy()[:, -4:])
    np.testing.assert_allclose(ahead.backtest([origin])["wis"], scores.mean(axis=0))
    with pytest.raises(InputError, match="origin"):
        ahead.backtest(["1999-01-01"])


def test_waves_beat_no_change_with_intervals_that_cover():
    table = counts(wave_means(n_times=90))
    scores = forecast(curves(table), "cases").backtest(table.columns[50:86:4])
    assert scores["horizon"].tolist() == [1, 2, 3, 4]
    assert (scores["relative_wis"] < 0.6).all()
    assert scores["coverage_95"].between(0.9, 1).all()
    assert scores["coverage_50"].between(0.4, 0.7).all()


def test_a_random_walk_is_said_to_do_no_better_than_no_change():
    walks = np.cumsum(np.random.default_rng(0).normal(size=(15, 60)), axis=1)
    ahead = forecast(curves(dated(walks)), "cases", horizon=1)
    assert 0.95 < ahead.backtest()["relative_wis"].item() < 1.08
    assert "no change" in ahead.summary().sections["Forecast"][-1]


def test_an_archive_is_backtested_by_version_and_its_usual_revision_is_allowed_for():
    means = wave_means(12, 61, size=2000)
    final, versions = counts(means[:, :60]), []
    for end in range(44, 61):
        stood = final.iloc[:, :end].copy()
        stood.iloc[:, -1] = (0.7 * stood.iloc[:, -1]).round()
        rows = stood.rename_axis(index="area", columns="date").stack().rename("cases")
        versions.append(rows.reset_index().assign(version=stood.columns[-1]))
    ahead = forecast(pd.concat(versions), "cases", horizon=1)
    assert ahead.surprises().empty
    medians = at_level(ahead).loc[final.index, 1]
    assert np.abs(np.log(medians / means[:, 60])).mean() < 0.06

    then = forecast(pd.concat(versions[:12]), "cases", horizon=1).quantiles()
    backtested = ahead.past_forecasts([final.columns[54]])
    pd.testing.assert_frame_equal(backtested[then.columns], then)
    observed = backtested.groupby("subject")["observed"].first()
    assert observed.to_dict() == final.iloc[:, 55].to_dict()
