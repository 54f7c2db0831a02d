"""Prediction intervals and posterior draws of the surfaces."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rfq_core.arrays import Array, Mask
from rfq_core.model.effects import Effects
from rfq_core.model.features import Surface, feature_parts
from rfq_core.model.fit import Uncertainty
from rfq_core.model.intervals import calibrate, multiplier
from rfq_core.model.records import Record
from rfq_core.model.refined.evidence import solve_ridge
from rfq_core.model.refined.screening import HeldOut
from rfq_core.progress import Progress

N_DRAWS = 200
# Prior variances and length scales are estimates too, so bands use a wider prior than the fit.
_PRIOR_WIDENING = 2.0


@dataclass(frozen=True, eq=False)
class Scatter:
    """The variance of a new observation about the true curve at each t, and its quantiles."""

    variance: Array
    table: Array

    @classmethod
    def of(cls, held_out: HeldOut, kept: Mask, observed: Mask | None) -> "Scatter":
        residuals = held_out.residuals[kept]
        real = np.ones(residuals.shape, dtype=bool) if observed is None else observed[kept]
        from_fit = held_out.variances[kept] @ held_out.basis.T**2
        # Neighbouring times are pooled until each variance rests on a few hundred residuals.
        width = min(100 * real.shape[1] / max(real.sum(), 1), real.shape[1] / 20)

        def pointwise(values: Array) -> Array:
            sums = gaussian_filter1d(np.array([values * real, real]).sum(axis=1), width)
            overall = values[real].mean()
            return (sums[0] + overall) / (sums[1] + 1.0)

        total = pointwise(residuals**2)
        variance = np.maximum(total - pointwise(from_fit), total / 4) + 1e-200
        return cls(variance, calibrate((residuals / np.sqrt(variance + from_fit))[real]))

    def half_width(self, from_fit: Array, level: float) -> Array:
        return multiplier(self.table, level) * np.sqrt(self.variance + from_fit)


@dataclass(frozen=True, eq=False)
class Posterior(Uncertainty):
    """The normal posterior of the coefficients of `effects`, independent between components.

    `gram` and `means` describe the terms' columns side by side. `ratios` (columns × K) are the
    prior variances over `noise` (K). `unseen` holds, for each main effect, grid × functions
    that have the same prior but are in no column.
    """

    kind = "posterior"

    effects: Effects
    response_basis: Array
    gram: Array
    means: Array
    ratios: Array
    noise: Array
    total_weight: float
    unseen: dict[str, Array]
    scatter: Scatter
    seed: int

    def half_width(self, values: Mapping[str, Array], level: float) -> Array:
        nothing = next(iter(values.values()))[:, :0]
        designs = (part.design(values) for part in feature_parts(self.effects))
        design = np.hstack([nothing, *designs]) - self.means
        leverage = np.empty((len(design), len(self.noise)))
        for component, ratios in enumerate(self.ratios.T):
            ridge = solve_ridge(self.gram, self.means, ratios)
            leverage[:, component] = np.sum((design[:, ridge.used] @ ridge.root.T) ** 2, axis=1)
        variances = (leverage + 1.0 / self.total_weight) * self.noise
        return self.scatter.half_width(variances @ self.response_basis.T**2, level)

    def draws(self, progress: Progress) -> list[Effects]:
        rng = np.random.default_rng(self.seed)
        # A variance fitted as zero means "too small to see", so bands allow for that much.
        ratios = np.maximum(_PRIOR_WIDENING * self.ratios, 1.0 / self.total_weight)
        errors = np.zeros((N_DRAWS, *ratios.shape))
        for component, noise in enumerate(self.noise):
            progress(component / len(self.noise), "Drawing from the posterior")
            root = solve_ridge(self.gram, self.means, ratios[:, component]).root
            errors[:, :, component] = rng.normal(0, np.sqrt(noise), (N_DRAWS, len(root))) @ root

        stacks, start = [], 0
        for part in feature_parts(self.effects):
            size = len(part.coefficients)
            drawn = part.coefficients + errors[:, start : start + size]
            if isinstance(part, Surface):
                unseen, spread = self.unseen[part.term[0]], np.sqrt(ratios[start] * self.noise)
                from_prior = rng.normal(0, spread, (N_DRAWS, len(unseen.T), len(spread)))
                part, drawn = part.widened(unseen), np.concatenate([drawn, from_prior], axis=1)
            stacks.append([replace(part, coefficients=one) for one in drawn])
            start += size
        draws = [Effects(self.effects.intercept, parts) for parts in zip(*stacks, strict=True)]
        return draws or [self.effects]

    def record(self) -> Record:
        return {
            "effects": self.effects.record(),
            "response_functions": self.response_basis,
            "gram": self.gram,
            "column_means": self.means,
            "prior_ratios": self.ratios,
            "component_noise": self.noise,
            "total_weight": self.total_weight,
            "unseen": [{"name": name, "functions": rest} for name, rest in self.unseen.items()],
            "noise_variance": self.scatter.variance,
            "quantiles": self.scatter.table,
            "seed": self.seed,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(
            Effects.from_record(record["effects"]),
            record["response_functions"],
            record["gram"],
            record["column_means"],
            record["prior_ratios"],
            record["component_noise"],
            float(record["total_weight"]),
            {entry["name"]: entry["functions"] for entry in record["unseen"]},
            Scatter(record["noise_variance"], record["quantiles"]),
            int(record["seed"]),
        )
