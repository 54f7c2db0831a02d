"""A lagged effect, Σ b(l) X(t − l), with one b for all times."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.axis import Axis
from rfq_core.model.effects import Delay
from rfq_core.model.records import Record
from rfq_core.model.terms import Main


@dataclass(frozen=True, eq=False)
class Lagged(Delay):
    """b at the lags `steps`, and resamples × lags of its bootstrap.

    Before its first time, a curve is taken to hold its first value.
    """

    kind = "v1-lags"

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

    def by_lag(self) -> tuple[Array, Array, Array]:
        times = self.axis.points
        # On an uneven grid, a number of steps stands for the time that it spans on average.
        lags = np.array([np.mean(times[k:] - times[: len(times) - k]) for k in self.steps])
        return lags, self.coefficients, self.resamples - self.coefficients

    def profile(self, level: float) -> tuple[Array, Array, Array, Array]:
        lags, effect, errors = self.by_lag()
        half = np.quantile(np.abs(errors), level, axis=0)
        return lags, effect, effect - half, effect + half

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
