import numpy as np
import pandas as pd
import pytest
from scipy.ndimage import gaussian_filter1d

from rfq_core import InputError, Steps, read_curves
from rfq_core.analysis.run import prepare_for, require_predictors, run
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


def waves(seed, n_days=90):
    """Expected counts that rise and fall, from 20 days before the file begins."""
    rng = np.random.default_rng(seed)
    levels = gaussian_filter1d(rng.normal(size=(20, n_days + 20)), 4) * 3
    return np.exp(levels + rng.normal(5, 0.7, (20, 1)))


def seen(expected, delay=0, seed=0):
    values = np.random.default_rng(seed).poisson(expected[:, 20 - delay : -delay or None])
    days = pd.date_range("2021-01-01", periods=values.shape[1])
    return pd.DataFrame(values, [f"s{i}" for i in range(20)], days, float)


def test_deaths_are_explained_by_what_does_not_restate_them():
    cases = seen(waves(0))
    settings = suggested(
        total=cases.cumsum(axis=1),
        humidity=seen(np.full((20, 110), 400)) / 7,
        cases=cases,
        logged=np.log1p(cases),
        monthly=cases.T.resample("9D").mean().T,
        constant=cases * 0,
        deaths=seen(waves(0) / 10, 8),
        deaths_probable=seen(waves(0) / 40, 8, seed=1),
        tests=seen(waves(3) * 9).cumsum(axis=1),
        funerals=seen(waves(0) / 5, 16),
    )
    assert settings.names == ("deaths", "cases", "humidity", "tests")
    log_counts = {"negatives": "zero", "smooth": 7, "transform": "log"}
    assert settings.preparation.steps == {
        "deaths": Steps(**log_counts),
        "cases": Steps(**log_counts),
        "tests": Steps(daily=True, **log_counts),
    }


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("names", [("a", "b"), ("deaths", "cases")])
def test_the_variable_that_follows_is_the_response_whatever_its_name_size_and_place(names, seed):
    first, second = names
    tables = {first: seen(waves(seed)), second: seen(waves(seed) * [0.1, 5][seed % 2], 7, seed=9)}
    tables = dict(sorted(tables.items(), reverse=seed > 1))
    assert suggested(**tables).names == (second, first)


def test_a_count_of_reporting_sites_plays_no_part():
    rng = np.random.default_rng(0)
    sites = seen(waves(0)) * 0 + rng.integers(3, 15, (20, 1)) - (rng.random((20, 90)) < 0.1)
    assert suggested(a=sites, b=seen(waves(0), 6), c=seen(waves(0) / 5)).names == ("b", "c")


@pytest.mark.parametrize("form", [lambda table: table, lambda table: table.cumsum(axis=1)])
def test_a_revision_is_no_second_measure(form):
    final = seen(waves(0))
    early = final * 0 + np.random.default_rng(1).binomial(final.astype(int), 0.7)
    assert suggested(a=early, b=form(final)).predictors == ()


def test_a_rate_beside_logged_counts_is_logged_and_a_temperature_is_not():
    rate, warmth = seen(waves(0)) / 370, np.log1p(seen(waves(1))) * 6 - 13
    settings = suggested(a=seen(waves(0) / 10, 7), b=rate, c=warmth.clip(lower=0.5))
    assert settings.names == ("a", "b", "c")
    assert {n: s.transform for n, s in settings.preparation.steps.items()} == dict.fromkeys(
        "ab", "log"
    )


def test_a_running_total_that_starts_later_stays_on_the_grid_of_the_other():
    total = seen(waves(0) / 10, 10).cumsum(axis=1)
    total.iloc[:, :15] = np.nan
    dataset = Dataset(Curves({"a": seen(waves(0)), "b": total}), "Simulated")
    prepared = prepare_for(dataset, suggest_settings(dataset))
    assert list(prepared["a"].columns) == list(prepared["b"].columns) == list(total.columns[16:])


def test_late_subjects_and_short_predictors_leave_most_of_the_file_in_the_window():
    tables = {"a": seen(waves(0) / 10, 7), "b": seen(waves(0)), "c": seen(waves(1)).iloc[:, 40:]}
    for name in "ab":
        tables[name].iloc[:4, :60] = np.nan
    settings = suggested(**tables)
    assert (settings.names, settings.preparation.start) == (("a", "b"), None)


def test_london_is_suggested_as_death_on_temperature_by_year(shared):
    settings = suggest_settings(Dataset(read_curves(shared("data/london.csv")), "London"))
    assert settings.names == ("death", "tmean")
    assert (settings.preparation.split, settings.model.trend) == ("year", True)
    assert settings.model.counts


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


def test_a_running_total_is_no_second_measure_whatever_it_is_called():
    deaths = counts(0)
    settings = suggested(deaths=deaths, so_far=deaths.cumsum(axis=1))
    assert settings.names == ("deaths",)
    with pytest.raises(InputError, match="second measure"):
        require_predictors(settings)


