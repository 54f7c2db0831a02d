"""Prediction intervals and posterior draws of the surfaces."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rfq_core.arrays import Array, Mask
from rfq_core.model.effects import FeatureEffects
from rfq_core.model.intervals import calibrate, multiplier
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
class Posterior:
    """The normal posterior of the coefficients of `effects`, independent between components.

    `gram` and `means` describe the terms' columns side by side. `ratios` (columns × K) are the
    prior variances over `noise` (K). `unseen` holds, for each main effect, grid × functions
    that have the same prior but are in no column.
    """

    effects: FeatureEffects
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
        designs = (self.effects.design(term, values) for term in self.effects.terms)
        design = np.hstack([nothing, *designs]) - self.means
        reach = np.empty((len(design), len(self.noise)))
        for component, ratios in enumerate(self.ratios.T):
            ridge = solve_ridge(self.gram, self.means, ratios)
            reach[:, component] = np.sum((design[:, ridge.used] @ ridge.root.T) ** 2, axis=1)
        variances = (reach + 1.0 / self.total_weight) * self.noise
        return self.scatter.half_width(variances @ self.effects.response_basis.T**2, level)

    def draws(self, progress: Progress) -> list[FeatureEffects]:
        rng = np.random.default_rng(self.seed)
        # A variance fitted as zero means "too small to see", so bands allow for that much.
        ratios = np.maximum(_PRIOR_WIDENING * self.ratios, 1.0 / self.total_weight)
        errors = np.zeros((N_DRAWS, *ratios.shape))
        for component, noise in enumerate(self.noise):
            progress(component / len(self.noise), "Drawing from the posterior")
            root = solve_ridge(self.gram, self.means, ratios[:, component]).root
            errors[:, :, component] = rng.normal(0, np.sqrt(noise), (N_DRAWS, len(root))) @ root

        maps, columns, drawn = dict(self.effects.maps), dict(self.effects.columns), {}
        start = 0
        for term, fitted in self.effects.coefficients.items():
            drawn[term] = fitted + errors[:, start : start + len(fitted)]
            if len(term) == 1:
                basis, unseen = maps[term[0]].basis, self.unseen[term[0]]
                maps[term[0]] = replace(maps[term[0]], basis=np.hstack([basis, unseen]))
                added = len(basis.T) + np.arange(len(unseen.T))
                columns[term] = np.vstack([columns[term], added[:, None]])
                spread = np.sqrt(ratios[start] * self.noise)
                from_prior = rng.normal(0, spread, (N_DRAWS, len(added), len(spread)))
                drawn[term] = np.concatenate([drawn[term], from_prior], axis=1)
            start += len(fitted)
        widened = replace(self.effects, maps=maps, columns=columns)
        return [
            replace(widened, coefficients={term: stack[draw] for term, stack in drawn.items()})
            for draw in range(N_DRAWS)
        ]
