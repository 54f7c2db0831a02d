"""Intervals from held-out residuals, and a bootstrap over subjects for bands."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.effects import Effects
from rfq_core.model.features import feature_parts
from rfq_core.model.fit import Uncertainty
from rfq_core.model.intervals import calibrate, multiplier
from rfq_core.model.records import Record
from rfq_core.model.sample import Sample
from rfq_core.model.truncated.components import Decomposition, Expansion, decompose
from rfq_core.model.truncated.problem import ScoreProblem
from rfq_core.parallel import run_all
from rfq_core.progress import Progress
from rfq_core.robust.depth import regular_curves
from rfq_core.robust.least_squares import weighted_gram, weighted_least_squares

N_BOOTSTRAP = 100
# The variance at each t leans on the overall one with the weight of this many subjects.
_POOLED_SUBJECTS = 5


@dataclass(frozen=True, eq=False)
class HeldOutSpread:
    """The variance at t is `noise` + leverage × `modelled`; `quantiles` calibrates it."""

    inverse_gram: Array
    noise: Array
    modelled: Array
    quantiles: Array


def held_out_spread(
    sample: Sample, design: Array, weights: Array, residuals: Array, response_functions: Array
) -> tuple[Array, HeldOutSpread]:
    """Each subject's residual curve under the fit without it, and the regular ones' spread."""
    quadrature = sample.axis.weights
    inverse_gram = np.asarray(np.linalg.inv(weighted_gram(design, weights)), float)
    leverage = np.vecdot(design @ inverse_gram, design)
    hat = np.clip(weights * leverage, 0.0, 0.99)
    modelled = residuals @ (quadrature[:, None] * response_functions) @ response_functions.T
    held_out = residuals + modelled * (hat / (1.0 - hat))[:, None]
    regular = regular_curves(held_out * np.sqrt(quadrature))
    # Filled gaps carry no noise, so only real observations count.
    counted = regular[:, None] & (
        np.ones(len(quadrature), bool) if sample.observed is None else sample.observed
    )
    squares = residuals**2 * counted
    pooled = squares.sum() / counted.sum() + 1e-100
    noise = (squares.sum(axis=0) + _POOLED_SUBJECTS * pooled) / (
        counted.sum(axis=0) + _POOLED_SUBJECTS
    )
    modelled_variance = np.mean(modelled[regular] ** 2, axis=0)
    variance = noise + np.outer(leverage / (1.0 - hat), modelled_variance)
    quantiles = calibrate((held_out / np.sqrt(variance))[counted])
    return held_out, HeldOutSpread(inverse_gram, noise, modelled_variance, quantiles)


@dataclass(frozen=True, eq=False)
class TruncatedUncertainty(Uncertainty):
    kind = "bootstrap"

    effects: Effects
    spread: HeldOutSpread
    problem: ScoreProblem
    weights: Array
    k_x: int
    seed: int

    def half_width(self, values: Mapping[str, Array], level: float) -> Array:
        n = len(next(iter(values.values())))
        blocks = [part.design(values) for part in feature_parts(self.effects)]
        design = np.column_stack([np.ones(n), *blocks])
        leverage = np.vecdot(design @ self.spread.inverse_gram, design)
        variance = self.spread.noise + np.outer(leverage, self.spread.modelled)
        return multiplier(self.spread.quantiles, level) * np.sqrt(variance)

    def draws(self, progress: Progress) -> list[Effects]:
        seeds = np.random.SeedSequence(self.seed).spawn(N_BOOTSTRAP)
        return run_all(
            partial(_bootstrap_draw, self), seeds, progress=progress, message="Resampling subjects"
        )

    def record(self) -> Record:
        problem, spread = self.problem, self.spread
        return {
            "effects": self.effects.record(),
            "inverse_gram": spread.inverse_gram,
            "noise_variance": spread.noise,
            "modelled_variance": spread.modelled,
            "quantiles": spread.quantiles,
            "response": problem.response.record(),
            "predictors": [
                {"name": name, "scalar": name in problem.scalars, **part.record()}
                for name, part in problem.predictors.items()
            ],
            "robust": problem.robust,
            "subject_weights": self.weights,
            "k_x": self.k_x,
            "seed": self.seed,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        variances = record["noise_variance"], record["modelled_variance"]
        problem = ScoreProblem(
            Decomposition.from_record(record["response"]),
            {entry["name"]: Decomposition.from_record(entry) for entry in record["predictors"]},
            tuple(entry["name"] for entry in record["predictors"] if entry["scalar"]),
            bool(record["robust"]),
        )
        return cls(
            Effects.from_record(record["effects"]),
            HeldOutSpread(record["inverse_gram"], *variances, record["quantiles"]),
            problem,
            record["subject_weights"],
            int(record["k_x"]),
            int(record["seed"]),
        )


def _bootstrap_draw(fitted: TruncatedUncertainty, seed: np.random.SeedSequence) -> Effects:
    """New components and coefficients. Terms, K, centres and each subject's weight stay."""
    problem, terms = fitted.problem, fitted.effects.terms
    k_y = max((part.coefficients.shape[1] for part in feature_parts(fitted.effects)), default=1)
    rows = np.random.default_rng(seed).integers(problem.n, size=problem.n)

    def resampled(part: Decomposition) -> Expansion:
        return replace(part.expansion, coordinates=part.expansion.coordinates[rows])

    curves = problem.curves(problem.predictors)
    expansions = [resampled(part) for part in (problem.response, *curves.values())]
    response, *parts = decompose(expansions, problem.robust, max(k_y, fitted.k_x))
    predictors = {
        name: replace(part, expansion=resampled(part)) for name, part in problem.predictors.items()
    } | dict(zip(curves, parts, strict=True))
    problem = replace(problem, response=response, predictors=predictors)
    design = problem.design(terms, fitted.k_x)
    coefficients = weighted_least_squares(design, response.scores[:, :k_y], fitted.weights[rows])
    return problem.effects(terms, fitted.k_x, coefficients)
