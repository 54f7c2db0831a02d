"""The fitted effects of the pooled regression: features that move with t, times curves over t."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Literal, Self

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.effects import Delay, Effect, Values
from rfq_core.model.lead_in import before
from rfq_core.model.records import Record, restore, store
from rfq_core.model.terms import Main, Pair, typed
from rfq_core.model.timed.bases import ValueBasis
from rfq_core.model.timed.features import Constants, Features, LaggedSums

Role = Literal[
    "delay",
    "onset",
    "bend",
    "drift",
    "product",
    "level product",
    "history",
    "surface",
    "together",
    "lead",
    "level",
    "run-in",
]
# These help to predict, but are no effect: a shared error, a response that moves first, and how
# subjects differ in level. Only files of format 2 have a run-in.
_NO_EFFECT = ("together", "lead", "level", "run-in")
_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Factor:
    """Features of one predictor about its `centre`, or of each function in a `basis` of that.

    `quadrature` are its axis's weights. The features read `lead_in` steps before that axis, and
    the response begins at its point `start`. Beyond their `limits`, features are held flat.
    """

    name: str
    features: Features
    centre: Array
    quadrature: Array
    basis: ValueBasis | None = None
    lead_in: int = 0
    start: int = 0
    limits: Array | None = None

    def __call__(self, values: Mapping[str, Array], times: Indices) -> Array:
        """Features × times × subjects."""
        each = [self.sums(self.features, curves, times) for curves in self.curves(values)]
        sums = each[0] if len(each) == 1 else np.concatenate(each)
        return sums if self.limits is None else np.clip(sums, *self.limits[:, :, None, None])

    def curves(self, values: Mapping[str, Array]) -> Array:
        """Functions × subjects × steps. With no earlier values, a curve holds its first."""
        centred = values[self.name] - self.centre
        if self.lead_in:
            earlier = values.get(before(self.name), values[self.name][:, :1])[:, -self.lead_in :]
            held = np.repeat(earlier[:, :1], self.lead_in - earlier.shape[1], axis=1)
            centred = np.hstack([held - self.centre[0], earlier - self.centre[0], centred])
        return centred[None] if self.basis is None else self.basis(centred)

    def sums(self, features: Features, curves: Array, times: Indices) -> Array:
        return features(curves, times + self.lead_in + self.start).transpose(2, 0, 1)

    def density(self, s: Indices, t: Indices, inner: bool = False) -> Array:
        """s × t × features. If `inner`, the first value does not stand in for earlier ones."""
        weigh = self.features.inner_weights if inner else self.features.weights
        weights = weigh(s + self.lead_in, t + self.lead_in + self.start)
        return weights / self.quadrature[s, None, None]

    def record(self) -> Record:
        return {
            "features": store(self.features),
            "centre": self.centre,
            "weights": self.quadrature,
            "basis": self.basis and self.basis.record(),
            "lead_in": self.lead_in,
            "start": self.start,
            "limits": self.limits,
        }

    @classmethod
    def from_record(cls, name: str, record: Record) -> Self:
        basis = record.get("basis") and ValueBasis(**record["basis"])
        places = int(record.get("lead_in", 0)), int(record.get("start", 0))
        features = restore(record["features"])
        return cls(
            name,
            features,
            record["centre"],
            record["weights"],
            basis,
            *places,
            record.get("limits"),
        )


def products(factors: Sequence[Array], columns: Indices) -> Array:
    """A row of `columns` names a feature of each factor."""
    if len(factors) == 1 and np.array_equal(columns[:, 0], np.arange(len(factors[0]))):
        return factors[0]
    return reduce(np.multiply, (f[chosen] for f, chosen in zip(factors, columns.T, strict=True)))


@dataclass(frozen=True, eq=False)
class TimedEffect(Effect):
    """A sum of features, or of products of two, each times its own curve over t.

    A row of `columns` names a feature of each factor. Its curve is that row of `coefficients`
    on `time_basis`, which is t × K. `errors` are draws of the coefficients' error, made
    jointly for the effects that were fitted together.
    """

    kind = "timed effect"
    has_own_errors = True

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
    def is_effect(self) -> bool:
        return self.role not in _NO_EFFECT

    @property
    def estimates_term(self) -> bool:
        # A drift averages to zero over t, and so do its errors.
        return self.is_effect and self.role != "drift"

    def has_time_order(self, name: str) -> bool:
        own = (factor.features for factor in self.factors if factor.name == name)
        return not any(isinstance(features, Constants) for features in own)

    @property
    def curves(self) -> Array:
        """t × columns."""
        return self.time_basis @ self.coefficients.T

    def drawn(self, number: int) -> Self:
        return replace(self, coefficients=self.coefficients + self.errors[number])

    def predict(self, values: Mapping[str, Array]) -> Array:
        curves, n_subjects = self.curves, len(values[self.term[0]])
        size = max(_VALUES_AT_ONCE // curves.size, 1)
        some = (
            {k: v[at : at + size] for k, v in values.items()} for at in range(0, n_subjects, size)
        )
        return np.vstack([np.einsum("fts,tf->st", self._products(one), curves) for one in some])

    def errors_of(self, change: Values, base: Values, means: Array | None) -> Array:
        moved = (self._products(change) - self._products(base)).transpose(0, 2, 1)[:, None]
        n_subjects = moved.shape[2]
        if means is None:
            rows = moved * self.time_basis.T[:, None]
        else:
            rows = moved @ (self.time_basis.T[:, :, None] * means)
        errors = self.errors.reshape(len(self.errors), -1) @ rows.reshape(self.errors[0].size, -1)
        return errors.reshape(len(errors), n_subjects, -1)

    def _products(self, values: Mapping[str, Array]) -> Array:
        times = np.arange(len(self.time_basis))
        return products([factor(values, times) for factor in self.factors], self.columns)

    def by_lag(self, reference: float, at: float) -> tuple[Array, Array]:
        """For one factor of lagged sums: a move's effect at each lag, and draws of its error."""
        (factor,) = self.factors
        assert isinstance(factor.features, LaggedSums)
        ends = np.array([reference, at]) - factor.centre[0]
        move = np.diff(ends[None] if factor.basis is None else factor.basis(ends))
        rows = np.kron(move, factor.features.kernels.T)[self.columns[:, 0]]
        return self.coefficients[:, 0] @ rows, self.errors[:, :, 0] @ rows

    def draw(self, *points: Indices) -> Array:
        t = points[-1]
        if len(self.factors) < len(self.term):
            return self._draw_bend(*points)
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

    def _draw_bend(self, r: Indices, s: Indices, t: Indices) -> Array:
        """As a square, a bend is its nearest parabola, on the diagonal r = s."""
        (factor,) = self.factors
        assert factor.basis is not None
        density, curvatures = factor.density(s, t), factor.basis.curvatures()
        function, feature = np.divmod(self.columns[:, 0], density.shape[2])
        ridge = np.vecdot(density[:, :, feature] * curvatures[function], self.curves[t])
        return (r[:, None] == s)[:, :, None] * ridge / factor.quadrature[r, None, None]

    def sketch(self, draws: Sequence[Self], s: Indices, t: Indices) -> Array:
        """What is reported together is left out, as it would set a figure's scale."""
        if self.role in ("together", "run-in"):
            return np.zeros((len(draws), len(s), len(t)))
        density = self.factors[0].density(s, t, inner=True)[:, :, self.columns[:, 0]]
        curves = np.stack([draw.curves[t] for draw in draws], axis=1)
        return (curves @ density.transpose(1, 2, 0)).transpose(1, 2, 0)

    def record(self) -> Record:
        return {
            "term": self.term,
            "role": self.role,
            "factors": [factor.record() for factor in self.factors],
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
    """Σ f(X(t − l), l), at the lags `steps`, each of which is `step_length` on the axis.

    It is the straight part of f, or its bend. One that is `apart` is left out of
    `coefficient_surface`.
    """

    kind = "delay"

    steps: Indices
    step_length: float
    apart: bool

    @property
    def in_surface(self) -> bool:
        return not self.apart

    def over_lags(self, reference: float, at: float) -> tuple[Array, Array, Array]:
        effect, errors = self.by_lag(reference, at)
        return (
            self.steps.astype(float) * self.step_length,
            effect[self.steps],
            errors[:, self.steps],
        )

    def predict(self, values: Mapping[str, Array]) -> Array:
        """The coefficients never change, so each function of the value needs only one sum."""
        (factor,), times = self.factors, np.arange(len(self.time_basis))
        sums, curves = factor.features, factor.curves(values)
        assert isinstance(sums, LaggedSums)
        weights = np.zeros(len(curves) * sums.kernels.shape[1])
        weights[self.columns[:, 0]] = self.coefficients[:, 0]
        kernels = weights.reshape(len(curves), -1) @ sums.kernels.T
        each = zip(kernels, curves, strict=True)
        parts = (factor.sums(replace(sums, kernels=k[:, None]), c, times) for k, c in each)
        return reduce(np.add, parts)[0].T

    def record(self) -> Record:
        more = {"steps": self.steps, "step_length": self.step_length, "apart": self.apart}
        return super().record() | more

    @classmethod
    def from_record(cls, record: Record) -> Self:
        more = record["steps"], float(record["step_length"]), bool(record["apart"])
        return cls(*_fields(record), *more)


def _fields(record: Record) -> tuple[Any, Role, tuple[Factor, ...], Indices, Array, Array, Array]:
    factors = tuple(map(Factor.from_record, record["term"], record["factors"]))
    arrays = record["columns"], record["coefficients"], record["response_functions"]
    return typed(record["term"]), record["role"], factors, *arrays, record["errors"]
