import numpy as np
import pandas as pd
import pytest

from rfq_core import Steps
from rfq_core.analysis.suggest import suggest_settings
from rfq_core.data.curves import Curves
from rfq_core.datasets.dataset import Dataset

DATES = pd.date_range("2021-01-01", periods=60)


def counts(seed):
    rng = np.random.default_rng(seed)
    values = rng.poisson(rng.lognormal(3, 1.5, (20, 1)), (20, 60))
    return pd.DataFrame(values, [f"s{i}" for i in range(20)], DATES, float)


def suggested(**variables):
    return suggest_settings(Dataset(Curves(variables), "Simulated"))


def test_deaths_are_explained_by_what_does_not_restate_them():
    cases = counts(0)
    settings = suggested(
        total=cases.cumsum(axis=1),
        cases=cases,
        logged=np.log1p(cases),
        monthly=cases.T.resample("30D").mean().T,
        constant=cases * 0,
        deaths=counts(1),
        deaths_probable=counts(2),
        tests=counts(3).cumsum(axis=1),
        humidity=counts(4) / 7,
    )
    assert settings.names == ("deaths", "cases", "humidity", "tests")
    log_counts = {"negatives": "zero", "smooth": 7, "transform": "log"}
    assert settings.preparation.steps == {
        "deaths": Steps(**log_counts),
        "cases": Steps(**log_counts),
        "tests": Steps(daily=True, **log_counts),
    }


def test_the_window_starts_when_most_subjects_report():
    late = counts(0)
    late.iloc[5:, :12] = np.nan
    preparation = suggested(y=counts(1), x=late).preparation
    assert (preparation.start, preparation.end) == ("2021-01-13", None)


def test_growth_curves_are_not_taken_for_running_totals():
    heights = counts(0).cumsum(axis=1).set_axis(np.arange(60.0), axis=1)
    assert suggested(y=heights, x=heights.iloc[:, ::2]).preparation.steps == {}


@pytest.mark.parametrize("table", [counts(0), counts(0) * np.nan, counts(0).iloc[:1, :1]])
def test_any_single_variable_gets_a_suggestion(table):
    assert suggested(only=table).names == ("only",)
