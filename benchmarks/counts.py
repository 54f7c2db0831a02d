"""Count models: totals and intervals on simulated counts, planted delays, and raw US deaths."""

import argparse
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d
from sklearn.metrics import mean_poisson_deviance

from benchmarks.panels import Panel, load_panel
from benchmarks.planted import MEAN_DELAYS, Planted, gamma_kernel, lagged
from benchmarks.shared_files import us_analysis
from benchmarks.table import Row, print_table
from rfq_core import FunctionOnFunctionRegression
from rfq_core.arrays import Array
from rfq_core.datasets.epidemic import simulate_delay

Noise = Callable[[np.random.Generator, Array], np.ndarray]

# Each kind's mean count, and a draw of it about given means.
KINDS: dict[str, tuple[float, Noise]] = {
    "Poisson": (10.0, lambda rng, means: rng.poisson(means)),
    "overdispersed": (10.0, lambda rng, means: rng.poisson(rng.gamma(1.0, means))),
    "rare": (0.15, lambda rng, means: rng.poisson(means)),
    "zero-heavy": (
        10.0,
        lambda rng, means: rng.poisson(2 * means) * rng.integers(0, 2, means.shape),
    ),
}
WEEKDAYS = np.array([0.1, 0.2, 0.15, 0.1, 0.05, -0.2, -0.4])


def fit_counts(
    panel: Panel, method: str = "auto", **parameters: Any
) -> FunctionOnFunctionRegression:
    return FunctionOnFunctionRegression(method, family="count", **parameters).fit(panel.X, panel.y)


def simulated(kind: str, seed: int, n_subjects: int = 200) -> tuple[Panel, Array]:
    """Simulated counts that follow `cases` by ten days, with weekdays, and their true means."""
    X, y = simulate_delay(n_subjects, random_state=seed)
    rng, (mean, noise) = np.random.default_rng(seed), KINDS[kind]
    population = np.exp(rng.normal(0, 0.7, n_subjects))
    effect = 0.6 * lagged(X["cases"], gamma_kernel(10)) + WEEKDAYS[y.columns.day_of_week]
    means = population[:, None] * np.exp(effect + 0.5 * np.sin(np.arange(y.shape[1]) / 20))
    means *= mean / means.mean()
    panel = Panel({**X, "population": pd.Series(population)}, y)
    return panel.with_response(noise(rng, means).astype(float)), means


def plant_counts(panel: Panel, seed: int, median: float = 20.0, k: float = 0.05) -> Planted:
    """Counts of variance μ + kμ², whose logarithm follows the first predictor with a total of 1."""
    rng = np.random.default_rng(seed)
    driver, kernel = next(iter(panel.X)), gamma_kernel(rng.uniform(*MEAN_DELAYS))
    usual = panel.y.mean().to_numpy()
    means = median * np.exp(usual - usual.mean() + lagged(panel.X[driver], kernel))
    counts = rng.poisson(rng.gamma(1 / k, k * means)).astype(float)
    return Planted(panel.with_response(counts), driver, kernel)


def with_backlogs(panel: Panel, seed: int, share: float = 0.5) -> Panel:
    """`share` of the subjects report nothing for one to four weeks, and then all in one day."""
    rng, counts = np.random.default_rng(seed), panel.y.to_numpy().copy()
    for row in rng.permutation(len(counts))[: round(share * len(counts))]:
        length = rng.integers(7, 29)
        release = rng.integers(length, counts.shape[1])
        counts[row, release] += counts[row, release - length : release].sum()
        counts[row, release - length : release] = 0
    return panel.with_response(counts)


def deviance(model: FunctionOnFunctionRegression, test: Panel, undo: bool = False) -> float:
    """With `undo`, the model predicts log(1 + count)."""
    predicted = np.ravel(model.predict(test.X))
    means = np.maximum(np.expm1(predicted), 0.01) if undo else predicted
    return float(mean_poisson_deviance(np.ravel(test.y), means))


