"""Which terms to fit, judged on all subjects but the gross outliers.

Trimming a fixed share, as the RBIC does, would hide the subjects that reveal a quadratic term.
"""

from collections.abc import Sequence

import numpy as np

from rfq_core.arrays import Mask
from rfq_core.model.sample import Term
from rfq_core.model.truncated.problem import ScoreProblem, used
from rfq_core.model.truncated.solver import ROUGH, regular_subjects, solve, solve_near
from rfq_core.model.truncated.stepwise import Selection, stepwise

_ROUNDS = 3


def screen(problem: ScoreProblem, terms: Sequence[Term], rng: np.random.Generator) -> Mask:
    """The subjects that are regular under a small robust fit of the terms' main effects."""
    mains: list[Term] = [(name,) for name in used(terms)]
    k_y = min(2, len(problem.response))
    roomy = (k for k in (2, 1) if problem.width(mains, k) + k_y <= problem.capacity / 2)
    k_x = next(roomy, 0)
    design = problem.design(mains if k_x else [], k_x)
    return regular_subjects(problem, design, solve(problem, design, k_y, rng, tolerance=ROUGH))


def select_terms(
    problem: ScoreProblem, candidates: Sequence[Term], regular: Mask
) -> tuple[Selection, Mask]:
    """Select on the regular subjects, judge them again by the new fit, and repeat."""
    k_x = _selection_size(problem)
    k_y = min(2, len(problem.response))
    sizes = problem.sizes(k_x)
    previous = None
    for _ in range(_ROUNDS):
        selection = stepwise(
            {
                name: part.scores[regular, : sizes[name]]
                for name, part in problem.predictors.items()
            },
            problem.response.expansion.coordinates[regular],
            candidates,
            problem.capacity - k_y - 1,
            problem.given_weights[regular],
            len(np.unique(problem.units[regular])),
        )
        if selection.terms == previous:
            break
        design = problem.design(selection.terms, k_x)
        judged = regular_subjects(problem, design, solve_near(problem, design, [k_y], regular)[0])
        if np.array_equal(judged, regular):
            break
        regular, previous = judged, selection.terms
    return selection, regular


def _selection_size(problem: ScoreProblem) -> int:
    """One K_X for all candidates: what holds 90% of each predictor, as far as n allows pairs."""
    enough = [part.enough for part in problem.curves(problem.predictors).values()]
    return max(min(max([3, *enough]), int(np.sqrt(problem.n_units) / 4), 5), 2)
