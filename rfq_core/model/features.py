"""Effects that are linear in a few features of each predictor, or in their products."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.effects import Effect, Effects
from rfq_core.model.records import Record
from rfq_core.model.terms import Main, Pair, Term, typed


@dataclass(frozen=True, eq=False)
class FeatureMap:
    """Features are inner products of the centred predictor with `basis` (grid × features)."""

    centre: Array
    weights: Array
    basis: Array

    def __call__(self, values: Array) -> Array:
        return (values - self.centre) @ (self.weights[:, None] * self.basis)


@dataclass(frozen=True, eq=False)
class FeatureEffect(Effect):
    """`maps` has an entry for each name in `term`, and `columns` says which features it uses.

    `coefficients` is columns × K, on `response_basis`, which is t × K. One that is `residual` was
    fitted to what lags left, and only helps to predict.
    """

    term: Main | Pair
    maps: dict[str, FeatureMap]
    columns: Indices
    coefficients: Array
    response_basis: Array
    residual: bool = False

    @property
    def is_effect(self) -> bool:
        return not self.residual

    @property
    def centres(self) -> dict[str, Array]:
        return {name: feature_map.centre for name, feature_map in self.maps.items()}

    def design(self, values: Mapping[str, Array]) -> Array:
        features = {name: to_features(values[name]) for name, to_features in self.maps.items()}
        return self.term.design(self.columns, features)

    def predict(self, values: Mapping[str, Array]) -> Array:
        return self.design(values) @ self.coefficients @ self.response_basis.T

    @abstractmethod
    def draw(self, *points: Indices) -> Array: ...

    def record(self) -> Record:
        return {
            "term": self.term,
            "features": [
                {"name": name, "centre": m.centre, "weights": m.weights, "functions": m.basis}
                for name, m in self.maps.items()
            ],
            "columns": self.columns,
            "coefficients": self.coefficients,
            "response_functions": self.response_basis,
            "residual": self.residual,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        maps = {
            entry["name"]: FeatureMap(entry["centre"], entry["weights"], entry["functions"])
            for entry in record["features"]
        }
        arrays = record["columns"], record["coefficients"], record["response_functions"]
        return cls(typed(record["term"]), maps, *arrays, bool(record.get("residual")))


class Surface(FeatureEffect):
    """∫ X(s) β(s, t) ds."""

    kind = "surface"

    def draw(self, *points: Indices) -> Array:
        s, t = points
        functions = self.maps[self.term[0]].basis[np.ix_(s, self.columns[:, 0])]
        return functions @ self.coefficients @ self.response_basis[t].T

    def widened(self, functions: Array) -> Self:
        """With further grid × functions, whose coefficients the caller has yet to append."""
        name = self.term[0]
        basis = self.maps[name].basis
        added = len(basis.T) + np.arange(len(functions.T))
        maps = {name: replace(self.maps[name], basis=np.hstack([basis, functions]))}
        return replace(self, maps=maps, columns=np.vstack([self.columns, added[:, None]]))


class Interaction(FeatureEffect):
    """∫∫ Xp(r) Xq(s) γ(r, s, t) dr ds."""

    kind = "interaction"

    def draw(self, *points: Indices) -> Array:
        bases = [*(self.maps[name].basis for name in self.term), self.response_basis]
        core = np.zeros([basis.shape[1] for basis in bases])
        core[tuple(self.columns.T)] = self.coefficients
        if self.term.is_square:
            core = (core + core.swapaxes(0, 1)) / 2
        # The argument with the fewest points goes first, which keeps the array small.
        for axis in np.argsort([len(at) for at in points]):
            core = np.moveaxis(np.tensordot(bases[axis][points[axis]], core, (1, axis)), 0, axis)
        return core


def feature_effects(
    intercept: Array,
    maps: Mapping[str, FeatureMap],
    columns: Mapping[Term, Indices],
    coefficients: Mapping[Term, Array],
    response_basis: Array,
) -> Effects:
    """A surface for each main effect in `columns`, and an interaction for each pair."""
    parts = (
        (Interaction if term.is_pair else Surface)(
            term, {n: maps[n] for n in term}, columns[term], coefficients[term], response_basis
        )
        for term in map(typed, columns)
    )
    return Effects(intercept, tuple(parts))


def feature_parts(effects: Effects) -> list[FeatureEffect]:
    return [part for part in effects.parts if isinstance(part, FeatureEffect)]
