"""Fitted effects that use no predictor value after the time they predict."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Self

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.effects import Effect, Effects
from rfq_core.model.fit import Uncertainty
from rfq_core.model.records import Record
from rfq_core.model.terms import Main, Pair, typed
from rfq_core.progress import Progress

_CHUNK_VALUES = 2_000_000
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class PastMap:
    """Features that move with t: the integral over s ≤ t of φ(t − s) × the centred predictor.

    `table` holds the functions φ as columns, at equally spaced lags from 0 to 1. A scalar has no
    `positions`; its table has a row for each coded column, the same at every t.
    """

    centre: Array
    weights: Array
    positions: Array | None
    table: Array

    def kernel(self, times: Indices, at: Indices | slice = _ALL) -> Array:
        """φ(t − s) as `at` × `times` × features, exactly zero where s is after t."""
        return _with_zeros(self.table)[self._rows(times)[at]]

    def features(self, values: Array, times: Indices) -> Array:
        """Subjects × `times` × features."""
        return np.tensordot((values - self.centre) * self.weights, self.kernel(times), axes=1)

    def _rows(self, times: Indices) -> Indices:
        if self.positions is None:
            return np.tile(np.arange(len(self.table))[:, None], len(times))
        lags = self.positions[times] - self.positions[:, None]
        return np.where(lags >= 0, np.rint(lags * (len(self.table) - 1)), -1).astype(np.intp)


@dataclass(frozen=True, eq=False)
class PastTerm(Effect):
    """The products of the features of `maps` in `columns`, each times a curve over t.

    Those curves are `coefficients` (columns × K) on `time_basis` (t × K).
    """

    kind = "v1-past"

    term: Main | Pair
    maps: tuple[PastMap, ...]
    columns: Indices
    coefficients: Array
    time_basis: Array

    @property
    def centres(self) -> dict[str, Array]:
        return {name: one.centre for name, one in zip(self.term, self.maps, strict=True)}

    def predict(self, values: Mapping[str, Array]) -> Array:
        curves, own = self.time_basis @ self.coefficients.T, [values[name] for name in self.term]
        result = np.empty((len(own[0]), len(curves)))
        for times in time_chunks(len(curves), max(result.shape) * len(self.columns)):
            factors = zip(own, self.maps, self.columns.T, strict=True)
            product = prod(one.features(x, times)[:, :, column] for x, one, column in factors)
            result[:, times] = np.vecdot(product, curves[times])
        return result

    def draw(self, *points: Indices) -> Array:
        *arguments, t = points
        core = np.zeros([len(t), *(len(one.table.T) for one in self.maps)])
        core[:, *self.columns.T] = self.time_basis[t] @ self.coefficients.T
        kernels = [one.kernel(t, at) for one, at in zip(self.maps, arguments, strict=True)]
        if not self.term.is_pair:
            return np.vecdot(kernels[0], core)
        if self.term.is_square:
            core = (core + core.mT) / 2
        return np.einsum("rta,tab,stb->rst", kernels[0], core, kernels[1], optimize=True)

    def record(self) -> Record:
        return {
            "term": self.term,
            "features": [
                {
                    "centre": m.centre,
                    "weights": m.weights,
                    "positions": m.positions,
                    "table": m.table,
                }
                for m in self.maps
            ],
            "columns": self.columns,
            "coefficients": self.coefficients,
            "response_functions": self.time_basis,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        maps = tuple(
            PastMap(entry["centre"], entry["weights"], entry["positions"], entry["table"])
            for entry in record["features"]
        )
        arrays = record["columns"], record["coefficients"], record["response_functions"]
        return cls(typed(record["term"]), maps, *arrays)


@dataclass(frozen=True, eq=False)
class PastPosterior(Uncertainty):
    """`errors` holds, for each part, posterior draws of its coefficients less their estimate."""

    kind = "v1-past-posterior"

    effects: Effects
    errors: Sequence[Array]

    def draws(self, progress: Progress) -> list[Effects]:
        parts = [part for part in self.effects.parts if isinstance(part, PastTerm)]
        stacks = [
            [replace(part, coefficients=part.coefficients + error) for error in errors]
            for part, errors in zip(parts, self.errors, strict=True)
        ]
        draws = [Effects(self.effects.intercept, drawn) for drawn in zip(*stacks, strict=True)]
        return draws or [self.effects]

    def record(self) -> Record:
        return {
            "effects": self.effects.record(),
            "errors": self.errors,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        effects = Effects.from_record(record["effects"])
        return cls(effects, record["errors"])


def time_chunks(n_times: int, values_a_time: int) -> Iterator[Indices]:
    """Runs of time numbers that are short enough to keep arrays small."""
    size = max(_CHUNK_VALUES // max(values_a_time, 1), 1)
    for start in range(0, n_times, size):
        yield np.arange(start, min(start + size, n_times))


def _with_zeros(table: Array) -> Array:
    """Row −1 is for the future."""
    return np.vstack([table, np.zeros(table.shape[1])])
