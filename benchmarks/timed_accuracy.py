"""`method="auto"` against known truths: planted delays, the paper's simulation, and bad data."""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.panels import Panel, held_out_error, load_panel
from benchmarks.planted import (
    Planted,
    plant_delay,
    shuffled,
    with_bad_weeks,
    with_shifted_subjects,
)
from benchmarks.table import Row, print_table
from rfq_core import FunctionOnFunctionRegression, simulate
from rfq_core.study.metrics import mspe

EPIDEMICS = ("us", "spain", "japan")


def fit_auto(panel: Panel) -> FunctionOnFunctionRegression:
    return FunctionOnFunctionRegression("auto").fit(panel.X, panel.y)


def recovery(planted: Planted) -> dict[str, float]:
    """How well one fit finds the planted delay. A fit with no delay fails on every count."""
    model = fit_auto(planted.panel)
    others = any(term != (planted.driver,) for term in model.terms_)
    if planted.driver not in model.lagged_:
        return {"total": np.inf, "delay": np.inf, "band": 0, "in total": 0, "in delay": 0}
    summary, band = model.lag_summary(planted.driver), model.lag_effect(planted.driver)
    truths = [planted.total, planted.delay]
    errors = (summary["estimate"] - truths).abs().fillna(np.inf)
    within = (summary["lower"] <= truths) & (summary["upper"] >= truths)
    kernel = np.pad(planted.kernel, (0, len(band)))[: len(band)]
    change = model.effect_change(planted.driver).loc["change"]
    return {
        **errors,
        "band": np.mean((band["lower"] <= kernel) & (kernel <= band["upper"])),
        "in total": within["total"],
        "in delay": within["delay"],
        "others": others,
        "change": change["lower"] > 0 or change["upper"] < 0,
    }


def planted_rows(panels: dict[str, Panel], seeds: range, **how: Any) -> Iterator[Row]:
    runs = pd.DataFrame(
        [recovery(plant_delay(panel, seed, **how)) for panel in panels.values() for seed in seeds],
        np.repeat(list(panels), len(seeds)),
        dtype=float,
    )
    for name, own in runs.groupby(level=0, sort=False):
        yield Row(f"{name}: median error of the total", own["total"].median(), 0.05)
        yield Row(f"{name}: median error of the delay, in days", own["delay"].median(), 1)
    means, aimed = runs.mean(), not (how.get("shared_error") or how.get("fading"))
    yield Row("Lags within the 95% band", means["band"], at_least=0.9 if aimed else None)
    yield Row("Totals within their interval", means["in total"], at_least=0.88 if aimed else None)
    yield Row("Delays within their interval", means["in delay"])
    yield Row("Share of fits with any other term", means["others"])
    yield Row("Share of fits with a clear change over time", means["change"])


def simulation_rows(seeds: range) -> Iterator[Row]:
    days = pd.date_range("2021-01-01", periods=101)
    for label, columns in (("Dated", days), ("Undated", None)):
        errors, lagged = [], 0
        for seed in seeds:
            data = simulate(250, contamination=0.1, random_state=seed)
            X, X_test = (
                {name: pd.DataFrame(curves, columns=columns) for name, curves in given.items()}
                for given in (data.X, data.X_test)
            )
            model = fit_auto(Panel(X, pd.DataFrame(data.y, columns=columns)))
            errors.append(mspe(data.y_test, np.asarray(model.predict(X_test))))
            lagged += bool(model.lagged_)
        yield Row(f"{label}: median MSPE", float(np.median(errors)), 0.003)
        yield Row(f"{label}: fits that claim lags", lagged, 0)


def us_rows(us: Panel) -> Iterator[Row]:
    cases = next(iter(us.X))
    model = fit_auto(us.on(cases))
    summary = model.lag_summary(cases)
    yield Row("Delay, in days", summary.loc["delay", "estimate"], 25, 15)
    yield from (Row(f"  its {end} end", summary.loc["delay", end]) for end in ("lower", "upper"))
    yield Row("Total", summary.loc["total", "estimate"])
    yield Row("Lag of the largest effect", model.lag_effect(cases)["effect"].idxmax(), at_least=1)


def spoilt_rows(panels: dict[str, Panel], seed: int) -> Iterator[Row]:
    faults = {"a bad week in 80%": with_bad_weeks, "20% shifted": with_shifted_subjects}
    for name, panel in panels.items():
        clean = held_out_error(panel)
        for label, spoil in faults.items():
            rise = held_out_error(panel, training=spoil(panel, seed)) / clean - 1
            yield Row(f"{name}, {label}", rise, 0.10)


def shuffled_rows(panels: dict[str, Panel], seeds: range) -> Iterator[Row]:
    fits = [fit_auto(shuffled(panel, seed)) for panel in panels.values() for seed in seeds]
    yield Row("Share of fits with any term", sum(bool(fit.terms_) for fit in fits) / len(fits))
    yield Row("Share of fits with lags", sum(bool(fit.lagged_) for fit in fits) / len(fits))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="samples of each kind (default: 20)")
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    print_table("The paper's simulation, n = 250, 10% outliers", simulation_rows(seeds[::2]))
    panels = {name: panel for name in EPIDEMICS if (panel := load_panel(name))}
    if not panels:
        return
    print_table("A delay planted in real curves", planted_rows(panels, seeds))
    print_table("With a shared reporting error", planted_rows(panels, seeds, shared_error=True))
    print_table("With an effect that fades", planted_rows(panels, seeds[::2], fading=True))
    # Temperature changes quickly, so its first value says little about the days before.
    windows = panels | {name: panel for name in ["mortality"] if (panel := load_panel(name))}
    print_table("In a window cut from longer curves", planted_rows(windows, seeds[::2], cut=True))
    print_table("With the response shuffled", shuffled_rows(panels, seeds[::2]))
    print_table("Rise in held-out error, with faults in training", spoilt_rows(panels, seeds[0]))
    if "us" in panels:
        print_table("US deaths on cases alone", us_rows(panels["us"]))


if __name__ == "__main__":
    main()
