from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from benchmarks.episodes import US_EXAMPLES, is_among, share_of_days
from rfq_core import Preparation, Steps, Threshold, read_curves
from rfq_core.analysis.episodes import departures, find_episodes, without_episodes
from rfq_core.analysis.episodes.scale import are_counts
from rfq_core.analysis.episodes.search import search
from rfq_core.analysis.run import run
from rfq_core.data.curves import Curves
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import simulate_epidemic
from rfq_core.datasets.examples import EPIDEMIC_SETTINGS, US_SETTINGS
from rfq_core.model.settings import ModelSettings, Settings
from rfq_core.storage import saved

DAYS = pd.date_range("2021-01-04", periods=168)
NAMES = [f"s{number}" for number in range(30)]
WEEKDAYS = np.resize([1.3, 1.2, 1.2, 1.1, 1.1, 0.6, 0.5], len(DAYS))
QUICK = ModelSettings("classical", terms="main", k_y=2, k_x=2)
LOG = Steps(negatives="zero", smooth=7, transform="log")


def waves(rng, n=30):
    wave = np.exp(-0.5 * ((np.arange(len(DAYS)) - 90) / 30) ** 2)
    return np.exp(rng.uniform(-0.5, 0.5, (n, 1)) + rng.uniform(0.5, 1, (n, 1)) * wave)


def analysed(y, x, steps=None, times=DAYS, **choices):
    tables = {name: pd.DataFrame(v, NAMES, times, float) for name, v in {"y": y, "x": x}.items()}
    people = pd.DataFrame({"people": np.linspace(1e5, 9e5, len(NAMES))}, NAMES)
    steps = steps or Steps()
    alike = Steps(per_100k=steps.per_100k, weekly=steps.weekly, transform=steps.transform)
    preparation = Preparation({"y": steps, "x": alike}, population="people", **choices)
    return run(
        Dataset(Curves(tables, people), "made up"), Settings("y", ("x",), preparation, QUICK)
    )


@pytest.fixture
def counts():
    """Daily counts with a weekday pattern, their mean, and one fault in each of s1 to s3."""
    rng = np.random.default_rng(0)
    mean = 60 * waves(rng)
    y = rng.poisson(mean * WEEKDAYS).astype(float)
    y[1, 100:102] += 900
    y[2, 50] = -40
    y[3, 70:75] = 0
    return y, mean


FAULTS = {
    ("s1", 100, 101, "backlog"),
    ("s2", 50, 50, "correction"),
    ("s3", 70, 74, "missing reports"),
}


def places(episodes, times=DAYS):
    return {
        (row.subject, times.get_loc(row.start), times.get_loc(row.end), row.kind)
        for row in episodes.itertuples()
    }


@pytest.mark.parametrize(
    "steps",
    [
        Steps(),
        LOG,
        replace(LOG, trailing=True, per_100k=True),
        replace(LOG, daily=True),
        Steps(negatives="spread", spread_spikes=True, weekly=True, transform="sqrt"),
    ],
    ids=lambda steps: "; ".join(steps.describe()),
)
def test_faults_are_found_in_the_units_of_the_file_whatever_the_steps(counts, steps):
    y, mean = counts
    found = find_episodes(analysed(y.cumsum(axis=1) if steps.daily else y, mean, steps))
    assert places(found.head(3)) == FAULTS
    assert found["score"].is_monotonic_decreasing
    assert len(found) <= 5
    backlog = found.set_index("subject").loc["s1"]
    assert backlog["observed"] == y[1, 100:102].sum()
    assert backlog["expected"] == pytest.approx((mean * WEEKDAYS)[1, 100:102].sum(), rel=0.2)


def test_a_running_total_that_was_fitted_as_it_is_is_judged_by_its_increases(counts):
    y, mean = counts
    assert places(find_episodes(analysed(y.cumsum(axis=1), mean.cumsum(axis=1)))) >= FAULTS


def test_weeks_at_another_level_are_a_slow_drift(counts):
    y, mean = counts
    y[4, 20:60] = np.round(1.8 * y[4, 20:60])
    drift = find_episodes(analysed(y, mean, LOG)).query("subject == 's4'").iloc[0]
    assert drift["kind"] == "slow drift"
    assert_allclose(DAYS.get_indexer([drift["start"], drift["end"]]), [20, 59], atol=4)
    assert drift["observed"] / drift["expected"] == pytest.approx(1.8, abs=0.25)


def test_measurements_have_spikes_and_dips_with_mean_values_and_gaps_are_neither():
    rng = np.random.default_rng(1)
    x, times = 20 * np.log(waves(rng)) - 8, pd.Index(np.linspace(0, 1, len(DAYS)))
    y = x + rng.normal(size=x.shape)
    y[5, 30:33] += 12
    y[6, 167] -= 12
    y[7, 40:80] = np.nan
    result = analysed(y, x, times=times)
    found = departures(result)
    assert places(found.episodes, times) == {("s5", 30, 32, "spike"), ("s6", 167, 167, "dip")}
    first = found.episodes.iloc[0]
    assert_allclose(
        first[["observed", "expected"]].tolist(), [y[5, 30:33].mean(), x[5, 31]], atol=1
    )
    assert (found.scores.isna().to_numpy() == np.isnan(y)).all()
    assert found.scores.iloc[5, 31] == first["score"]
    assert found.scores.iloc[6, 167] < -found.least_score