def test_a_share_is_not_explained_by_its_numerator_nor_by_flags_and_codes():
    positives, specimens = counts(0), counts(0) + counts(1) + 1
    settings = suggested(
        outcome=(100 * positives / specimens).round(2),
        found=positives,
        C1_Flag=counts(2) % 2,
        sort_order=counts(3),
        specimens_low=counts(4),
        specimens=specimens,
    )
    assert settings.names == ("outcome", "specimens")


def test_counts_become_rates_where_there_is_a_population_and_aggregates_are_left_out():
    names = [*(f"s{i}" for i in range(19)), "World"]
    tables = {"deaths": counts(0), "cases": counts(1), "closing": counts(2) % 4}
    facts = pd.DataFrame({"population_density": 9.0, "population": np.arange(1, 21) * 1e5}, names)
    curves = Curves({name: table.set_axis(names) for name, table in tables.items()}, facts)
    preparation = suggest_settings(Dataset(curves, "Simulated")).preparation
    assert (preparation.population, preparation.exclude) == ("population", ("World",))
    assert {name for name, steps in preparation.steps.items() if steps.per_100k} == {
        "deaths",
        "cases",
    }


def random_panel(rng):
    """Two complete measures among forms of them, and others that are patchy, rare or constant."""
    n, length = rng.integers(20, 45), rng.integers(12, 70)
    days = pd.date_range("2021-01-04", periods=length, freq=rng.choice(["D", "7D"]))
    grid = days if rng.random() < 0.8 else pd.Index(np.arange(length) / 2)

    def measure():
        level = rng.lognormal(rng.uniform(2, 5), 1, (n, 1)) * rng.lognormal(0, 0.3, (n, length))
        values = rng.poisson(level) if rng.random() < 0.7 else np.log(level) - 4
        return pd.DataFrame(values, [f"s{i}" for i in range(n)], grid, float)

    step = np.arange(length) + np.zeros((n, 1))
    forms = [
        lambda table: table.cumsum(axis=1),
        lambda table: table / rng.uniform(1, 50, (n, 1)),
        lambda table: table.T.rolling(7, center=rng.random() < 0.5).mean().T,
        lambda table: table.T.rolling(7).sum().T / rng.uniform(1, 50, (n, 1)),
    ]
    flaws = [
        lambda table: table.where(step < length / 4),
        lambda table: table.where(step > 3 * length / 4),
        lambda table: table.where(step >= rng.integers(length, size=(n, 1))),
        lambda table: table.where(np.broadcast_to(rng.random((n, 1)) < 0.3, table.shape)),
        lambda table: table.where(rng.random(table.shape) < rng.uniform(0.1, 0.9)),
        lambda table: table * (rng.random((n, 1)) < 0.4),
        lambda table: table * 0 + step,
        lambda table: table * np.nan,
        lambda table: table.iloc[:, ::5],
    ]
    families = [
        [table, *(form(table) for form in forms if rng.random() < 0.4)]
        for table in (measure(), measure())
    ]
    families += [[flaw(measure())] for flaw in flaws if rng.random() < 0.4]
    members = [(family, table) for family, tables in enumerate(families) for table in tables]
    names = ["deaths", *(f"x{number}" for number in range(1, len(members)))]
    named = dict(zip(rng.permutation(names).tolist(), members, strict=True))
    order = rng.permutation(names).tolist()
    return Curves({name: named[name][1] for name in order}), {n: named[n][0] for n in order}


@pytest.mark.parametrize("seed", range(12))
def test_the_suggestion_fits_any_random_panel_and_uses_no_measure_twice(seed):
    curves, families = random_panel(np.random.default_rng(seed))
    dataset = Dataset(curves, "Simulated")
    settings = suggest_settings(dataset)
    assert families[settings.response] not in [families[name] for name in settings.predictors]
    result = run(dataset, settings)
    assert np.isfinite(result.fitted.to_numpy()).all()


def test_populations_by_year_make_rates_and_are_no_predictor():
    people = pd.DataFrame(np.outer(np.arange(1, 21), [1e5, 2e5]), counts(0).index, [2020.0, 2021.0])
    settings = suggested(population=people, cases=seen(waves(0)), deaths=seen(waves(0) / 10, 7))
    assert (settings.names, settings.preparation.population) == (("deaths", "cases"), "population")
    assert all(steps.per_100k for steps in settings.preparation.steps.values())


def test_counts_in_weekly_batches_get_the_steps_of_daily_ones():
    deaths = seen(waves(0) / 10, 7)
    batches = deaths.T.rolling(7).sum().T.loc[:, deaths.columns.day_of_week == 0]
    batches = batches.reindex(columns=deaths.columns)
    batches.iloc[:, :18] = deaths.iloc[:, :18]
    settings = suggested(a=seen(waves(0)), b=batches)
    assert settings.preparation.steps["b"] == settings.preparation.steps["a"]
