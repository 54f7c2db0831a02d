"""However counts are published, preparation neither invents nor loses an event."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rfq_core import Preparation, Steps, prepare, read_curves
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import INTERPOLATED, OBSERVED

DAYS = pd.date_range("2031-01-07", periods=140)  # from a Tuesday to a Monday


def true_counts(rng, level, n_subjects=12):
    waves = np.sin(np.arange(140) / 20 + rng.uniform(0, 6, (n_subjects, 1)))
    means = level * np.exp(waves + rng.normal(0, 0.5, (n_subjects, 1)))
    counts = rng.poisson(means * rng.gamma(25, 1 / 25, means.shape))
    return pd.DataFrame(counts, [f"Town {at}" for at in range(n_subjects)], DAYS, float)


def batched(truth, reporting):
    """Each report holds everything since the one before."""
    totals = truth.cumsum(axis=1).where(np.broadcast_to(reporting, truth.shape))
    return totals - totals.ffill(axis=1).shift(axis=1).fillna(0)


def as_rows(table):
    return table.stack().rename_axis(["town", "date"]).rename("cases").reset_index()


SCHEDULES = {
    "weekdays": DAYS.day_of_week < 5,
    "weekly from the middle": (np.arange(140) < 56) | (DAYS.day_of_week == 0),
    "three days a week": DAYS.day_of_week.isin([0, 2, 4]),
    "half on weekdays": (DAYS.day_of_week < 5) | (np.arange(12)[:, None] < 6),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_batches_keep_their_total_and_are_data(schedule, seed):
    rng = np.random.default_rng(seed)
    truth = true_counts(rng, [2, 20, 500][seed])
    reports = batched(truth, SCHEDULES[schedule])
    for rows in (as_rows(reports), as_rows(reports).dropna()):
        done = prepare(read_curves(rows), Preparation())
        assert done["cases"].sum(axis=1).to_dict() == truth.sum(axis=1).to_dict()
        assert (done.gaps["cases"] == OBSERVED).all(axis=None)
        assert_allclose(done["cases"].iloc[:, -14:].sum(axis=1), truth.iloc[:, -14:].sum(axis=1))
    totals = as_rows(truth.cumsum(axis=1).where(reports.notna())).dropna()
    done = prepare(read_curves(totals), Preparation({"cases": Steps(daily=True)}))
    later = truth[done["cases"].columns]
    assert_allclose(done["cases"].sum(axis=1), later.sum(axis=1))
    assert done["cases"].shape[1] >= 138


@pytest.mark.parametrize("level", [0.5, 5, 500])
def test_lost_days_are_not_taken_for_batches(level):
    rng = np.random.default_rng(3)
    truth = true_counts(rng, level)
    for seen in (rng.random(truth.shape) > 0.2, np.broadcast_to(DAYS.day_of_week < 5, truth.shape)):
        seen = seen | np.isin(np.arange(140), [0, 139])
        done = prepare(Curves({"x": truth.where(seen)}), Preparation())
        assert_allclose(done["x"].to_numpy()[seen], truth.to_numpy()[seen])
        assert (done.gaps["x"].to_numpy()[~seen] == INTERPOLATED).all()


def test_an_outage_among_batches_stays_a_gap_and_the_user_may_overrule():
    reports = batched(true_counts(np.random.default_rng(0), 50), SCHEDULES["weekdays"])
    reports.iloc[0, 30:57] = np.nan
    curves = Curves({"x": reports})
    assert prepare(curves, Preparation())["x"].isna().sum(axis=None) == 27
    bridged = prepare(curves, Preparation({"x": Steps(batches="gaps")}))["x"]
    assert bridged.sum(axis=None) > 1.3 * reports.sum(axis=None)
    weekly = Curves({"x": pd.DataFrame([([np.nan] * 6 + [14.0]) * 20], ["a"], DAYS)})
    assert (prepare(weekly, Preparation({"x": Steps(batches="spread")}))["x"] == 2).all(axis=None)


@pytest.mark.parametrize("steps", [Steps(), Steps(smooth=7, transform="log")])
def test_less_loss_never_costs_more_subjects(steps):
    rng = np.random.default_rng(0)
    truth, luck = true_counts(rng, 20, 40), rng.random((40, 140))
    for loss in (0.3, 0.45, 0.49, 0.52, 0.6):
        done = prepare(Curves({"x": truth.where(luck > loss)}), Preparation({"x": steps}))
        assert len(done.subjects) == 40
