"""The fitted effects of the pooled regression: features that move with t, times curves over t."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.effects import Delay, Effect
from rfq_core.model.records import Record, restore, store
from rfq_core.model.terms import Main, Pair, typed
from rfq_core.model.timed.features import Features, LaggedSums

Role = Literal["delay", "together", "level", "drift", "run-in", "history", "product", "surface"]

_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Factor:
    """Features of one predictor about its `centre`. `quadrature` are its axis's weights."""

    name: str
    features: Features
    centre: Array
    quadrature: Array

    def density(self, s: Indices, t: Indices) -> Array:
        return self.features.weights(s, t) / self.quadrature[s, None, None]


@dataclass(frozen=True, eq=False)
class TimedEffect(Effect):
    """A sum of features, or of products of two, each times its own curve over t.

    A row of `columns` names a feature of each factor. Its curve is that row of `coefficients`
    on `time_basis`, which is t × K. `errors` are draws of the coefficients' error, made
    jointly for all the effects of a fit.
    """

    kind = "timed effect"

    term: Main | Pair
    role: Role
    factors: tuple[Factor, ...]
    columns: Indices
    coefficients: Array
    time_basis: Array
    errors: Array

    @property
    def centres(self) -> dict[str, Array]:
        return {factor.name: factor.centre for factor in self.factors}

    @property
    def curves(self) -> Array:
        """t × columns."""
        return self.time_basis @ self.coefficients.T

    def drawn(self, number: int) -> Self:
        return replace(self, coefficients=self.coefficients + self.errors[number])

    def predict(self, values: Mapping[str, Array]) -> Array:
        curves, n_subjects = self.curves, len(values[self.term[0]])
        predicted = np.empty((n_subjects, len(curves)))
        size = max(_VALUES_AT_ONCE // curves.size, 1)
        for rows in (slice(start, start + size) for start in range(0, n_subjects, size)):
            predicted[rows] = (self._products(values, rows) @ curves[:, :, None])[:, :, 0].T
        return predicted

    def predict_draws(self, draws: Sequence[Self], values: Mapping[str, Array]) -> Array:
        products = self._products(values, slice(None))
        return np.array([(products @ draw.curves[:, :, None])[:, :, 0].T for draw in draws])

    def _products(self, values: Mapping[str, Array], rows: slice) -> Array:
        products, times = np.ones(1), np.arange(len(self.time_basis))
        for factor, chosen in zip(self.factors, self.columns.T, strict=True):
            centred = values[factor.name][rows] - factor.centre
            products = products * factor.features(centred, times)[:, :, chosen]
        return products

    def draw(self, *points: Indices) -> Array:
        t = points[-1]
        pairs = zip(self.factors, points[:-1], strict=True)
        densities = [factor.density(at, t) for factor, at in pairs]
        core = np.zeros([len(t), *(density.shape[2] for density in densities)])
        core[(slice(None), *self.columns.T)] = self.curves[t]
        if not self.term.is_pair:
            return np.vecdot(densities[0], core)
        if self.term.is_square:
            core = (core + core.swapaxes(1, 2)) / 2
        first, second = densities[0].swapaxes(0, 1), densities[1].transpose(1, 2, 0)
        return np.moveaxis(first @ core @ second, 0, 2)

    def sketch(self, draws: Sequence[Self], s: Indices, t: Indices) -> Array:
        """Two artefacts are left out.

        One is what is reported together. The other is the weight that the first value carries
        for the times before it.
        """
        if self.role in ("together", "run-in"):
            return np.zeros((len(draws), len(s), len(t)))
        features = self.factors[0].features
        weigh = features.inner_weights if isinstance(features, LaggedSums) else features.weights
        weights = weigh(s, t)
        curves = np.zeros((len(t), len(draws), weights.shape[2]))
        curves[:, :, self.columns[:, 0]] = np.stack([draw.curves[t] for draw in draws], axis=1)
        sums = (curves @ weights.transpose(1, 2, 0)).transpose(1, 2, 0)
        return sums / self.factors[0].quadrature[s, None]

    def record(self) -> Record:
        return {
            "term": self.term,
            "role": self.role,
            "factors": [
                {"features": store(f.features), "centre": f.centre, "weights": f.quadrature}
                for f in self.factors
            ],
            "columns": self.columns,
            "coefficients": self.coefficients,
            "response_functions": self.time_basis,
            "errors": self.errors,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(*_fields(record))


@dataclass(frozen=True, eq=False)
class TimedDelay(TimedEffect, Delay):
    """Σ b(l) X(t − l), at the lags `steps`, each of which is `step_length` on the axis.

    One that is `apart` is left out of `coefficient_surface`.
    """

    kind = "delay"

    steps: Indices
    step_length: float
    apart: bool

    @property
    def in_surface(self) -> bool:
        return not self.apart

    def by_lag(self) -> tuple[Array, Array, Array]:
        basis = self._sums.kernels[self.steps].T
        effect, errors = self.coefficients[:, 0] @ basis, self.errors[:, :, 0] @ basis
        return self.steps.astype(np.float64) * self.step_length, effect, errors

    def predict(self, values: Mapping[str, Array]) -> Array:
        return self._as_one_sum().predict(values)

    def draw(self, *points: Indices) -> Array:
        return self._as_one_sum().draw(*points)

    def sketch(self, draws: Sequence[Self], s: Indices, t: Indices) -> Array:
        if len(draws) > 1:
            return super().sketch(draws, s, t)
        one = draws[0]._as_one_sum()
        return one.sketch([one], s, t)

    @property
    def _sums(self) -> LaggedSums:
        assert isinstance(self.factors[0].features, LaggedSums)
        return self.factors[0].features

    def _as_one_sum(self) -> TimedEffect:
        """Lagged sums whose weights never change are one sum, which is cheaper."""
        one = replace(self._sums, kernels=self._sums.kernels @ self.coefficients)
        factors = (replace(self.factors[0], features=one),)
        arrays = self.columns[:1], np.eye(1), self.time_basis, self.errors[:0]
        return TimedEffect(self.term, self.role, factors, *arrays)

    def record(self) -> Record:
        more = {"steps": self.steps, "step_length": self.step_length, "apart": self.apart}
        return super().record() | more

    @classmethod
    def from_record(cls, record: Record) -> Self:
        more = record["steps"], float(record["step_length"]), bool(record["apart"])
        return cls(*_fields(record), *more)


def _fields(record: Record) -> tuple[Any, Role, tuple[Factor, ...], Indices, Array, Array, Array]:
    factors = tuple(
        Factor(name, restore(entry["features"]), entry["centre"], entry["weights"])
        for name, entry in zip(record["term"], record["factors"], strict=True)
    )
    arrays = record["columns"], record["coefficients"], record["response_functions"]
    return typed(record["term"]), record["role"], factors, *arrays, record["errors"]
