"""The experiments by which docs/reproduction.md explains where we differ from the paper."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from benchmarks.table import Row, print_table
from rfq_core import FitWarning
from rfq_core import FunctionOnFunctionRegression as Model
from rfq_core.arrays import Array
from rfq_core.datasets.simulation import Simulation
from rfq_core.model.sample import Term
from rfq_core.model.terms import typed
from rfq_core.parallel import single_thread
from rfq_core.robust.tau import reweight
from rfq_core.study.metrics import auc, mspe, risee
from rfq_core.study.montecarlo.agreement import STANDARD_ERRORS, beside_paper
from rfq_core.study.montecarlo.design import Task
from rfq_core.study.montecarlo.replication import sample_for
from rfq_core.study.montecarlo.tables import CELL, packaged_cells

REPLICATIONS = 20
K_Y, K_X = 3, 2
# Method, model, noise, contamination, n.
CASES = (
    ("classical", "true", 0.0, 0.0, 250),
    ("tau", "true", 0.0, 0.0, 250),
    ("tau", "true", 0.5, 0.1, 100),
    ("tau", "true", 0.5, 0.1, 250),
    ("tau", "full", 0.5, 0.1, 250),
    ("classical", "true", 0.5, 0.1, 100),
    ("classical", "full", 0.5, 0.1, 500),
    ("classical", "selected", 0.5, 0.1, 250),
)


def bare_error(fit: Model, data: Simulation, *, intercept: bool, robust_start: bool) -> float:
    """The MSPE of a regression on `fit`'s components, with some of our choices taken back."""
    weights, response = data.truth.weights, fit.response_components_
    assert response is not None

    def design(X: dict[str, Array], terms: Sequence[Term]) -> Array:
        scores = {
            name: (X[name] - part.centre) * weights @ part.functions
            for name, part in fit.components_.items()
        }
        sizes = dict.fromkeys(scores, K_X)
        blocks = [term.design(term.columns(sizes), scores) for term in map(typed, terms)]
        return np.hstack([np.ones((len(blocks[0]), int(intercept))), *blocks])

    training = design(data.X, fit.terms_)
    targets = (data.y - response.centre) * weights @ response.functions
    if fit.method == "classical":
        coefficients = np.linalg.lstsq(training, targets)[0]
    else:
        start = np.where(fit.outliers_ & robust_start, 0.0, 1.0)
        (solution,) = reweight(training, targets, [K_Y], start[None], tolerance=1e-3)
        coefficients = solution.coefficients
    predicted = design(data.X_test, fit.terms_) @ coefficients @ response.functions.T
    return mspe(data.y_test, response.centre + predicted)


def variants(method: str, model: str, data: Simulation) -> dict[str, float]:
    terms = data.truth.terms if model == "true" else {"selected": "select"}.get(model, model)
    fit = Model(method, terms, k_y=K_Y, k_x=K_X).fit(data.X, data.y)
    found = {"MSPE": mspe(data.y_test, fit.predict(data.X_test))}
    found["MSPE, no intercept"] = bare_error(fit, data, intercept=False, robust_start=True)
    if method == "tau" and data.planted.any():
        label = "MSPE, no intercept, started from least squares"
        found[label] = bare_error(fit, data, intercept=False, robust_start=False)
    if model == "true":
        found["RISEE"] = risee(fit, data.truth)
    if data.planted.any():
        found["AUC"] = auc(data.planted, fit.outlier_scores_)
    return found


def take_back_our_choices() -> None:
    for method, model, noise, share, n in CASES:
        samples = (sample_for(Task(noise, share, n, method, i, 0)) for i in range(REPLICATIONS))
        medians = pd.DataFrame(variants(method, model, data) for data in samples).median()
        print_table(
            f"{method}, {model}, noise {noise:g}, {share:.0%} outliers, n = {n}, "
            f"with K_Y = {K_Y} and K_X = {K_X}",
            [Row(str(label), value) for label, value in medians.items()],
        )


def examine_the_tables() -> None:
    ours, paper = packaged_cells("recorded"), packaged_cells("published")
    rows = []
    for name, cells in (("ours", ours), ("the paper's", paper)):
        main = cells.query("measure == 'mspe' and model == 'main' and method != 'refined'")
        pairs = main.pivot(index=CELL[1:], columns="noise", values=["value", "mad"])
        gaps = (pairs["value"][0.5] - pairs["value"][0.0]).abs()
        errors = np.sqrt(np.pi / 2 * (pairs["mad"] ** 2).sum(axis=1) / main["replications"].max())
        shares, apart = gaps / pairs["value"].min(axis=1), gaps > STANDARD_ERRORS * errors
        rows.append(Row(f"{name}: largest relative gap", shares.max()))
        rows.append(Row(f"{name}: pairs beyond chance, of {len(pairs)}", apart.sum()))
    print_table("Main-model MSPE at noise 0 against noise 0.5", rows)

    # Half of all values are within the median of it, if none is negative. The rest is rounding.
    impossible = paper["mad"] - 5e-5 > 1.4826 * (paper["value"] + 5e-5)
    print_table("The paper's spreads", [Row("MAD above 1.4826 medians", impossible.sum())])

    rows = []
    for measure, label in (("auc", "our scores"), ("auc_plain", "the paper's plain depth")):
        both = beside_paper(ours[ours["measure"] == measure].assign(measure="auc"))
        for model, group in both.dropna(subset="paper").groupby("model", sort=False):
            rows.append(Row(f"{model}, {label}: of {len(group)}", (~group["differs"]).sum()))
    print_table("AUC cells that agree with the paper's", rows)


def main() -> None:
    examine_the_tables()
    with single_thread(), warnings.catch_warnings(action="ignore", category=FitWarning):
        take_back_our_choices()


if __name__ == "__main__":
    main()
