"""The refined estimator's accuracy on simulated data, beside its targets.

Errors are medians over the seeds; shares are means. The noise has standard deviation 0.5.
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.table import Row, print_table
from rfq_core.datasets.simulation import OUTLIER_KINDS, Simulation, simulate
from rfq_core.model.estimator import FunctionOnFunctionRegression
from rfq_core.parallel import run_all
from rfq_core.study.metrics import mspe, risee

MSPE_TARGETS = {50: 0.08, 100: 0.013, 250: 0.0042, 500: 0.0026}


def band_coverage(model: FunctionOnFunctionRegression, data: Simulation) -> float:
    """The share of each true main effect's surface that lies in its 95% band, averaged."""
    shares = []
    for name in (term[0] for term in data.truth.terms if len(term) == 1):
        lower, upper = model.coefficient_band(name)
        true = data.truth.coefficient_surface(name)
        shares.append(np.mean((lower <= true) & (true <= upper)))
    return float(np.mean(shares))


def replicate(method: str, design: dict[str, Any], seed: int) -> dict[str, float]:
    data = simulate(**design, random_state=seed)
    model = FunctionOnFunctionRegression(method).fit(data.X, data.y)
    lower, upper = model.predict_interval(data.X_test)
    flags, observed = np.asarray(model.outliers_), data.y_test_observed
    return {
        "mspe": mspe(data.y_test, model.predict(data.X_test)),
        "risee": risee(model, data.truth),
        "exact": set(model.terms_) == set(data.truth.terms),
        "found": flags[data.planted].mean() if data.planted.any() else np.nan,
        "false": flags[~data.planted].mean(),
        "interval": float(np.mean((lower <= observed) & (observed <= upper))),
        "band": band_coverage(model, data) if method == "refined" else np.nan,
    }


def measure(seeds: range, method: str = "refined", **design: Any) -> pd.Series:
    design = {"n": 250, "contamination": 0.1, **design}
    runs = pd.DataFrame(run_all(partial(replicate, method, design), list(seeds)))
    return pd.concat([runs[["mspe", "risee"]].median(), runs.iloc[:, 2:].mean()])


def flag_rows(label: str, figures: pd.Series) -> list[Row]:
    return [
        Row(f"{label}: share of planted curves flagged", figures["found"], at_least=0.95),
        Row(f"{label}: share of other curves flagged", figures["false"], at_most=0.01),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_known_args()[0]
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)

    by_size = {n: measure(seeds, n=n) for n in MSPE_TARGETS}
    print_table(
        f"Refined, selected terms, 10% outliers, {len(seeds)} seeds",
        (Row(f"MSPE, n = {n}", by_size[n]["mspe"], at_most=m) for n, m in MSPE_TARGETS.items()),
    )
    usual = by_size[250]
    print_table(
        "n = 250",
        [
            Row("RISEE", usual["risee"], at_most=0.012),
            Row("Share of seeds with exactly the true terms", usual["exact"], at_least=0.9),
            Row("Coverage of 95% prediction intervals", usual["interval"], 0.97, 0.93),
            Row("Coverage of 95% bands for β", usual["band"], at_least=0.88),
            *flag_rows("10% outliers", usual),
            *flag_rows("No noise", measure(seeds, noise=0.0)),
            Row("No outliers: share flagged", measure(seeds, contamination=0.0)["false"], 0.01),
        ],
    )

    rows = []
    for kind in OUTLIER_KINDS:
        share = 0.4 if kind == "paper" else 0.2
        figures, label = measure(seeds, outliers=kind, contamination=share), f"{share:.0%} {kind}"
        rows += [Row(f"{label}: MSPE", figures["mspe"], at_most=0.008), *flag_rows(label, figures)]
    print_table("Kinds of outliers, n = 250", rows)

    local = measure(seeds, truth="local")
    print_table(
        "The truth with local features, n = 250, 10% outliers",
        [
            Row("MSPE", local["mspe"], at_most=0.008),
            Row("RISEE", local["risee"]),
            Row("Share of seeds with exactly the true terms", local["exact"], at_least=0.9),
            Row("Coverage of 95% prediction intervals", local["interval"], 0.97, 0.93),
            Row("Coverage of 95% bands for β", local["band"], at_least=0.88),
            *flag_rows("10% outliers", local),
        ],
    )
    print_table(
        "10 random points on every training curve, n = 250, 10% outliers",
        (
            Row(f"MSPE, {method}", measure(seeds, method, observed_points=10)["mspe"], at_most=most)
            for method, most in {"refined": 0.08, "tau": 0.17}.items()
        ),
    )


if __name__ == "__main__":
    main()
