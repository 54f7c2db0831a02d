"""`method="auto"` and its findings against known truth, beyond daily deaths that follow cases."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

from benchmarks.battery import battery
from benchmarks.hard_cases import FAULTS, TOTAL, late_effect, late_slope, total_of, with_fault
from benchmarks.planted import gamma_kernel, half_way, lagged
from rfq_core import FunctionOnFunctionRegression, InputError, Preparation, analyse
from rfq_core.data.curves import Curves

DAYS = pd.date_range("2021-01-04", periods=80)


def sample(response, times=DAYS, seed=0):
    """Tables `x` and `y`, cut from the middle of longer curves on which `response` acts."""
    rng = np.random.default_rng(seed)
    x = gaussian_filter1d(rng.normal(size=(40, len(times) + 60)), 1.5)
    x /= x.std()
    y = response(x) + rng.normal(0, 0.3, (40, 1)) + rng.normal(0, 0.2, x.shape)
    subjects = [f"s{number}" for number in range(40)]
    return {k: pd.DataFrame(v[:, 40:-20], subjects, times) for k, v in {"x": x, "y": y}.items()}


def answers(tables):
    result = analyse(Curves(tables), "y", ["x"], method="auto")
    return result.model, result.findings().set_index("question")


def test_a_small_part_of_the_battery_is_right_or_silent():
    table = battery(range(20))
    shares = table["outcome"].value_counts(normalize=True)
    assert shares.get("wrong", 0) <= 0.1
    assert shares["right"] >= 0.65
    assert table["covered"].mean() >= 0.8


@pytest.mark.parametrize("fault", FAULTS)
def test_a_total_is_unbiased_under(fault):
    family = "count" if fault == "rare counts" else "gaussian"
    found = pd.DataFrame([total_of(with_fault(fault, seed), family=family) for seed in range(5)])
    assert found["effect"].median() == pytest.approx(TOTAL, abs=0.1)
    assert ((found["lower"] <= TOTAL) & (found["upper"] >= TOTAL)).sum() >= 3


@pytest.mark.parametrize("method", ["auto", "refined", "tau", "classical"])
def test_subjects_that_lack_the_days_of_an_effect_do_not_dilute_it(method):
    whole, holed = (late_slope(panel, method) for panel in late_effect(0))
    assert whole == pytest.approx(1, abs=0.1)
    assert holed == pytest.approx(whole, abs=0.1)


def test_tau_refuses_a_policy_in_a_minority_and_names_a_method_that_fits_it():
    with pytest.raises(InputError, match='method="auto"'):
        total_of(with_fault("a treated third", 0), "tau")


def test_an_effect_at_lag_0_is_found_at_lag_0():
    model, found = answers(sample(lambda x: 0.5 * x))
    by_lag = model.lag_effect("x")["effect"]
    assert found["verdict"].tolist() == ["rises", "same time"]
    assert by_lag[0] == pytest.approx(0.5, abs=0.1)
    assert by_lag.iloc[1:].abs().max() < 0.1


def test_a_response_that_moves_first_leads_and_is_not_driven():
    _, found = answers(sample(lambda x: 0.5 * np.roll(x, -6, axis=1)))
    assert found["verdict"].tolist() == ["unclear", "leads"]
    assert found.loc["timing", "estimate"] == pytest.approx(-6, abs=1)


@pytest.mark.parametrize(("spacing", "days"), [("h", 1 / 24), ("7D", 7), ("YS", 365.25)])
def test_a_rise_after_ten_steps_is_timed_in_days_on_any_grid(spacing, days):
    kernel, times = gamma_kernel(10, 30), pd.date_range("1950-01-01", periods=60, freq=spacing)
    model, found = answers(sample(lambda x: 0.5 * lagged(x, kernel), times))
    assert found["verdict"].tolist() == ["rises", "follows"]
    assert found.loc["timing", "estimate"] == pytest.approx(half_way(kernel) * days, rel=0.15)
    assert model.lag_summary("x").loc["total", "estimate"] == pytest.approx(0.5, abs=0.08)


def test_a_u_goes_both_ways():
    model, found = answers(sample(lambda x: lagged(np.hypot(0.5, x - 0.3), gamma_kernel(3, 12))))
    at = np.linspace(-1.5, 1.8, 12)
    curve = model.exposure_response("x", at, 0.3)["effect"]
    assert found["verdict"].tolist() == ["both ways", "follows"]
    assert curve.to_numpy() == pytest.approx(np.hypot(0.5, at - 0.3) - 0.5, abs=0.2)
    for end in at[[0, -1]]:
        move = {"at": end, "reference": 0.3}
        totals = (
            model.lag_effect("x", **move)["effect"].sum(),
            model.cumulative_effect("x", **move)["effect"].iloc[-1],
            model.lag_summary("x", **move).loc["total", "estimate"],
        )
        assert totals == pytest.approx([curve[end]] * 3, abs=1e-6)


def test_londons_heat_and_cold_are_those_of_dlnm(shared):
    theirs = json.loads(shared("reference/dlnm-london.json").read_text())
    path, turn = shared("data/london.csv"), theirs["minimum"]
    by_year = Preparation(split="year")
    result = analyse(path, "death", ["tmean"], preparation=by_year, method="auto", family="count")
    model, ends = result.model, theirs["rate_ratios"][:2]
    curve = model.exposure_response("tmean", np.arange(0, 26, 0.25))["effect"]
    assert curve.idxmin() == pytest.approx(turn, abs=2)
    ours = model.exposure_response("tmean", [end["tmean"] for end in ends], turn)["effect"]
    assert ours.to_numpy() == pytest.approx(np.log([end["estimate"] for end in ends]), rel=1 / 3)
    cold, heat = (model.lag_summary("tmean", at=at, reference=turn) for at in (0.4, 23.7))
    assert heat.loc["delay", "estimate"] < cold.loc["delay", "estimate"]
    assert result.findings()["verdict"][0] == "both ways"


def test_bends_and_products_do_not_run_away_beyond_the_training_range():
    x, z = (sample(np.zeros_like, seed=seed)["x"] for seed in (1, 2))
    y = 0.4 * x**2 + 0.3 * x * z + sample(np.zeros_like)["y"]
    model = FunctionOnFunctionRegression("auto").fit({"x": x, "z": z}, y)
    far, further = (model.predict_terms({"x": x + by, "z": z + by}) for by in (20, 2000))
    for term in ("x", "x"), ("x", "z"):
        assert np.array(further[term]) == pytest.approx(np.array(far[term]), abs=1e-6)
        assert np.abs(far[term]).max(axis=None) < np.ptp(y.to_numpy())


@pytest.mark.parametrize("form", ["an entry", "a longer grid"])
def test_values_from_before_the_window_explain_its_first_days(form):
    kernel = gamma_kernel(8, 20)
    tables = sample(lambda x: 2 * lagged(x, kernel))
    x, y = tables["x"], tables["y"].iloc[:, 20:]

    def early_error(X):
        errors = y - FunctionOnFunctionRegression("auto").fit(X, y).predict(X)
        return errors.sub(errors.mean(axis=1), axis=0).iloc[:, :8].to_numpy().std()

    entries = {"x": x.iloc[:, 20:], "x before the window": x.iloc[:, :20]}
    assert early_error(entries if form == "an entry" else {"x": x}) < 0.25  # the noise is 0.2
    assert early_error({"x": x.iloc[:, 20:]}) > 0.5


@pytest.mark.parametrize("method", ["auto", "refined", "tau", "classical"])
def test_a_score_is_over_the_observed_values_alone(method):
    tables = sample(lambda x: 0.5 * x)
    X = {"x": tables["x"]}
    model = FunctionOnFunctionRegression(method, terms="main").fit(X, tables["y"])
    perfect = model.predict(X)
    perfect.iloc[::2, 30:] = np.nan
    assert model.score(X, perfect) == pytest.approx(1, abs=1e-9)


def test_a_trend_for_each_subject_removes_a_slow_confounder():
    tables = sample(lambda x: 0.5 * lagged(x, gamma_kernel(3, 12)))
    slow = np.random.default_rng(1).normal(size=(40, 1)) * np.cos(np.linspace(0, np.pi, 80))
    X, y = {"x": tables["x"] + slow}, tables["y"] + 1.5 * slow
    without, with_trend = (
        FunctionOnFunctionRegression("auto", trend=trend).fit(X, y).exposure_response("x", 1, 0)
        for trend in (False, True)
    )
    assert with_trend["effect"].item() == pytest.approx(0.5, abs=0.1)
    assert abs(without["effect"].item() - 0.5) > 0.15


def test_a_curve_as_exposure_is_not_taken_for_an_effect():
    tables = sample(np.zeros_like)
    x = tables["x"]
    people = 1000 * np.exp(0.5 * x)
    means = 0.02 * people * np.exp(0.3 * x)
    y = pd.DataFrame(np.random.default_rng(1).poisson(means), x.index, x.columns)
    X = {"x": x, "people": people}
    model = FunctionOnFunctionRegression("auto", family="count", exposure="people").fit(X, y)
    assert model.exposure_response("x", 1, 0)["effect"].item() == pytest.approx(0.3, abs=0.05)
    assert np.abs(model.predict(X) / means - 1).mean(axis=None) < 0.08
    doubled = model.predict({"x": x, "people": 2 * people}) / model.predict(X)
    assert doubled.to_numpy() == pytest.approx(2)
