"""Forward selection with a backward pass, by least squares on a fixed set of subjects.

The criterion is h·log m + ½·log h × columns + log(candidates) × terms, where m is the mean
squared residual norm of the h subjects, or groups. The last part keeps the best of many useless
candidates out. Only differences are used, so no unit matters.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.fit import SelectionStep
from rfq_core.model.terms import Term, typed
from rfq_core.model.truncated.problem import RESOLUTION
from rfq_core.robust.least_squares import steadied


@dataclass(frozen=True)
class Selection:
    """`ineligible` terms would have improved the fit but had too many columns for the sample."""

    terms: tuple[Term, ...]
    path: tuple[SelectionStep, ...] = ()
    ineligible: tuple[Term, ...] = ()


def stepwise(
    features: Mapping[str, Array],
    targets: Array,
    candidates: Sequence[Term],
    max_columns: int,
    weights: Array,
    n_units: int,
) -> Selection:
    """Mains and pairs compete at each step. A pair brings its missing main effects with it."""
    search = _Search(features, targets, candidates, weights / weights.mean(), n_units)
    chosen: list[Term] = []
    path = [SelectionStep("start", (), search.criterion(chosen))]
    while True:
        additions = {
            term: [part for part in _with_mains(term) if part not in chosen]
            for term in candidates
            if term not in chosen
        }
        falls = search.falls(chosen)
        room = max_columns - search.width(chosen)
        gains = {term: falls[term] - search.cost(added) for term, added in additions.items()}
        helpful = [term for term, gain in gains.items() if gain > 0]
        eligible = [term for term in helpful if search.width(additions[term]) <= room]
        if not eligible:
            break
        for term in additions[max(eligible, key=gains.__getitem__)]:
            chosen.append(term)
            path.append(SelectionStep("add", term, search.criterion(chosen)))

    while chosen:
        needed = {parent for term in chosen for parent in typed(term).parents}
        without = {
            term: search.criterion([other for other in chosen if other != term])
            for term in chosen
            if term not in needed
        }
        weakest = min(without, key=without.__getitem__)
        if without[weakest] > path[-1].criterion:
            break
        chosen.remove(weakest)
        path.append(SelectionStep("drop", weakest, without[weakest]))
    return Selection(tuple(t for t in candidates if t in chosen), tuple(path), tuple(helpful))


def _with_mains(term: Term) -> list[Term]:
    return list(dict.fromkeys([*((name,) for name in term), term]))


class _Search:
    """Scores every candidate at once without building its columns.

    Each column is a product of two entries of F = [1, features], so Fᵀ diag(v) F holds the
    inner products of all columns with v.
    """

    def __init__(
        self,
        features: Mapping[str, Array],
        targets: Array,
        candidates: Sequence[Term],
        weights: Array,
        n_units: int,
    ):
        self.targets = targets * np.sqrt(weights)[:, None]
        self.h = n_units
        self.column_cost = 0.5 * np.log(self.h)
        self.term_cost = np.log(max(len(candidates), 1))
        factors = np.column_stack([np.ones(len(targets)), *features.values()])
        self.factors = factors * weights[:, None] ** 0.25  # a column has two of them
        sizes = {name: block.shape[1] for name, block in features.items()}
        offsets = dict(zip(sizes, np.cumsum([1, *sizes.values()]), strict=False))
        self.places: dict[Term, Array] = {}
        for term in candidates:
            places = typed(term).columns(sizes) + np.array([offsets[name] for name in term])
            self.places[term] = np.pad(places, ((0, 0), (0, 2 - len(term))))
        self.batches = []
        for width in {len(places) for places in self.places.values()}:
            terms = [term for term in candidates if len(self.places[term]) == width]
            grams = np.array([block.T @ block for block in map(self._block, terms)])
            left, right = np.array([self.places[term].T for term in terms]).swapaxes(0, 1)
            self.batches.append((terms, left, right, steadied(grams)))

    def width(self, terms: Sequence[Term]) -> int:
        return sum(len(self.places[term]) for term in terms)

    def cost(self, terms: Sequence[Term]) -> float:
        return self.column_cost * self.width(terms) + self.term_cost * len(terms)

    def criterion(self, terms: Sequence[Term]) -> float:
        residuals = self._project(terms)[1]
        return float(self._misfit(np.sum(residuals**2)) + self.cost(terms))

    def falls(self, chosen: Sequence[Term]) -> dict[Term, float]:
        """How far h·log m falls when each candidate joins the chosen terms."""
        span, residuals = self._project(chosen)
        products = np.array(
            [(self.factors.T * vector) @ self.factors for vector in (*span.T, *residuals.T)]
        )
        total = np.sum(residuals**2)
        falls: dict[Term, float] = {}
        for terms, left, right, grams in self.batches:
            inner = products[:, left, right].transpose(1, 2, 0)
            shared, moments = np.split(inner, [span.shape[1]], axis=2)
            solved = np.linalg.solve(grams - shared @ shared.mT, moments)
            left_over = total - np.sum(moments * solved, axis=(1, 2))
            falls.update(zip(terms, self._misfit(total) - self._misfit(left_over), strict=True))
        return falls

    def _misfit(self, total: Array | float) -> Array:
        return self.h * np.log(np.maximum(total, 0.0) / len(self.targets) + RESOLUTION**2)

    def _block(self, term: Term) -> Array:
        left, right = self.places[term].T
        return self.factors[:, left] * self.factors[:, right]

    def _project(self, terms: Sequence[Term]) -> tuple[Array, Array]:
        """An orthonormal basis of the terms' columns, and the residuals from it."""
        design = np.column_stack([self.factors[:, 0] ** 2, *map(self._block, terms)])
        span = design @ np.linalg.inv(np.linalg.cholesky(steadied(design.T @ design))).T
        return span, self.targets - span @ (span.T @ self.targets)
