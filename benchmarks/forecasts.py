"""Forecasts beside their targets: the CDC's ensemble, "no change", planted surprises, and speed.

python -m benchmarks.forecasts [influenza] [predictors] [panels] [surprises] [speed] [page]
"""

import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.shared_files import data_file
from benchmarks.table import Row, print_table
from rfq_core import Preparation, Steps, forecast, read_curves
from rfq_core.analysis.forecast.backtest import covered, interval_score
from rfq_core.analysis.forecast.model import HUB_LEVELS
from rfq_core.analysis.forecast.revisions import as_published
from rfq_core.arrays import Array
from rfq_core.data.curves import Curves
from rfq_core.datasets.examples import US_FILE, US_SETTINGS

PLAIN_FLU = "flu/admissions-to-2025-01-11.csv"
KEYS = ["origin", "subject", "horizon"]


def relative_score(ours: Array, theirs: Array, observed: Array) -> float:
    """The geometric mean of the ratios of interval scores on counts and on log(1 + count)."""
    ratios = [
        interval_score(scale(ours), scale(observed)).sum()
        / interval_score(scale(theirs), scale(observed)).sum()
        for scale in (np.asarray, np.log1p)
    ]
    return float(np.sqrt(np.prod(ratios)))


def wide(table: pd.DataFrame) -> pd.DataFrame:
    return table.pivot(index=KEYS, columns="quantile", values="value")


def flu_archive() -> tuple[Curves, pd.DataFrame] | None:
    """Every version with the populations, and the hub's forecasts."""
    paths = [data_file(f"flu/{n}") for n in ("versions.parquet", "hub-forecasts.parquet")]
    places = data_file("flu/locations.csv")
    if paths[0] is None or paths[1] is None or places is None:
        return None
    curves = read_curves(paths[0], time="date", latest="version")
    sizes = pd.read_csv(places, dtype={"location": str}).set_index("location")[["population"]]
    hub = pd.read_parquet(paths[1]).rename(columns={"version": "origin", "location": "subject"})
    return Curves(dict(curves), sizes, versions=curves.versions), hub


def snapshots(curves: Curves, origins: pd.Index) -> Iterator[tuple[pd.Timestamp, Curves]]:
    """Each week's file on its own, with no earlier versions."""
    for origin in origins:
        yield origin, Curves(dict(as_published(curves, "admissions", origin)), curves.attributes)


def influenza() -> Iterator[Row]:
    if (found := flu_archive()) is None:
        return
    curves, hub = found
    ensemble, baseline = (wide(hub[hub["model"] == name]) for name in ("ensemble", "baseline"))
    origins = ensemble.index.unique("origin")
    archived = forecast(curves, "admissions", exposure="population").past_forecasts(origins)
    observed = archived.groupby(KEYS)["observed"].first().reindex(ensemble.index).dropna()
    alone = pd.concat(
        forecast(known, "admissions", exposure="population").quantiles().assign(origin=origin)
        for origin, known in snapshots(curves, origins)
    )
    theirs, plain, seen = (t.loc[observed.index].to_numpy() for t in (ensemble, baseline, observed))
    yield Row("weeks", len(origins))
    for label, table in (("each week's file alone", alone), ("with earlier versions", archived)):
        ours = wide(table).loc[observed.index].to_numpy()
        yield Row(f"{label}: over the ensemble (aim 0.94)", relative_score(ours, theirs, seen), 1.0)
        yield Row("  over the hub's baseline", relative_score(ours, plain, seen))
        yield Row("  95% intervals cover", covered(ours, seen, 0.95).mean(), 0.97, 0.91)
        yield Row("  50% intervals cover", covered(ours, seen, 0.5).mean(), 0.57, 0.45)
    yield Row("the ensemble: over the hub's baseline", relative_score(theirs, plain, seen))
    for share in (0.95, 0.5):
        yield Row(f"  {share:.0%} intervals cover", covered(theirs, seen, share).mean())
    scored = observed.index.get_level_values("origin") < "2024-08"
    ours = wide(alone).loc[observed.index].to_numpy()
    for season, rows in (("2023/24", scored), ("2024/25", ~scored)):
        ratio = relative_score(ours[rows], theirs[rows], seen[rows])
        yield Row(f"each week's file alone, {season}: over the ensemble", ratio)