@pytest.mark.parametrize("threshold", [None, Threshold("x", 500, running_total=True, length=130)])
def test_a_refit_does_without_the_episodes_and_survives_saving(counts, threshold):
    y, mean = counts
    first = analysed(y.cumsum(axis=1), mean, replace(LOG, daily=True), threshold=threshold)
    again = run(first.dataset, without_episodes(first, find_episodes(first).head(3)))
    blanked = {(b.subject, b.start, b.end) for b in again.settings.preparation.blank}
    assert blanked == {(s, str(DAYS[a].date()), str(DAYS[b].date())) for s, a, b, _ in FAULTS}
    assert again.y.loc["s1"].max() < first.y.loc["s1"].max() - 0.8
    assert not {"s1", "s2", "s3"} & set(find_episodes(again)["subject"])
    reopened = saved.from_bytes(saved.to_bytes(again))
    assert reopened.settings == again.settings
    assert_allclose(departures(reopened).scores, departures(again).scores)


@pytest.mark.parametrize(
    "report",
    [
        lambda rng, mean: rng.poisson(0.1 * mean),
        lambda rng, mean: rng.poisson(50 * mean * WEEKDAYS * rng.gamma(4, 1 / 4, mean.shape)),
        lambda rng, mean: rng.poisson(50 * mean * (WEEKDAYS == 1.3) * 7),
        lambda rng, mean: rng.poisson(0.2 * mean) / rng.uniform(1, 50, (len(mean), 1)),
        lambda rng, mean: np.where(rng.random(mean.shape) < 0.05, rng.normal(mean - 2), np.nan),
    ],
    ids=["rare", "overdispersed", "weekly reports", "rare rates", "sparse"],
)
def test_ordinary_noise_makes_under_one_episode_for_ten_subjects(report):
    rng = np.random.default_rng(2)
    mean = waves(rng, 200)
    observed = report(rng, mean).astype(float)
    fitted = mean * np.nanmean(observed, axis=1, keepdims=True) / mean.mean(axis=1, keepdims=True)
    assert len(search(observed, fitted, cycle=7).stretches) < 20


@pytest.mark.parametrize(("held_back", "kind"), [(False, "spike"), (True, "backlog")])
def test_an_excess_is_a_backlog_only_if_the_days_before_it_lack_it(held_back, kind):
    rng = np.random.default_rng(3)
    mean = 60 * waves(rng)
    y = rng.poisson(mean).astype(float)
    y[1, 100] += y[1, 94:100].sum()
    y[1, 94:100] *= not held_back
    found = find_episodes(analysed(y, mean))
    assert is_among(found, "s1", DAYS[100], kind)


def test_londons_heatwave_is_no_backlog(shared):
    days = pd.read_csv(shared("data/london.csv")).query("yday <= 365")
    years = {
        name: days.pivot(index="year", columns="yday", values=name).astype(float).rename(str)
        for name in ("death", "tmean")
    }
    result = run(Dataset(Curves(years), "London"), Settings("death", ("tmean",), model=QUICK))
    found = find_episodes(result)
    assert is_among(found, "2003", 223, "spike")
    assert not set(found["kind"]) & {"backlog", "missing reports"}


@pytest.mark.parametrize(
    ("name", "persistence", "summed"),
    [("y", 0.0, True), ("y", 0.95, False), ("deaths", 0.95, True), ("blood pressure", 0.0, False)],
)
def test_only_new_events_are_summed(name, persistence, summed):
    noise = lfilter([1], [1, -persistence], np.random.default_rng(4).normal(0, 10, (30, 168)))
    assert are_counts(np.round(150 + noise), name) == summed


@pytest.mark.parametrize("n_subjects", [8, 11, 15])
def test_a_few_clean_subjects_have_no_episode(n_subjects):
    curves = simulate_epidemic(n_subjects, n_backlogs=0, random_state=n_subjects).curves
    assert find_episodes(run(Dataset(curves, "clean"), EPIDEMIC_SETTINGS)).empty


def test_the_unit_of_measurement_does_not_matter(counts):
    y, mean = counts
    plain, tiny = (search(y * unit, mean * unit, cycle=7) for unit in (1.001, 1e-9))
    assert_allclose(tiny.scores, plain.scores, atol=1e-3)


VALUES = st.sampled_from([0.0, 0.0, 1.0, 3.0, -2.0, 0.5, 1e12, 1e-12, np.nan])


@pytest.mark.filterwarnings("error")
@settings(max_examples=80, derandomize=True, deadline=None)
@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=60), elements=VALUES),
    st.sampled_from([0.0, 2.0, -5.0]),
    st.sampled_from([1, 7, 24]),
)
def test_any_values_give_finite_scores_and_stretches_of_known_values(observed, level, cycle):
    found = search(observed, np.full(observed.shape, level), cycle)
    known = ~np.isnan(observed)
    assert np.isfinite(found.scores[known]).all()
    assert np.isfinite(found.expected[known]).all()
    for stretch in found.stretches:
        assert known[stretch.cells][[0, -1]].all()


def test_the_known_faults_of_the_us_data_are_among_the_first(shared):
    result = run(Dataset(read_curves(shared("data/us-states-history.csv")), "US"), US_SETTINGS)
    first = find_episodes(result).head(50)
    assert [example for example in US_EXAMPLES if not is_among(first, *example)] == []
    assert share_of_days(first, result) <= 0.04
    assert (
        first.set_index(["subject", "kind"]).sort_index().loc[("OH", "backlog"), "observed"].max()
        == 4484
    )
