import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from rfq_core import InputError, Preparation, Steps, forecast
from rfq_core.analysis.forecast.backtest import interval_score
from rfq_core.analysis.forecast.model import HUB_LEVELS
from rfq_core.data.curves import Curves
from tests.forecast_data import at_level, counts, curves, dated, wave_means


def error(ahead, truth):
    return np.abs(np.log(at_level(ahead).to_numpy() / truth)).mean()


def test_waves_are_forecast_with_the_hubs_levels():
    means = wave_means(n_times=74)
    table = counts(means[:, :70])
    ahead = forecast(curves(table), "cases")
    found = ahead.quantiles()
    assert found.columns.tolist() == ["subject", "time", "horizon", "quantile", "value"]
    assert found["time"].unique().tolist() == list(dated(means).columns[70:])
    values = found["value"].to_numpy().reshape(20, 4, 23)
    assert (np.diff(values) >= 0).all()
    assert (values == values.round()).all()
    no_change = np.abs(np.log(means[:, 69:70] / means[:, 70:])).mean()
    assert error(ahead, means[:, 70:]) < 0.75 * no_change
    other = ahead.quantiles([0.9, 0.5])
    assert other["value"].tolist() == found.query("quantile in (0.5, 0.9)")["value"].tolist()


def test_one_subject_of_monthly_rates_keeps_its_season_and_its_calendar():
    means = wave_means(1, 100, period=12, size=400)
    rates = counts(means[:, :96], "ME") / 37
    ahead = forecast(curves(rates), "cases")
    assert ahead.quantiles()["time"].unique().tolist() == list(dated(means, "ME").columns[96:])
    assert error(ahead, means[:, 96:] / 37) < 0.12


@pytest.mark.parametrize("pattern", [[1, 1, 1.5, 1.2, 1, 0.6, 0.2], [0, 0, 7, 0, 0, 0, 0]])
def test_days_keep_their_weekday_pattern(pattern):
    means = wave_means(12, 127, period=300) * np.resize(pattern, 127)
    ahead = forecast(curves(counts(means[:, :120], "D")), "cases", horizon=7)
    assert np.abs(at_level(ahead).to_numpy() - means[:, 120:]).sum() < 0.1 * means[:, 120:].sum()
    assert ahead.surprises().empty


def test_weeks_are_totals_that_end_where_they_are_told():
    days = counts(wave_means(6, 200, period=180), "D")
    weeks = days.T.resample("W-SAT").sum(min_count=7).T.dropna(axis=1)
    by_name = forecast(curves(days), "cases", weekly="Saturday").quantiles()
    pd.testing.assert_frame_equal(by_name, forecast(curves(weeks), "cases").quantiles())
    newest = forecast(curves(days), "cases", weekly=True).quantiles()
    assert newest["time"].min() == days.columns[-1] + pd.Timedelta(days=7)


@pytest.mark.parametrize("largest", [0.04, 1.5])
def test_mostly_zero_counts_score_nearly_as_well_as_their_true_distribution(largest):
    means = np.geomspace(0.02, largest, 60)[:, None] * np.ones(80)
    ours = forecast(curves(counts(means)), "cases", horizon=1).quantiles()["value"].to_numpy()
    later = np.random.default_rng(1).poisson(means[:, 0], (200, 60))
    best = interval_score(poisson.ppf(HUB_LEVELS, means[:, :1]), later).mean()
    assert ours.min() == 0
    assert interval_score(ours.reshape(60, 23), later).mean() < 1.15 * best


def test_values_of_either_sign_are_not_cut_at_zero():
    means = np.log(wave_means(n_times=74)) - 9
    noisy = means + np.random.default_rng(0).normal(0, 0.05, means.shape)
    ahead = forecast(curves(dated(noisy[:, :70])), "cases")
    assert np.abs(at_level(ahead).to_numpy() - means[:, 70:]).mean() < 0.15


def test_gaps_and_late_subjects_are_forecast_and_those_long_gone_are_not():
    means = wave_means(n_times=74)
    whole = counts(means[:, :70])
    table = whole.mask(np.random.default_rng(0).random(whole.shape) < 0.1)
    table.iloc[:, -3:] = whole.iloc[:, -3:]
    table.iloc[0, -2:] = table.iloc[1, -20:] = np.nan
    ahead = forecast(curves(table.drop(columns=table.columns[30:33])), "cases")
    assert list(at_level(ahead).index) == list(table.index.drop("area 1"))
    assert error(ahead, np.delete(means, 1, axis=0)[:, 70:]) < 0.15
    assert "area 1" in ahead.summary().sections["Cautions"][0]
    widths = at_level(ahead, 0.975)[1] / at_level(ahead, 0.025)[1]
    assert widths.idxmax() == "area 0"