def predictors() -> Iterator[Row]:
    if (path := data_file(US_FILE)) is None:
        return
    curves, origins = read_curves(path), pd.date_range("2020-08-29", periods=23, freq="7D")
    for start in (None, "2020-04-01"):
        states = Preparation(start=start, exclude=US_SETTINGS.preparation.exclude)
        tables = [
            forecast(
                curves, "deathIncrease", names, weekly="saturday", preparation=states
            ).past_forecasts(origins)
            for names in (["positiveIncrease", "hospitalizedCurrently"], [])
        ]
        seen = tables[0].groupby(KEYS)["observed"].first().dropna()
        with_them, without = (wide(table).loc[seen.index].to_numpy() for table in tables)
        cut = 1 - relative_score(with_them, without, seen.to_numpy())
        label = f"cases and hospital load cut the score, history from {start or 'the start'}"
        yield Row(label, cut, at_least=0.25)


def real_panels() -> Iterator[tuple[str, Curves, str, list[str], Preparation, bool]]:
    """A name, the data, the response, predictors, preparation, and whether it has daily counts."""
    plain = Preparation()
    if path := data_file(PLAIN_FLU):
        yield "influenza", read_curves(path), "admissions", [], plain, False
    if path := data_file(US_FILE):
        curves, states = read_curves(path), Preparation(exclude=US_SETTINGS.preparation.exclude)
        yield "US deaths", curves, "deathIncrease", list(US_SETTINGS.predictors), states, True
        yield "US cases", curves, "positiveIncrease", [], states, True
    if path := data_file("ecdc-worldwide.xlsx"):
        curves = read_curves(path)
        yield "ECDC deaths", curves, "deaths", ["cases"], plain, True
        yield "ECDC cases", curves, "cases", [], plain, True
    for kind in ("deaths", "confirmed"):
        if path := data_file(f"time_series_covid19_{kind}_global.csv"):
            name = next(iter(curves := read_curves(path)))
            increases = Preparation({name: Steps(daily=True)})
            yield f"Johns Hopkins {kind}", curves, name, [], increases, True
    if path := data_file("london.csv"):
        yield "London deaths", read_curves(path, response="death"), "death", [], plain, True
    for panel in ("spain", "japan", "mortality"):
        if path := data_file(f"panels/{panel}.npz"):
            with np.load(path) as arrays:
                axes = arrays["subjects"].astype(str), pd.to_datetime(arrays["times"])
                names = [name for name in arrays if name.startswith("X_")]
                tables = {name: pd.DataFrame(arrays[name], *axes) for name in ("y", *names)}
            yield panel, Curves(tables), "y", names, plain, False


def panels() -> Iterator[Row]:
    for label, curves, response, names, preparation, has_weeks in real_panels():
        for weekly in (False, True)[: 1 + has_weeks]:
            horizon = 4 if weekly or label == "influenza" else 14
            ahead = forecast(
                curves, response, names, horizon, None, weekly=weekly, preparation=preparation
            )
            table = ahead.backtest()
            totals = table.drop(columns="forecasts").mul(table["forecasts"], axis=0).sum()
            held = totals["coverage_95"] / table["forecasts"].sum()
            what = (
                f"{label}, {horizon} {'weeks' if horizon == 4 else 'days'} (95% cover {held:.0%})"
            )
            yield Row(what, totals["wis"] / totals["wis_no_change"], 1.05)


