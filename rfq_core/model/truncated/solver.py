"""One regression in score space: the τ-estimator, or least squares for the classical method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfq_core.arrays import Array, Mask
from rfq_core.model.truncated.problem import RESOLUTION, ScoreProblem
from rfq_core.robust.depth import regular_curves
from rfq_core.robust.least_squares import weighted_least_squares
from rfq_core.robust.tau import reweight, tau_regression

ROUGH = 2e-2
EXACT = 1e-7
_REMOTE_Z = 2.5


@dataclass(frozen=True, eq=False)
class Solution:
    """Coefficients (columns × K_Y) and the weight that each subject had."""

    coefficients: Array
    weights: Array


def solve(
    problem: ScoreProblem,
    design: Array,
    k_y: int,
    rng: np.random.Generator,
    starts: Sequence[Array | Mask] = (),
    tolerance: float = EXACT,
) -> Solution:
    """The fit from a full high-breakdown search, which also tries `starts`."""
    if not problem.robust:
        return solve_near(problem, design, [k_y], np.ones(problem.n))[0]
    targets = problem.response.scores[:, :k_y]
    starts = [*starts, *problem.starts]
    fit = tau_regression(design, targets, starts, rng, tolerance, problem.case_weights)
    return Solution(fit.coefficients, fit.weights)


def solve_near(
    problem: ScoreProblem, design: Array, k_ys: Sequence[int], start: Array | Mask
) -> list[Solution]:
    """A rough fit for each K_Y, warm-started from weights that a robust fit gave."""
    targets = problem.response.scores[:, : max(k_ys)]
    if not problem.robust:
        coefficients = weighted_least_squares(design, targets, problem.given_weights)
        return [Solution(coefficients[:, :k_y], np.ones(problem.n)) for k_y in k_ys]
    starts = np.tile(np.asarray(start, float), (len(k_ys), 1))
    fits = reweight(
        design, targets, k_ys, starts, tolerance=ROUGH, case_weights=problem.case_weights
    )
    return [Solution(fit.coefficients, fit.weights) for fit in fits]


def regular_subjects(problem: ScoreProblem, design: Array, solution: Solution) -> Mask:
    """All subjects but gross outliers, and remote ones that the fit rejects: those would bend
    least squares even by a moderate residual. The classical method keeps all."""
    if not problem.robust:
        return np.ones(problem.n, bool)
    bad_leverage = (solution.weights == 0) & (problem.remoteness > _REMOTE_Z)
    residuals = problem.residuals(design, solution.coefficients)
    return regular_curves(residuals, RESOLUTION) & ~bad_leverage
