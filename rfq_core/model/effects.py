"""Fitted effects: from predictors to predictions, surfaces and slices.

Every integral here is over [0, 1], with the axis's weights.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.sample import Term


class Effects(Protocol):
    """What an estimator has fitted. A scalar's coded columns stand in for its grid."""

    @property
    def intercept(self) -> Array:
        """The prediction where every predictor is at its centre."""

    @property
    def centres(self) -> Mapping[str, Array]:
        """The centre of each predictor that is in a term."""

    @property
    def terms(self) -> tuple[Term, ...]: ...

    def contribution(self, term: Term, values: Mapping[str, Array]) -> Array:
        """The term's part of the prediction, subjects × t."""

    def surface(self, name: str) -> Array:
        """β as s × t."""

    def interaction(self, pair: Term, fixed: int, reader: Array) -> Array:
        """γ(r, s, t) with argument number `fixed` summed against the weights `reader`."""


def predict(effects: Effects, values: Mapping[str, Array]) -> Array:
    n_subjects = len(next(iter(values.values())))
    total = np.tile(effects.intercept, (n_subjects, 1))
    for term in effects.terms:
        total += effects.contribution(term, values)
    return total


@dataclass(frozen=True, eq=False)
class FeatureMap:
    """Features are inner products of the centred predictor with `basis` (grid × features)."""

    centre: Array
    weights: Array
    basis: Array

    def __call__(self, values: Array) -> Array:
        return (values - self.centre) @ (self.weights[:, None] * self.basis)


def all_columns(term: Term, sizes: Mapping[str, int]) -> Indices:
    """Every design column of a term, as columns × len(term) feature numbers."""
    if len(term) == 2 and term[0] == term[1]:
        return np.column_stack(np.triu_indices(sizes[term[0]]))
    return np.indices([sizes[name] for name in term]).reshape(len(term), -1).T


def term_design(term: Term, columns: Indices, features: Mapping[str, Array]) -> Array:
    """Subjects × columns: the features of a main effect, or their products for a pair."""
    design = features[term[0]][:, columns[:, 0]]
    return design if len(term) == 1 else design * features[term[1]][:, columns[:, 1]]


@dataclass(frozen=True, eq=False)
class FeatureEffects:
    """Effects that are linear in features and their (uncentred) products.

    For each term, `columns` is columns × len(term) and `coefficients` is columns × K, on
    `response_basis`, which is t × K.
    """

    intercept: Array
    maps: dict[str, FeatureMap]
    columns: dict[Term, Indices]
    coefficients: dict[Term, Array]
    response_basis: Array

    @property
    def centres(self) -> dict[str, Array]:
        return {name: feature_map.centre for name, feature_map in self.maps.items()}

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(self.columns)

    def design(self, term: Term, values: Mapping[str, Array]) -> Array:
        features = {name: self.maps[name](values[name]) for name in set(term)}
        return term_design(term, self.columns[term], features)

    def contribution(self, term: Term, values: Mapping[str, Array]) -> Array:
        return self.design(term, values) @ self.coefficients[term] @ self.response_basis.T

    def surface(self, name: str) -> Array:
        functions = self.maps[name].basis[:, self.columns[(name,)][:, 0]]
        return functions @ self.coefficients[(name,)] @ self.response_basis.T

    def interaction(self, pair: Term, fixed: int, reader: Array) -> Array:
        bases = [self.maps[pair[0]].basis, self.maps[pair[1]].basis, self.response_basis]
        core = np.zeros([basis.shape[1] for basis in bases])
        core[tuple(self.columns[pair].T)] = self.coefficients[pair]
        if pair[0] == pair[1]:
            core = (core + core.swapaxes(0, 1)) / 2
        plane = np.tensordot(reader @ bases.pop(fixed), core, axes=(0, fixed))
        return bases[0] @ plane @ bases[1].T