def surprises() -> Iterator[Row]:
    if (found := flu_archive()) is None:
        return
    curves, hub = found
    rng, faults = np.random.default_rng(0), {"set to 0": 0, "cut to a fifth": 0.2, "tripled": 3}
    hits: dict[str, list[bool]] = {name: [] for name in faults}
    others: list[bool] = []
    for _, known in snapshots(curves, pd.Index(hub["origin"].unique())):
        table = known["admissions"]
        if len(large := table.index[table.iloc[:, -1] >= 100]) < 5:
            continue
        for name, factor in faults.items():
            chosen, damaged = rng.choice(large, 5, replace=False), table.copy()
            damaged.loc[chosen, table.columns[-1]] = (
                factor * table.loc[chosen].iloc[:, -1]
            ).round()
            ahead = forecast(Curves({"admissions": damaged}), "admissions", horizon=1)
            named = table.index.isin(ahead.surprises()["subject"])
            hits[name] += list(named[table.index.isin(chosen)])
            others += list(named[~table.index.isin(chosen)])
    yield Row("found", float(np.mean(list(hits.values()))), at_least=0.9)
    yield from (Row(f"  {name}", float(np.mean(flags))) for name, flags in hits.items())
    yield Row("of the others, named", float(np.mean(others)), 0.02)


def large_forecast() -> tuple[float, float, float]:
    """CPU seconds to the quantiles and to the summary, and peak gigabytes, on simulated counts."""
    rng, days = np.random.default_rng(0), np.arange(1000)
    waves = np.sin(2 * np.pi * days / 200 + rng.normal(0, 0.5, (3000, 1)))
    means = rng.lognormal(2, 1, (3000, 1)) * np.exp(waves) * np.where(days % 7 < 2, 0.5, 1)
    names, dates = [f"area {k}" for k in range(3000)], pd.date_range("2021-01-01", periods=1000)
    curves = Curves({"cases": pd.DataFrame(rng.poisson(means).astype(float), names, dates)})
    started = time.process_time()
    ahead = forecast(curves, "cases")
    assert len(ahead.quantiles()) == 3000 * 4 * len(HUB_LEVELS)
    first = time.process_time() - started
    ahead.summary()
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return first, time.process_time() - started, kilobytes / 2**20


def speed() -> Iterator[Row]:
    if path := data_file(PLAIN_FLU):
        curves, seconds = read_curves(path), []
        for _ in range(5):
            started = time.process_time()
            ahead = forecast(curves, "admissions", exposure="population")
            ahead.quantiles()
            seconds.append(time.process_time() - started)
        yield Row("52 states × 3 years: a forecast, CPU s", float(np.median(seconds)), 0.5)
        started = time.process_time()
        ahead.backtest()
        yield Row("  its backtest, CPU s", time.process_time() - started)
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        first, in_all, gigabytes = fresh.submit(large_forecast).result()
    yield Row("3,000 simulated subjects × 1,000 days: a forecast, CPU s", first, 60)
    yield Row("  with the backtest and the summary, CPU s", in_all, 60)
    yield Row("  peak memory, GB", gigabytes, 2)


def page() -> Iterator[Row]:
    from playwright.sync_api import sync_playwright

    from benchmarks.driver import Visitor, launch_chromium, running_server

    if (path := data_file(PLAIN_FLU)) is None:
        return
    with (
        tempfile.TemporaryDirectory() as folder,
        running_server(Path(folder)) as server,
        sync_playwright() as playwright,
    ):
        visitor = Visitor(launch_chromium(playwright), server.url).open("data").upload(path)
        before = server.cpu_seconds
        assert "Past forecasts of all" in visitor.go("Forecast").text
        yield Row("52 states × 3 years: the page with its backtest, s", visitor.waited, 4)
        yield Row("  the server's CPU s", server.cpu_seconds - before)


PARTS = {
    influenza: "Influenza admissions, each week from its own version of the data",
    predictors: "Weekly US deaths, 23 origins from 2020-08-29",
    panels: 'Real panels: the interval score over that of "no change"',
    surprises: "The newest week damaged in five states with 100 admissions or more",
    speed: "Speed",
    page: "The Forecast page",
}

if __name__ == "__main__":
    for part, title in PARTS.items():
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print_table(title, part())
