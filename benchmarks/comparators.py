"""Are the comparators fair opponents? Each one's error over that of the R package it follows."""

import json

import numpy as np

from benchmarks.shared_files import SHARED, us_analysis
from benchmarks.table import Row, print_table
from rfq_core.analysis.compare import Candidate, compare
from rfq_core.model.baselines import COMPARATORS
from rfq_core.study.metrics import mspe

REFERENCE = SHARED / "reference"
PACKAGES = {"splines": "pffr", "boosting": "FDboost", "compression": "FRegSigCom"}
FAIR = 1.3


def sample_errors(file_name: str) -> dict[str, float]:
    sample = np.load(REFERENCE / file_name)
    X, X_test = ({f"X{i}": x for i, x in enumerate(sample[key], 1)} for key in ("X", "X_test"))
    return {
        method: mspe(sample["y_test"], COMPARATORS[method]().fit(X, sample["y"]).predict(X_test))
        for method in PACKAGES
    }


def report(case: str, measure: str, errors: dict[str, float], limit: float | None) -> None:
    peers = json.loads((REFERENCE / "peers.json").read_text())[case]
    rows = []
    for method, package in PACKAGES.items():
        (theirs,) = (peer[measure] for name, peer in peers.items() if package in name)
        label = f"{method}: {errors[method]:.4g} over {package}'s {theirs:.4g}"
        rows.append(Row(label, errors[method] / theirs, at_most=limit))
    print_table(f"The comparators on {case}", rows)


def main() -> None:
    if not (REFERENCE / "peers.json").is_file():
        print(f"\nSkipped: the R packages' errors are not in {REFERENCE}.")
        return
    for file_name, limit in (("sample-clean.npz", FAIR), ("sample-contaminated.npz", None)):
        report(file_name, "mspe", sample_errors(file_name), limit)
    if analysis := us_analysis():
        errors = compare(*analysis, [Candidate(name, name) for name in PACKAGES]).by_subject
        report("the US analysis", "error", errors.mean().to_dict(), FAIR)


if __name__ == "__main__":
    main()
