"""Fitted effects that use no predictor value after the time they predict."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.refined.posterior import Scatter
from rfq_core.model.sample import Term
from rfq_core.progress import Progress

_CHUNK_VALUES = 2_000_000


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

    def kernel(self, times: Indices) -> Array:
        """φ(t − s) as s × `times` × features, exactly zero where s is after t."""
        return _with_zeros(self.table)[self._rows(times)]

    def surface(self, curves: Array) -> Array:
        """The s × t sum of each φ(t − s) times its row of `curves`."""
        rows = self._rows(np.arange(curves.shape[1]))
        return np.take_along_axis(_with_zeros(self.table) @ curves, rows, axis=0)

    def features(self, values: Array, times: Indices) -> Array:
        """Subjects × `times` × features."""
        return np.tensordot((values - self.centre) * self.weights, self.kernel(times), axes=1)

    def _rows(self, times: Indices) -> Indices:
        if self.positions is None:
            return np.tile(np.arange(len(self.table))[:, None], len(times))
        lags = self.positions[times] - self.positions[:, None]
        return np.where(lags >= 0, np.rint(lags * (len(self.table) - 1)), -1).astype(np.intp)


@dataclass(frozen=True, eq=False)
class PastTerm:
    """The products of the features of `maps` in `columns`, each times a curve over t.

    Those curves are `coefficients` (columns × K) on `time_basis` (t × K).
    """

    maps: tuple[PastMap, ...]
    columns: Indices
    coefficients: Array
    time_basis: Array

    @property
    def curves(self) -> Array:
        return self.coefficients @ self.time_basis.T


@dataclass(frozen=True, eq=False)
class PastEffects:
    intercept: Array
    parts: dict[Term, PastTerm]

    @property
    def terms(self) -> tuple[Term, ...]:
        return tuple(self.parts)

    @property
    def centres(self) -> dict[str, Array]:
        return {
            name: past_map.centre
            for term, part in self.parts.items()
            for name, past_map in zip(term, part.maps, strict=True)
        }

    def contribution(self, term: Term, values: Mapping[str, Array]) -> Array:
        part = self.parts[term]
        first, curves = part.maps[0], part.curves
        if len(term) == 1:
            return (values[term[0]] - first.centre) * first.weights @ self.surface(term[0])
        result = np.empty((len(values[term[0]]), len(self.intercept)))
        for times in time_chunks(len(self.intercept), max(result.shape) * len(curves)):
            left, right = (
                past_map.features(values[name], times)[:, :, column]
                for name, past_map, column in zip(term, part.maps, part.columns.T, strict=True)
            )
            result[:, times] = np.vecdot(left * right, curves.T[times])
        return result

    def surface(self, name: str) -> Array:
        part = self.parts[name,]
        return part.maps[0].surface(part.curves)

    def interaction(self, pair: Term, fixed: int, reader: Array) -> Array:
        part = self.parts[pair]
        core = np.zeros([*(len(past_map.table.T) for past_map in part.maps), len(self.intercept)])
        core[tuple(part.columns.T)] = part.curves
        if pair[0] == pair[1]:
            core = (core + core.swapaxes(0, 1)) / 2
        if fixed == 2:
            times = np.flatnonzero(reader)
            left, right = (past_map.kernel(times) for past_map in part.maps)
            weighted = core[:, :, times] * reader[times]
            return np.einsum("rta,abt,stb->rs", left, weighted, right, optimize=True)
        held, free = part.maps[fixed], part.maps[1 - fixed]
        chunks = time_chunks(len(self.intercept), len(reader) * len(held.table.T))
        at_value = np.vstack([np.tensordot(reader, held.kernel(t), axes=1) for t in chunks])
        return free.surface(np.einsum("ta,abt->bt", at_value, np.moveaxis(core, fixed, 0)))


@dataclass(frozen=True, eq=False)
class PastPosterior:
    """`errors` holds, for each term, posterior draws of its coefficients less their estimate."""

    effects: PastEffects
    errors: dict[Term, Array]
    scatter: Scatter

    def half_width(self, values: Mapping[str, Array], level: float) -> Array:
        n_subjects = len(next(iter(values.values())))
        return self.scatter.half_width(np.zeros((n_subjects, 1)), level)

    def draws(self, progress: Progress) -> list[PastEffects]:
        def drawn(errors: tuple[Array, ...]) -> PastEffects:
            parts = {
                term: replace(part, coefficients=part.coefficients + error)
                for (term, part), error in zip(self.effects.parts.items(), errors, strict=True)
            }
            return replace(self.effects, parts=parts)

        stacks = (self.errors[term] for term in self.effects.terms)
        return [drawn(errors) for errors in zip(*stacks, strict=True)] or [self.effects]


def time_chunks(n_times: int, values_a_time: int) -> Iterator[Indices]:
    """Runs of time numbers that are short enough to keep arrays small."""
    size = max(_CHUNK_VALUES // max(values_a_time, 1), 1)
    for start in range(0, n_times, size):
        yield np.arange(start, min(start + size, n_times))


def _with_zeros(table: Array) -> Array:
    """Row −1 is for the future."""
    return np.vstack([table, np.zeros(table.shape[1])])
