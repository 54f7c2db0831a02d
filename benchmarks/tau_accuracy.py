"""The paper's estimator against its targets: `python -m benchmarks.tau_accuracy [SEEDS]`."""

import sys
from functools import cache

import pandas as pd

from benchmarks.shared_files import us_analysis
from benchmarks.table import Row, print_table
from rfq_core import FunctionOnFunctionRegression as Model
from rfq_core import simulate
from rfq_core.analysis.compare import Candidate, compare
from rfq_core.study.metrics import auc, mspe, risee


@cache
def medians(n: int, contamination: float, seeds: int) -> pd.Series:
    runs = []
    for seed in range(seeds):
        data = simulate(n, contamination=contamination, random_state=seed)
        model = Model().fit(data.X, data.y)
        run = {
            "mspe": mspe(data.y_test, model.predict(data.X_test)),
            "false": model.outliers_[~data.planted].mean(),
        }
        if contamination:
            classical = Model("classical").fit(data.X, data.y)
            run |= {
                "risee": risee(Model(terms=data.truth.terms).fit(data.X, data.y), data.truth),
                "auc": auc(data.planted, model.outlier_scores_),
                "found": model.outliers_[data.planted].mean(),
                "classical": mspe(data.y_test, classical.predict(data.X_test)),
            }
        runs.append(run)
    return pd.DataFrame(runs).median()


def main() -> None:
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    rows = []
    for n, most_mspe, most_risee in ((100, 0.30, 0.22), (250, 0.12, 0.21), (500, 0.08, 0.20)):
        result = medians(n, 0.1, seeds)
        rows += [
            Row(f"n = {n}: MSPE, selected terms", result["mspe"], at_most=most_mspe),
            Row(f"n = {n}: RISEE, true terms", result["risee"], at_most=most_risee),
        ]
    result = medians(250, 0.1, seeds)
    rows.append(Row("n = 250: classical MSPE over τ's", result.classical / result.mspe, at_least=5))
    print_table(f"τ on simulated data with 10% outliers, medians of {seeds} seeds", rows)

    rows = []
    for share in (0.0, 0.1, 0.2):
        result, label = medians(250, share, seeds), f"{share:.0%} outliers"
        if share:
            rows.append(Row(f"{label}: AUC", result["auc"], at_least=0.99))
            rows.append(Row(f"{label}: share of planted flagged", result["found"], at_least=0.95))
        rows.append(Row(f"{label}: share of the others flagged", result["false"], at_most=0.05))
    print_table("τ's flags at n = 250", rows)

    if analysis := us_analysis():
        dataset, settings = analysis
        errors = compare(dataset, settings, [Candidate("τ", "tau", settings.model)]).by_subject
        print_table("The US analysis", [Row("cross-validated error", errors["τ"].mean(), 0.28)])


if __name__ == "__main__":
    main()
