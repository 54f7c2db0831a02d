"""Stepwise selection of terms by the cross-validated error of a ridge regression."""

from collections.abc import Callable, Sequence

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.terms import Term, typed

# A move must lower the error by this share, or rounding could send the search in circles.
_LEAST_GAIN = 1e-4
_N_FOLDS = 5


def draw_folds(n: int, seed: int) -> list[Indices]:
    """Five random folds. A small sample is split several times, or one split's luck decides."""
    rng = np.random.default_rng(seed)
    n_splits = int(np.clip(round(200 / n), 1, 5))
    return [fold for _ in range(n_splits) for fold in np.array_split(rng.permutation(n), _N_FOLDS)]


def stepwise(
    design: Callable[[Term], Array],
    response: Array,
    candidates: Sequence[Term],
    start: Sequence[Term],
    folds: Sequence[Indices],
    penalty: float,
) -> list[Term]:
    """Add or drop the best term until none helps. A pair needs both of its main effects."""
    chosen = list(start)
    folded_response = by_fold(response, folds)
    constant = by_fold(np.ones((len(response), 1)), folds)
    blocks: dict[Term, Array] = {}
    while True:
        entering = [term for term in candidates if term not in chosen and _may_enter(term, chosen)]
        blocks |= {t: by_fold(design(t), folds) for t in chosen + entering if t not in blocks}
        ridge = FoldedRidge([constant, *(blocks[t] for t in chosen)], folded_response, penalty)
        errors = {term: ridge.error_with(blocks[term]) for term in entering}
        for place, term in enumerate(chosen, 1):
            if not any(term in typed(other).parents for other in chosen):
                errors[term] = ridge.error_without(place)
        best = min(errors, key=errors.__getitem__, default=None)
        if best is None or errors[best] >= (1 - _LEAST_GAIN) * ridge.error:
            return [term for term in candidates if term in chosen]
        chosen = [term for term in chosen if term != best] if best in chosen else [*chosen, best]


def best_penalty(design: Array, response: Array, folds: Sequence[Indices], choices: Array) -> float:
    """The ridge penalty with the least error, among `choices` per subject."""
    blocks = [by_fold(np.ones((len(design), 1)), folds), by_fold(design, folds)]
    folded = by_fold(response, folds)
    return min(choices * len(design), key=lambda each: FoldedRidge(blocks, folded, each).error)


class FoldedRidge:
    """One ridge fit for each left-out fold, and its error with a block more or less.

    Arrays are folds × subjects × columns. The first block is the constant, which is not
    penalised. Neither change needs a new fit: both follow from the partitioned inverse.
    """

    def __init__(self, blocks: Sequence[Array], response: Array, penalty: float) -> None:
        self._design = np.concatenate(blocks, axis=2)
        self._response, self._penalty = response, penalty
        self._edges = np.cumsum([0, *(block.shape[2] for block in blocks)])
        penalties = np.diag([0.0] + [penalty] * (self._edges[-1] - 1))
        self._inverse = np.linalg.inv(_training_products(self._design, self._design) + penalties)
        self._coefficients = self._inverse @ _training_products(self._design, response)
        self._residuals = response - self._design @ self._coefficients
        self.error = float(np.sum(self._residuals**2))

    def error_with(self, block: Array) -> float:
        overlap = _training_products(self._design, block)
        explained = self._inverse @ overlap
        gram = _training_products(block, block) - overlap.mT @ explained
        cross = _training_products(block, self._response) - overlap.mT @ self._coefficients
        coefficients = np.linalg.solve(gram + self._penalty * np.eye(block.shape[2]), cross)
        change = (block - self._design @ explained) @ coefficients
        return float(np.sum((self._residuals - change) ** 2))

    def error_without(self, place: int) -> float:
        own = slice(self._edges[place], self._edges[place + 1])
        pull = np.linalg.solve(self._inverse[:, own, own], self._coefficients[:, own])
        change = self._design @ (self._inverse[:, :, own] @ pull)
        return float(np.sum((self._residuals + change) ** 2))


def _may_enter(term: Term, chosen: Sequence[Term]) -> bool:
    return all(parent in chosen for parent in typed(term).parents)


def by_fold(values: Array, folds: Sequence[Indices]) -> Array:
    """Rows of zeros fill the smaller folds. They add nothing to any product or error."""
    folded = np.zeros((len(folds), max(map(len, folds)), values.shape[1]))
    for rows, fold in zip(folded, folds, strict=True):
        rows[: len(fold)] = values[fold]
    return folded


def _training_products(left: Array, right: Array) -> Array:
    within = left.mT @ right
    return _N_FOLDS * within.mean(axis=0) - within
