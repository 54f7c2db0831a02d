"""False alarms and power of the term tests, and coverage of intervals, on real curves."""

import argparse
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.counts import fit_counts, plant_counts, raw_us_deaths
from benchmarks.panels import PANELS, Panel, load_panel
from benchmarks.planted import plant_delay, plant_product, shuffled
from benchmarks.table import Row, print_table
from rfq_core import FitWarning, FunctionOnFunctionRegression
from rfq_core.model.terms import Term

EPIDEMICS = ("us", "spain", "japan")
N_VISITS = 5
OBSERVED_SHARE = 0.3


def _panels(names: Iterable[str]) -> Iterator[Panel]:
    return (panel for name in names if (panel := load_panel(name)))


def term_tests(panel: Panel, method: str, **extras: Any) -> pd.DataFrame:
    return FunctionOnFunctionRegression(method).fit(panel.X, panel.y, **extras).term_tests()


def clear_terms(panel: Panel, method: str, **extras: Any) -> set[Term]:
    tests = term_tests(panel, method, **extras)
    return set(tests.term[tests.p_value <= 0.05])


def with_visits(panel: Panel, seed: int) -> Panel:
    """Each subject five times, plus a third of the departure of somebody else's curve."""
    rng, rows = np.random.default_rng(seed), np.repeat(np.arange(len(panel.y)), N_VISITS)

    def visits(table: pd.DataFrame) -> pd.DataFrame:
        others = (table - table.mean()).to_numpy()[rng.permutation(rows)]
        return pd.DataFrame(table.to_numpy()[rows] + others / 3, columns=table.columns)

    return Panel({name: visits(x) for name, x in panel.X.items()}, visits(panel.y))


def share(label: str, runs: list[bool], **target: float) -> Row:
    return Row(f"{label} ({len(runs)} runs)", float(np.mean(runs)), **target)


def significance_rows(method: str, seeds: range) -> Iterator[Row]:
    runs = [(panel, seed) for panel in _panels(PANELS) for seed in seeds]
    alarms = [bool(clear_terms(shuffled(*run), method)) for run in runs]
    yield share("Any clear term, with the response shuffled", alarms, at_most=0.1)

    runs = [(panel, seed) for panel in _panels(EPIDEMICS) for seed in seeds]
    alarms = []
    for panel, seed in runs:
        repeated = with_visits(shuffled(panel, seed), seed)
        groups = np.arange(len(repeated.y)) // N_VISITS
        alarms.append(bool(clear_terms(repeated, method, groups=groups)))
    yield share("The same with five visits a subject, and groups", alarms, at_most=0.1)

    planted = [plant_delay(*run) for run in runs]
    found = [(clear_terms(one.panel, method), (one.driver,)) for one in planted]
    yield share("A planted driver is clear", [t in clear for clear, t in found], at_least=0.9)
    yield share("Any other term is", [bool(clear - {t}) for clear, t in found], at_most=0.15)

    products = [plant_product(*run).panel for run in runs]
    tables = [(term_tests(panel, method), tuple(panel.X)[:2]) for panel in products]
    rows = [table[table.term == pair].iloc[0] for table, pair in tables]
    yield share("A planted product is chosen", [row.chosen for row in rows])
    yield share("  is clear", [row.clear for row in rows])
    yield share(
        "  is clear, or among tied terms", [row.clear or bool(row.tied_with) for row in rows]
    )


def count_rows(seeds: range) -> Iterator[Row]:
    def clear(panel: Panel) -> set[Term]:
        tests = fit_counts(panel).term_tests()
        return set(tests.term[tests.clear])

    if raw := raw_us_deaths():
        alarms = [bool(clear(shuffled(raw, seed + shift))) for seed in seeds for shift in (0, 1000)]
        yield share("Any clear term, with raw US deaths shuffled", alarms, at_most=0.1)
    planted = [plant_counts(panel, seed) for panel in _panels(EPIDEMICS) for seed in seeds]
    found = [(clear(one.panel), (one.driver,)) for one in planted]
    yield share("A planted driver is clear", [t in terms for terms, t in found], at_least=0.9)
    yield share("Any other term is", [bool(terms - {t}) for terms, t in found], at_most=0.15)


def _partly_observed(panel: Panel, rng: np.random.Generator, scattered: bool) -> Panel:
    """Each predictor curve keeps 30% of its values: at random times, or in one stretch."""

    def holed(table: pd.DataFrame) -> pd.DataFrame:
        n, size = table.shape
        kept = round(OBSERVED_SHARE * size)
        if scattered:
            return table.where(rng.random(table.shape).argsort(axis=1) < kept)
        places = np.arange(size) - rng.integers(size - kept + 1, size=(n, 1))
        return table.where((places >= 0) & (places < kept))

    return Panel({name: holed(x) for name, x in panel.X.items()}, panel.y)


def coverage(panel: Panel, method: str) -> pd.DataFrame:
    """The share of each held-out subject's values in its 95% interval, by what was observed."""
    rng, folds = np.random.default_rng(0), []
    for training, test in panel.folds():
        model = FunctionOnFunctionRegression(method).fit(training.X, training.y)
        given = {
            "whole": test,
            "scattered": _partly_observed(test, rng, scattered=True),
            "stretch": _partly_observed(test, rng, scattered=False),
        }
        bounds = {how: model.predict_interval(seen.X) for how, seen in given.items()}
        inside = {how: (low <= test.y) & (test.y <= high) for how, (low, high) in bounds.items()}
        folds.append(pd.DataFrame({how: table.mean(axis=1) for how, table in inside.items()}))
    return pd.concat(folds)


def interval_rows(method: str) -> Iterator[Row]:
    covered = {name: coverage(panel, method) for name in PANELS if (panel := load_panel(name))}
    means = pd.DataFrame({name: table.mean() for name, table in covered.items()}).T
    for name in covered:
        yield Row(name, means.whole[name], at_least=0.91)
    yield Row("Mean over the panels", means.whole.mean(), at_least=0.93, at_most=0.97)
    if us := load_panel("us"):
        smallest = us.y.mean(axis=1).nsmallest(round(len(us.y) / 4)).index
        yield Row(
            "The smallest quarter of US states", covered["us"].whole[smallest].mean(), None, 0.91
        )
    for how, words in (("scattered", "at random times"), ("stretch", "in one stretch")):
        yield Row(f"30% of each predictor, {words}: mean", means[how].mean(), at_least=0.88)
        yield Row(f"  the lowest ({means[how].idxmin()})", means[how].min(), at_least=0.88)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=12)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--methods", nargs="*", default=["auto", "tau"])
    args = parser.parse_args()
    warnings.simplefilter("ignore", FitWarning)
    seeds = range(args.first_seed, args.first_seed + args.replications)
    if not list(_panels(PANELS)):
        return
    for method in args.methods:
        print_table(f"Held-out coverage of 95% intervals, with {method}", interval_rows(method))
        print_table(f"Term tests with {method}", significance_rows(method, seeds))
    print_table("Term tests of counts, with auto", count_rows(seeds))


if __name__ == "__main__":
    main()
