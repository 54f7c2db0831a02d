"""Prediction intervals whose width depends on time and leverage, and on nothing else."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.effects import Effects
from rfq_core.model.features import feature_parts
from rfq_core.model.intervals import Intervals, multiplier
from rfq_core.model.records import Record


@dataclass(frozen=True, eq=False)
class LeverageIntervals(Intervals):
    """The variance is `noise`, plus each curve of `modelled` times a leverage of its own.

    That leverage is of the design (1 and the features, less `means`) under an `inverse_grams`.
    """

    kind = "v1-intervals"

    noise: Array
    quantiles: Array
    means: Array
    inverse_grams: Array
    modelled: Array

    def bounds(
        self,
        effects: Effects,
        values: Mapping[str, Array],
        expected: Array,
        gaps: Array,
        level: float,
    ) -> tuple[Array, Array]:
        blocks = (part.design(values) for part in feature_parts(effects))
        design = np.column_stack([np.ones(len(expected)), *blocks]) - self.means
        leverages = np.vecdot(design @ self.inverse_grams, design)
        half = multiplier(self.quantiles, level) * np.sqrt(self.noise + leverages.T @ self.modelled)
        return expected - half, expected + half

    def record(self) -> Record:
        return {
            "noise_variance": self.noise,
            "quantiles": self.quantiles,
            "column_means": self.means,
            "inverse_grams": self.inverse_grams,
            "modelled_variances": self.modelled,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        leverage = record["column_means"], record["inverse_grams"], record["modelled_variances"]
        return cls(record["noise_variance"], record["quantiles"], *leverage)
