"""A lagged effect, Σ b(l) X(t − l), with one b for all times."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.axis import Axis
from rfq_core.model.effects import Delay, Values
from rfq_core.model.records import Record
from rfq_core.model.terms import Main


@dataclass(frozen=True, eq=False)
class Lagged(Delay):
    """b at the lags `steps`, and resamples × lags of its bootstrap.

    Before its first time, a curve is taken to hold its first value.
    """

    kind = "v1-lags"
    has_own_errors = True

    term: Main
    axis: Axis
    steps: Indices
    centre: Array
    coefficients: Array
    resamples: Array

    @property
    def centres(self) -> dict[str, Array]:
        return {self.term[0]: self.centre}

    def predict(self, values: Mapping[str, Array]) -> Array:
        centred, t = values[self.term[0]] - self.centre, np.arange(len(self.axis))
        total = np.zeros_like(centred)
        for step, coefficient in zip(self.steps, self.coefficients, strict=True):
            total += coefficient * centred[:, np.maximum(t - step, 0)]
        return total

    def draw(self, *points: Indices) -> Array:
        s, t = points
        surface = np.zeros((len(s), len(t)))
        for step, coefficient in zip(self.steps, self.coefficients, strict=True):
            surface += coefficient * (s[:, None] == np.maximum(t - step, 0))
        return surface / self.axis.weights[s, None]

    def has_time_order(self, name: str) -> bool:
        return True

    def errors_of(self, change: Values, base: Values, means: Array | None) -> Array:
        units = (replace(self, coefficients=row) for row in np.eye(len(self.steps)))
        moved = np.array([unit.predict(change) - unit.predict(base) for unit in units])
        errors = self.resamples - self.coefficients
        return np.tensordot(errors, moved if means is None else moved @ means, axes=1)

    def over_lags(self, reference: float, at: float) -> tuple[Array, Array, Array]:
        times, move = self.axis.points, at - reference
        # On an uneven grid, a number of steps stands for the time that it spans on average.
        lags = np.array([np.mean(times[k:] - times[: len(times) - k]) for k in self.steps])
        return lags, move * self.coefficients, move * (self.resamples - self.coefficients)

    def half_widths(self, errors: Array, level: float) -> Array:
        return np.quantile(np.abs(errors), level, axis=0)

    def record(self) -> Record:
        return {
            "term": self.term,
            "axis": self.axis.record(),
            "steps": self.steps,
            "centre": self.centre,
            "coefficients": self.coefficients,
            "resamples": self.resamples,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        arrays = record["steps"], record["centre"], record["coefficients"], record["resamples"]
        return cls(Main(record["term"]), Axis.from_record(record["axis"]), *arrays)