def raw_us_deaths() -> Panel | None:
    """The US analysis with daily deaths as they were reported, and negative days as 0."""
    if (analysis := us_analysis()) is None or (panel := load_panel("us")) is None:
        return None
    deaths = analysis[0].curves[analysis[1].response].loc[panel.y.index, panel.y.columns]
    return panel.with_response(deaths.clip(lower=0).to_numpy())


def _simulated_rows(seeds: range) -> Iterator[Row]:
    for kind in KINDS:
        totals, covered = [], []
        for seed in seeds:
            panel, means = simulated(kind, seed)
            training, test = panel.rows(slice(100)), panel.rows(slice(100, None))
            model = fit_counts(training, exposure="population")
            totals.append(np.sum(np.asarray(model.predict(test.X))) / means[100:].sum())
            lower, upper = model.predict_interval(test.X)
            covered.append(np.mean((lower <= test.y) & (test.y <= upper)))
        yield Row(f"{kind}: worst error of the total", np.abs(np.subtract(totals, 1)).max(), 0.05)
        yield Row(f"{kind}: coverage of 95% intervals", float(np.mean(covered)), at_least=0.93)


def _planted_rows(panels: list[Panel], seeds: range) -> Iterator[Row]:
    errors, rises, wrong = [], [], []
    for panel in panels:
        for seed in seeds:
            planted = plant_counts(panel, seed)
            training, test = planted.panel.folds()[0]
            model = fit_counts(training)
            found = model.lag_summary(planted.driver)["estimate"]
            errors.append(np.abs(found - [planted.total, planted.delay]))
            spoilt = fit_counts(with_backlogs(training, seed))
            rises.append(deviance(spoilt, test) / deviance(model, test) - 1)
            factors = np.where(np.arange(len(training.y)) % 5 == seed % 5, 5, 1)[:, None]
            spoilt = fit_counts(training.with_response(training.y.to_numpy() * factors))
            wrong.append(deviance(spoilt, test) / deviance(model, test) - 1)
    total, delay = np.median(errors, axis=0)
    yield Row("Planted delay: median error of the total", total, 0.07)
    yield Row("Planted delay: median error of the delay, in days", delay, 1.5)
    yield Row("Backlogs in half of the subjects: largest rise in deviance", max(rises), 0.10)
    yield Row("A fifth of them five times too high: largest rise", max(wrong))


def _us_rows(raw: Panel) -> Iterator[Row]:
    folds = raw.folds()
    deviances = [deviance(fit_counts(training), test) for training, test in folds]
    mean = np.average(deviances, weights=[len(test.y) for _, test in folds])
    yield Row("Raw US deaths: held-out Poisson deviance", float(mean), 16.5)
    logs = raw.with_response(np.log1p(uniform_filter1d(raw.y.to_numpy(), 7)))
    for method in ("auto", "refined"):
        model = FunctionOnFunctionRegression(method)
        on_logs = _seconds(model, logs)
        ratio = _seconds(model.set_params(family="count"), raw) / on_logs
        yield Row(f"{method}: CPU time over that on the log scale", ratio, 5)


def _seconds(model: FunctionOnFunctionRegression, panel: Panel) -> float:
    fit = partial(model.fit, panel.X, panel.y)
    return float(np.median(timeit.repeat(fit, timer=time.process_time, number=1, repeat=3)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="samples of each kind (default: 3)")
    seeds = range(parser.parse_args().seeds)
    print_table("Simulated counts, on held-out subjects", _simulated_rows(seeds))
    if panels := [panel for name in ("us", "spain", "japan") if (panel := load_panel(name))]:
        print_table("Counts planted on real predictors", _planted_rows(panels, seeds))
    if raw := raw_us_deaths():
        print_table("Real counts", _us_rows(raw))


if __name__ == "__main__":
    main()
