"""The search over (K_Y, K_X) by the robust BIC."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfq_core.arrays import Array, Mask
from rfq_core.errors import InputError
from rfq_core.model.sample import Options, Term
from rfq_core.model.truncated.problem import RESOLUTION, ScoreProblem, used
from rfq_core.model.truncated.solver import Solution, solve, solve_near
from rfq_core.progress import Progress
from rfq_core.robust.location import squared_norms

_BEYOND_ENOUGH = 3


@dataclass(frozen=True, eq=False)
class Choice:
    """The table (K_Y × K_X, NaN where not eligible), the cell taken from it, and its fit."""

    table: Array
    k_y: int
    k_x: int
    solution: Solution


def rbic(
    squared_residuals: Array,
    k_y: int,
    k_x: int,
    alpha: float,
    weights: Array | None = None,
    n_units: int | None = None,
) -> float:
    """h·log m + (K_Y·K_X + 1)·log h, with m the mean of the h = round(α n) smallest.

    With `weights`, the smallest are those that hold that share of the weight. With groups, h is
    that share of their number, `n_units`.
    """
    n, order = len(squared_residuals), np.argsort(squared_residuals)
    held = np.arange(1.0, n + 1) if weights is None else np.cumsum(weights[order])
    shares = np.diff(np.minimum(held, round(alpha * n)), prepend=0.0)
    m = np.average(squared_residuals[order], weights=shares)
    h = max(round(alpha * (n_units or n)), 2)
    return float(h * np.log(m) + (k_y * k_x + 1) * np.log(h))


def search(
    problem: ScoreProblem,
    terms: Sequence[Term],
    regular: Mask,
    unexplainable: Array,
    options: Options,
    rng: np.random.Generator,
    progress: Progress,
) -> Choice:
    """Fit every eligible cell roughly, and the one that is taken by the full search.

    `unexplainable` is each response's squared distance from the span of the splines.
    """
    unit = problem.response.expansion.unit
    alpha = options.alpha if problem.robust else 1.0

    def criterion(design: Array, solution: Solution, k_x: int) -> float:
        squares = squared_norms(problem.residuals(design, solution.coefficients)) + RESOLUTION**2
        k_y, squares = solution.coefficients.shape[1], squares * unit**2 + unexplainable
        return rbic(squares, k_y, k_x, alpha, problem.case_weights, problem.n_units)

    eligible = eligible_cells(problem, terms, options)
    table = np.full(eligible.shape, np.nan)
    solutions = {}
    for column in map(int, np.flatnonzero(eligible.any(axis=0))):
        progress(column / eligible.shape[1], "Comparing numbers of components")
        design = problem.design(terms, column + 1)
        k_ys = range(1, eligible[:, column].sum() + 1)
        for row, fit in enumerate(solve_near(problem, design, k_ys, regular)):
            solutions[row, column] = fit
            table[row, column] = criterion(design, fit, column + 1)

    allowed = _allowed_cells(eligible, options)
    settled = set()
    while (cell := _lowest(table, allowed)) not in settled:
        progress(1.0, "Fitting the chosen model")
        k_y, k_x = cell[0] + 1, cell[1] + 1
        design = problem.design(terms, k_x)
        solutions[cell] = solve(problem, design, k_y, rng, [solutions[cell].weights, regular])
        table[cell] = criterion(design, solutions[cell], k_x)
        settled.add(cell)
    return Choice(table, cell[0] + 1, cell[1] + 1, solutions[cell])


def eligible_cells(problem: ScoreProblem, terms: Sequence[Term], options: Options) -> Mask:
    """K_Y × K_X, each from 1 to three past the K that holds 90% of the variation."""
    curves = problem.curves(used(terms)).values()
    most_y = max(problem.response.enough + _BEYOND_ENOUGH, options.k_y or 1)
    most_x = max([options.k_x or 1, *(part.enough + _BEYOND_ENOUGH for part in curves)])
    k_ys = np.arange(1, min(most_y, len(problem.response)) + 1)
    k_xs = range(1, min(most_x, max(map(len, curves), default=1)) + 1)
    widths = np.array([problem.width(terms, k_x) for k_x in k_xs])
    if widths[0] + 1 > problem.capacity:
        raise InputError(
            f"{problem.counted_units} are too few for these {len(terms)} terms: even with one "
            f"component they need {widths[0]} columns, and {problem.capacity - 1} is the most "
            "that can be fitted. Choose fewer terms, let them be selected, or use the refined "
            "method."
        )
    return k_ys[:, None] + widths <= problem.capacity


def _allowed_cells(eligible: Mask, options: Options) -> Mask:
    """The cells that a fixed K_Y or K_X leaves, each lowered until it is eligible."""
    allowed = eligible.copy()
    for axis, wanted in enumerate((options.k_y, options.k_x)):
        if wanted is not None:
            numbers = np.indices(allowed.shape)[axis] + 1
            allowed &= numbers == min(wanted, numbers[allowed].max())
    return allowed


def _lowest(table: Array, allowed: Mask) -> tuple[int, int]:
    row, column = divmod(int(np.where(allowed, table, np.inf).argmin()), table.shape[1])
    return row, column
