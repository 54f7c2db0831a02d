"""Episodes: known ones in the US data, planted backlogs, and false alarms on clean epidemics."""

import argparse
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.shared_files import us_analysis
from benchmarks.table import Row, print_table
from rfq_core.analysis.episodes import find_episodes
from rfq_core.analysis.run import Result, run
from rfq_core.datasets.dataset import Dataset
from rfq_core.datasets.epidemic import simulate_epidemic
from rfq_core.datasets.examples import EPIDEMIC_SETTINGS
from rfq_core.model.settings import Settings

MODELS: dict[str, dict[str, str]] = {
    "auto": {"method": "auto"},
    "τ": {"method": "tau"},
    "counts": {"method": "auto", "family": "count"},
}
# Subject, a day within the episode, and its kind.
US_EXAMPLES = (
    ("OH", "2021-02-12", "backlog"),
    ("IN", "2021-02-04", "backlog"),
    ("GA", "2020-11-03", "backlog"),
    ("WA", "2020-12-11", "correction"),
    ("VA", "2021-02-24", "backlog"),
)
N_REGIONS = 60
HELD_DAYS = 14


def is_among(episodes: pd.DataFrame, subject: str, day: str | pd.Timestamp, kind: str) -> bool:
    around = (episodes["start"] <= day) & (episodes["end"] >= day)
    return bool((around & (episodes["subject"] == subject) & (episodes["kind"] == kind)).any())


def share_of_days(episodes: pd.DataFrame, result: Result) -> float:
    return float(((episodes["end"] - episodes["start"]).dt.days + 1).sum() / result.y.size)


def _fitted(dataset: Dataset, settings: Settings, model: dict[str, str]) -> Result:
    settings = settings.with_model(**model)
    if settings.model.counts:
        settings = settings.with_model(exposure=settings.preparation.population)
    return run(dataset, settings)


def _with_backlogs(
    dataset: Dataset, settings: Settings, seed: int
) -> tuple[Dataset, dict[str, pd.Timestamp]]:
    """A third of the states report nothing for two weeks, and then all of it in one day."""
    rng, table = np.random.default_rng(seed), dataset.curves[settings.response].copy()
    states = table.index.difference(settings.preparation.exclude)
    days = table.loc[:, settings.preparation.start : settings.preparation.end].columns[HELD_DAYS:]
    releases = {}
    for state in rng.choice(states, len(states) // 3, replace=False):
        releases[state] = day = days[rng.integers(len(days))]
        held = slice(day - pd.Timedelta(days=HELD_DAYS), day)
        total = table.loc[state, held].sum()
        table.loc[state, held] = 0.0
        table.loc[state, day] = total
    curves = replace(dataset.curves, variables={**dataset.curves, settings.response: table})
    return replace(dataset, curves=curves), releases


def _share_found(runs: list[tuple[pd.DataFrame, dict[str, pd.Timestamp]]]) -> float:
    hits = [is_among(found, *one, "backlog") for found, planted in runs for one in planted.items()]
    return float(np.mean(hits))


def us_rows(model: dict[str, str], seeds: range) -> list[Row]:
    if (analysis := us_analysis()) is None:
        return []
    dataset, settings = analysis
    result = _fitted(dataset, settings, model)
    started = time.process_time()
    first = find_episodes(result).head(50)
    seconds = time.process_time() - started
    known = sum(is_among(first, *example) for example in US_EXAMPLES)
    planted = [_with_backlogs(dataset, settings, seed) for seed in seeds]
    runs = [(find_episodes(_fitted(data, settings, model)), days) for data, days in planted]
    return [
        Row("US: the five known examples among the first 50", known, at_least=5),
        Row("US: the share of days in those", share_of_days(first, result), at_most=0.04),
        Row("US: CPU seconds for the search", seconds),
        Row("US: planted two-week backlogs found", _share_found(runs), at_least=0.9),
    ]


def simulated_rows(model: dict[str, str], seeds: range) -> list[Row]:
    def episodes(n_backlogs: int, seed: int) -> tuple[pd.DataFrame, dict[str, pd.Timestamp]]:
        epidemic = simulate_epidemic(N_REGIONS, n_backlogs=n_backlogs, random_state=seed)
        dataset = Dataset(epidemic.curves, "Simulated epidemic", simulated=True)
        return find_episodes(_fitted(dataset, EPIDEMIC_SETTINGS, model)), epidemic.backlogs

    found = _share_found([episodes(N_REGIONS // 3, seed) for seed in seeds])
    alarms = sum(len(episodes(0, seed)[0]) for seed in seeds) / (N_REGIONS * len(seeds))
    return [
        Row("Simulated: planted backlogs found", found, at_least=0.9),
        Row("Simulated and clean: episodes a subject", alarms, at_most=0.1),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=4)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    args = parser.parse_args()
    seeds = range(1, args.replications + 1)
    for name in args.models:
        rows = [*us_rows(MODELS[name], seeds), *simulated_rows(MODELS[name], seeds)]
        print_table(f"Episodes with {name}", rows)


if __name__ == "__main__":
    main()
