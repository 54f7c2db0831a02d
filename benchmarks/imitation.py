"""Our estimators with all that is known of the authors' program, against the paper's tables.

If the known differences were the only ones, every cell would agree. The program's selection is
not known well enough to imitate, so the Selected model is left out.
"""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement, product

import numpy as np

from benchmarks.table import Row, print_table
from rfq_core.arrays import Array
from rfq_core.model.axis import Axis
from rfq_core.model.sample import Term
from rfq_core.model.terms import typed
from rfq_core.model.truncated.components import decompose, expand_curves
from rfq_core.model.truncated.rbic import rbic
from rfq_core.parallel import run_all
from rfq_core.robust.depth import modal_bandwidth, modal_depth
from rfq_core.robust.least_squares import steadied, weighted_least_squares
from rfq_core.robust.scale import squared_cutoff
from rfq_core.robust.tuning import tau_weights
from rfq_core.study.metrics import auc, mspe
from rfq_core.study.montecarlo.agreement import beside_paper
from rfq_core.study.montecarlo.design import Design, Task
from rfq_core.study.montecarlo.replication import Replication, sample_for
from rfq_core.study.montecarlo.tables import CELL, packaged_cells, summarise

REPLICATIONS = 20
CUTOFFS = (3, 5)
Predict = Callable[[dict[str, Array]], Array]


def regress(design: Array, targets: Array, robust: bool) -> Array:
    """Least squares, and from that start alone the τ-iteration with fixed cut-offs."""
    weights, mass = np.ones(len(design)), np.full(len(design), 1 / len(design))
    coefficients = weighted_least_squares(design, targets, weights)
    for _ in range(50 * robust):
        residuals = targets - design @ coefficients
        scatter = steadied(residuals.T * weights @ residuals)
        squares = np.vecdot(residuals, np.linalg.solve(scatter, residuals.T).T) + 1e-12
        ratio = (CUTOFFS[0] / CUTOFFS[1]) ** 2
        updated = tau_weights(squares / squared_cutoff(squares), ratio, mass)[0]
        weights, before = updated / updated.max(), weights
        if np.abs(weights - before).max() < 1e-2:
            break
        coefficients = weighted_least_squares(design, targets, weights)
    return coefficients


def imitate(task: Task) -> Replication:
    """No intercept, and K from the 90% point upwards, chosen on the main effects alone."""
    data, robust = sample_for(task), task.method == "tau"
    axis = Axis.unit(len(data.grid))
    expansions = [expand_curves(curves, axis, 20, robust) for curves in (data.y, *data.X.values())]
    response, *rest = decompose(expansions, robust)
    parts, centre = dict(zip(data.X, rest, strict=True)), response.expansion.centre

    def fit(terms: Sequence[Term], k_y: int, k_x: int) -> Predict:
        def design(X: dict[str, Array]) -> Array:
            scores = {name: part.feature_map(k_x)(X[name]) for name, part in parts.items()}
            sizes = dict.fromkeys(parts, k_x)
            return np.hstack([t.design(t.columns(sizes), scores) for t in map(typed, terms)])

        functions = response.functions(k_y)
        coefficients = regress(design(data.X), (data.y - centre) * axis.weights @ functions, robust)
        return lambda X: centre + design(X) @ coefficients @ functions.T

    def criterion(ks: tuple[int, int]) -> float:
        squares = (data.y - fit(mains, *ks)(data.X)) ** 2 @ axis.weights
        return rbic(squares, *ks, alpha=0.8 if robust else 1.0)

    mains: list[Term] = [(name,) for name in parts]
    least_y, least_x = response.enough, max(part.enough for part in rest)
    k_ys = range(least_y, min(least_y + 3, len(response)) + 1)
    ks = min(product(k_ys, range(least_x, least_x + 4)), key=criterion)
    full = [*mains, *combinations_with_replacement(parts, 2)]
    measures = {}
    for model, terms in {"main": mains, "full": full, "true": data.truth.terms}.items():
        predict = fit(terms, *ks)
        measures[model] = {"mspe": mspe(data.y_test, predict(data.X_test))}
        if data.planted.any():
            residuals = (data.y - predict(data.X)) * np.sqrt(axis.weights)
            depth = modal_depth(residuals, residuals, modal_bandwidth(residuals))
            measures[model]["auc"] = auc(data.planted, -depth)
    return Replication(task, measures, {})


def main() -> None:
    tasks = Design(methods=("classical", "tau"), replications=REPLICATIONS).tasks()
    imitation = summarise(run_all(imitate, tasks, n_jobs=-1)).dropna(subset="value")
    ours = packaged_cells("recorded").merge(imitation[CELL])
    for title, cells in (("Ours", ours), ("The imitation", imitation)):
        both = beside_paper(cells)
        table = [Row(f"Cells that agree, of {len(both)}", (~both["differs"]).sum())]
        for (measure, model, method), own in both.groupby(["measure", "model", "method"]):
            name = f"{measure}, {model}, {method}"
            table.append(Row(f"{name}: agree, of {len(own)}", (~own["differs"]).sum()))
            if measure == "mspe":
                factors = np.exp(np.abs(np.log(own["value"] / own["paper"])))
                table.append(Row(f"{name}: median factor apart", factors.median()))
        print_table(f"{title} against the paper", table)


if __name__ == "__main__":
    main()