def test_a_short_history_gives_no_change_and_says_so():
    table = counts(wave_means(n_times=6))
    ahead = forecast(curves(table), "cases")
    assert (at_level(ahead).to_numpy() == table.iloc[:, -1:].to_numpy()).all()
    assert (at_level(ahead, 0.9) > at_level(ahead)).all(axis=None)
    assert "no change" in ahead.summary().sections["Forecast"][0]


@pytest.mark.parametrize(("freq", "back"), [("W-SAT", 2), ("W-SAT", 30), ("D", 3)])
def test_a_backlog_does_not_bend_it(freq, back):
    table = counts(wave_means(period=26 if freq != "D" else 200), freq)
    spoiled = table.copy()
    spoiled.iloc[0, -back] *= 12
    clean, bent = (forecast(curves(one), "cases") for one in (table, spoiled))
    assert bent.surprises().empty
    for level in (0.1, 0.5, 0.9):
        np.testing.assert_allclose(at_level(bent, level), at_level(clean, level), rtol=0.2)


def test_a_predictor_that_leads_helps_even_when_it_is_reported_late():
    rng = np.random.default_rng(0)
    means = 300 * np.exp(np.cumsum(rng.normal(0, 0.15, (25, 67)), axis=1))
    table, leading = counts(means[:, :60]), counts(means[:, 3:63], seed=1)
    late = leading.iloc[1:, :-1].reindex(table.index)
    alone, helped, with_late = (
        error(forecast(curves(table, tests=x), "cases", names, horizon=2), means[:, 60:62])
        for x, names in ((leading, []), (leading, ["tests"]), (late, ["tests"]))
    )
    assert max(helped, with_late) < 0.8 * alone


def test_odd_newest_values_are_named_and_lean_little_on_the_forecast():
    table = counts(wave_means(30))
    clean = forecast(curves(table), "cases")
    assert clean.surprises().empty
    table.iloc[:3, -1] *= [3, 0, 0.2]
    ahead = forecast(curves(table.round()), "cases")
    found = ahead.surprises()
    assert found["subject"].tolist()[0] == "area 1"
    assert set(found["subject"]) == {"area 0", "area 1", "area 2"}
    assert not found["observed"].between(found["lower"], found["upper"]).any()
    np.testing.assert_allclose(at_level(ahead), at_level(clean), rtol=0.35)
    assert "surprise" in ahead.plot("area 1").caption
    assert "surprise" not in ahead.plot("area 5").caption


def test_a_week_that_is_incomplete_everywhere_is_named_everywhere():
    table = counts(wave_means())
    table.iloc[:, -1] //= 5
    assert len(forecast(curves(table), "cases").surprises()) == len(table)


def test_running_totals_are_differenced_when_asked_and_never_summed():
    days = counts(wave_means(6, 140, period=150), "D")
    totals, increases = curves(days.cumsum(axis=1)), Preparation({"cases": Steps(daily=True)})
    pd.testing.assert_frame_equal(
        forecast(totals, "cases", preparation=increases).quantiles(),
        forecast(curves(days.iloc[:, 1:]), "cases").quantiles(),
    )
    with pytest.raises(InputError, match="running total"):
        forecast(totals, "cases", weekly=True)


@pytest.mark.parametrize("value", [0.0, 7.0, -2.5])
@pytest.mark.parametrize("shape", [(1, 2), (1, 40), (12, 40)])
def test_a_constant_stays_constant(value, shape):
    ahead = forecast(curves(dated(np.full(shape, value))), "cases")
    np.testing.assert_allclose(at_level(ahead), value, atol=1e-3)
    assert ahead.surprises().empty


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"response": "case"}, "cases"),
        ({"response": "size"}, "size"),
        ({"predictors": ["rain"]}, "rain"),
        ({"exposure": "size"}, "size"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 1.5}, "horizon"),
        ({"weekly": "someday"}, "saturday"),
        ({"weekly": True}, "day"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    table = counts(wave_means(3, 30), "MS")
    data = Curves({"cases": table}, pd.DataFrame({"size": "large"}, table.index))
    with pytest.raises(InputError, match=named):
        forecast(data, **{"response": "cases"} | arguments)


def test_influenza_week_of_texas_set_to_zero(shared):
    table = pd.read_csv(shared("data/flu/admissions-to-2025-01-11.csv"))
    table = table[table["date"] <= "2025-01-04"]
    table.loc[(table["state"] == "Texas") & (table["date"] == "2025-01-04"), "admissions"] = 0
    ahead = forecast(table, "admissions", exposure="population")
    assert ahead.surprises()["subject"][0] == "Texas"
    assert at_level(ahead).loc["Texas", 1] > 1000
