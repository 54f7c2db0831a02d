"""What `method="auto"` says of a planted delay, on awkward data too."""

import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

from benchmarks.panels import load_panel
from benchmarks.planted import gamma_kernel, lagged, plant_delay
from rfq_core import FunctionOnFunctionRegression
from rfq_core.datasets.epidemic import simulate_delay

DAYS = pd.date_range("2021-01-01", periods=70)
KERNEL = gamma_kernel(6.0, 20)  # half has arrived by day 5.7


def curves(rng, n=40):
    return 3 * gaussian_filter1d(rng.normal(size=(n, len(DAYS))), 2)


def dated(values):
    return pd.DataFrame(values, columns=DAYS)


def auto(**parameters):
    return FunctionOnFunctionRegression("auto", **parameters)


@pytest.mark.parametrize("shared_error", [False, True])
def test_finds_a_delay_planted_in_real_curves(shared, shared_error):
    shared("data/panels/spain.npz")
    planted = plant_delay(load_panel("spain"), 0, shared_error=shared_error)
    model = auto().fit(planted.panel.X, planted.panel.y)
    total, delay = model.lag_summary(planted.driver)["estimate"]
    assert total == pytest.approx(1, abs=0.1)
    assert delay == pytest.approx(planted.delay, abs=1.5)


def test_lags_are_in_days_where_weekends_are_missing():
    rng = np.random.default_rng(0)
    x = curves(rng)
    y = lagged(x, KERNEL) + rng.normal(0, 0.1, x.shape)
    open_days = DAYS[DAYS.day_of_week < 5]
    model = auto().fit({"x": dated(x)[open_days]}, dated(y)[open_days])
    lags = model.lag_effect("x").index.tolist()
    assert lags == list(range(len(lags)))
    assert KERNEL[: len(lags)].sum() > 0.99
    assert model.lag_summary("x")["estimate"].tolist() == pytest.approx([1, 5.7], rel=0.06)


@pytest.mark.parametrize("family", ["gaussian", "count"])
def test_gaps_scalars_and_groups_together(family):
    rng = np.random.default_rng(1)
    x, age = curves(rng), rng.normal(size=40)
    truth = 3 + 0.5 * lagged(x, KERNEL) + 0.3 * age[:, None]
    y = rng.poisson(np.exp(truth)) if family == "count" else rng.normal(truth, 0.2)
    X = {"x": dated(x).mask(rng.random(x.shape) < 0.05), "age": age}
    y = dated(y).mask(rng.random(x.shape) < 0.2)
    model = auto(family=family).fit(X, y, groups=np.arange(40) // 2)
    assert model.lagged_ == ["x"]
    assert model.lag_summary("x")["estimate"].tolist() == pytest.approx([0.5, 5.7], rel=0.1)
    assert model.coefficient_surface("age").mean() == pytest.approx(0.3, abs=0.03)


def test_copies_in_a_group_do_not_narrow_the_interval():
    rng = np.random.default_rng(2)
    x = curves(rng, 20)
    y = lagged(x, KERNEL) + 0.3 * curves(rng, 20)

    def width(copies, groups):
        rows = np.repeat(np.arange(20), copies)
        model = auto(terms="main", lags="auto")
        model.fit({"x": dated(x[rows])}, dated(y[rows]), groups=rows if groups else None)
        return np.ptp(model.lag_summary("x").loc["total"])

    assert width(4, groups=True) > 0.9 * width(1, groups=False)
    assert width(4, groups=True) > 1.1 * width(4, groups=False)


@pytest.mark.parametrize("past_only", [False, True])
def test_effects_of_values_from_before_the_window_are_not_taken_for_a_change(past_only):
    for seed in range(3):
        model = auto(past_only=past_only).fit(*simulate_delay(delay=18, random_state=seed))
        total = model.lag_summary("cases").loc["total"]
        change = model.effect_change("cases").loc["change"]
        assert 0.8 < total["lower"] <= 1 <= total["upper"] < 1.2
        assert change["lower"] <= 0 <= change["upper"]


def test_says_when_an_effect_fades():
    rng = np.random.default_rng(3)
    x = curves(rng)
    y = lagged(x, KERNEL) * np.linspace(1.5, 0.5, len(DAYS)) + rng.normal(0, 0.2, x.shape)
    change = auto().fit({"x": dated(x)}, dated(y)).effect_change("x")
    assert change["estimate"].tolist() == pytest.approx([4 / 3, 2 / 3, -2 / 3], abs=0.12)
    assert change.loc["change", "upper"] < 0


@pytest.mark.parametrize("family", ["gaussian", "count"])
@pytest.mark.parametrize("times", [np.arange(4.0), np.linspace(0, 1, 60) ** 6], ids=len)
def test_eight_subjects_on_a_short_or_crowded_grid_get_a_fit(times, family):
    rng = np.random.default_rng(4)
    x = rng.normal(size=(8, len(times)))
    X, y = ({"x": pd.DataFrame(x, columns=times)}, rng.poisson(5 * np.exp(x)))
    model = auto(family=family, lags=[0, 1], terms="full").fit(X, pd.DataFrame(y, columns=times))
    assert np.isfinite(model.predict(X)).all(axis=None)
    assert np.isfinite(model.lag_effect("x")).all(axis=None)
