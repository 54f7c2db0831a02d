"""The findings of `method="auto"` on random scenarios, each scored as right, silent or wrong."""

import argparse
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks.scenarios import FACTORS, Scenario, draw
from benchmarks.table import Row, print_table
from rfq_core.analysis.findings import Finding, Interval, findings
from rfq_core.analysis.run import Result, run
from rfq_core.datasets.dataset import Dataset
from rfq_core.errors import hushed
from rfq_core.model.contrast import usual_value
from rfq_core.model.settings import ModelSettings, Settings

# The design was worked out on lower seeds.
FIRST_SEED = 200_000
_EFFECTS = {"rising": "rises", "falling": "falls", "threshold": "rises", "U": "both ways"}


def fit(scenario: Scenario) -> Result:
    model = ModelSettings("auto", family=scenario.family)
    settings = Settings("y", tuple(scenario.drivers), scenario.preparation, model)
    with hushed():
        return run(Dataset(scenario.curves, "Simulated", simulated=True), settings)


def scored(seed: int, **fixed: Any) -> list[dict[str, Any]]:
    """A row for each finding of one scenario."""
    scenario = draw(seed, **fixed)
    result, rows = fit(scenario), []
    usual = {name: usual_value(result.model._require_trained(), name) for name in scenario.drivers}
    judge: dict[str, Any] = {
        "effect": partial(_effect, usual),
        "timing": _timing,
        "interaction": _interaction,
    }
    for finding in findings(result):
        right, truth, interval = judge[finding.question](scenario, finding)
        is_silent = finding.verdict in ("unclear", "too long")
        outcome = "right" if finding.verdict in right else "silent" if is_silent else "wrong"
        known = np.isfinite([truth, interval.lower]).all()
        rows.append(
            {
                **scenario.levels,
                "seed": seed,
                "question": finding.question,
                "term": " ".join(finding.term),
                "verdict": finding.verdict,
                "outcome": outcome,
                "truth": truth,
                **vars(interval),
                "covered": float(interval.lower <= truth <= interval.upper) if known else np.nan,
            }
        )
    return rows


def _effect(
    usual: dict[str, float], scenario: Scenario, finding: Finding
) -> tuple[set[str], float, Interval]:
    """A predictor that the response leads has no effect on it."""
    driver, move = scenario.drivers[finding.name], finding.move
    assert move is not None
    if not driver.delay >= 0:
        return {"unclear"}, 0.0, move.effect
    truth = driver.curve(move.at) - driver.curve(move.reference)
    if scenario.product:
        other = usual["z" if finding.name == "x" else "x"]
        truth += scenario.product * (move.at - move.reference) * other
    return {_EFFECTS[driver.shape]}, float(truth), move.effect


def _timing(scenario: Scenario, finding: Finding) -> tuple[set[str], float, Interval]:
    """Up to a step after, both "follows" and "same time" are fair."""
    delay = scenario.drivers[finding.name].delay
    right = {"leads"} if delay < 0 else {"same time"} if delay == 0 else {"follows"}
    right |= {"same time"} if 0 < delay <= 1 else set()
    return {"unclear"} if np.isnan(delay) else right, delay * scenario.step, finding.shown


def _interaction(scenario: Scenario, finding: Finding) -> tuple[set[str], float, Interval]:
    move, (low, high) = finding.move, finding.given
    assert move is not None
    sign = -1 if move.effect.upper < 0 else 1
    truth = sign * scenario.product * (move.at - move.reference) * (high - low)
    shown = finding.shown
    if finding.unit.startswith("%"):
        scale = move.shown.estimate / (np.expm1(move.effect.estimate) or np.nan)
        shown = Interval(
            *np.log1p(np.maximum(np.array(list(vars(shown).values())) / scale, -0.999))
        )
    return {"stronger" if truth > 0 else "weaker" if truth < 0 else "unclear"}, truth, shown


def battery(seeds: range, jobs: int = 1, **fixed: Any) -> pd.DataFrame:
    each = Parallel(jobs)(delayed(scored)(seed, **fixed) for seed in seeds)
    return pd.DataFrame([row for rows in each for row in rows])


def by_level(table: pd.DataFrame) -> pd.DataFrame:
    """Percentages of the findings at each level of each factor."""
    outcomes = pd.get_dummies(table["outcome"]).reindex(columns=["right", "silent", "wrong"])
    shares = 100 * outcomes.fillna(False).astype(float).assign(covered=table["covered"])
    groups = {factor: shares.groupby(table[factor]) for factor in ["question", *FACTORS]}
    return pd.concat({k: g.mean().round(1).assign(findings=g.size()) for k, g in groups.items()})


def _rows(table: pd.DataFrame) -> Iterator[Row]:
    wrong, levels = table["outcome"] == "wrong", by_level(table)
    yield Row(f"Wrong verdicts, of {len(table):,}", wrong.mean(), 0.05)
    yield Row(f"  at the worst level, {levels['wrong'].idxmax()}", levels["wrong"].max() / 100, 0.1)
    yield Row("Scenarios with any wrong verdict", wrong.groupby(table["seed"]).any().mean())
    strong = table.query("subjects == '40' and strength == 'strong' and timing != 'none'")
    right = (strong["outcome"] == "right").mean()
    yield Row(
        f"Right, with 40 subjects and a strong effect, of {len(strong)}", right, at_least=0.85
    )
    common = strong.query("response != 'rare counts'")["outcome"] == "right"
    yield Row(f"  without rare counts, of {len(common)}", common.mean())
    yield Row("Intervals that cover", table["covered"].mean(), at_least=0.9)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", type=int, default=600, help="(default: 600)")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--jobs", type=int, default=-1, help="processes (default: all cores)")
    parser.add_argument("--out", help="a CSV file for every finding")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.scenarios)
    table = battery(seeds, arguments.jobs)
    if arguments.out:
        table.to_csv(arguments.out, index=False)
    print(by_level(table).to_string())
    print_table(f"{len(seeds)} simulated scenarios", _rows(table))


if __name__ == "__main__":
    main()
