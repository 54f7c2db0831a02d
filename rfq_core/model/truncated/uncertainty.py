"""Held-out residuals, and a bootstrap over subjects, or groups, for bands."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.effects import Effects
from rfq_core.model.features import feature_parts
from rfq_core.model.fit import Uncertainty
from rfq_core.model.records import Record
from rfq_core.model.sample import Sample
from rfq_core.model.truncated.components import Decomposition, Expansion, decompose
from rfq_core.model.truncated.problem import ScoreProblem
from rfq_core.parallel import run_all
from rfq_core.progress import Progress
from rfq_core.robust.least_squares import weighted_gram, weighted_least_squares

N_BOOTSTRAP = 100
# A draw has about this many subjects at most, but not fewer units than that.
MOST_RESAMPLED, _FEWEST_UNITS = 1000, 50
# Keeps a subject that alone determines a coefficient from having an infinite residual.
_MOST_LEVERAGE = 0.99


def held_out_residuals(
    sample: Sample, design: Array, weights: Array, residuals: Array, response_functions: Array
) -> Array:
    """Each subject's residual curve under the weighted fit without it, or without its group."""
    # In these coordinates the weighted Gram matrix is the identity.
    rows = design @ np.linalg.inv(np.linalg.cholesky(weighted_gram(design, weights))).T
    scores = residuals @ (sample.axis.weights[:, None] * response_functions)
    hat = np.clip(weights * np.vecdot(rows, rows), 0.0, _MOST_LEVERAGE)
    moves = scores * (hat / (1.0 - hat))[:, None]
    for members in _members(sample.units):
        if len(members) > 1:
            own, weighted = rows[members], rows[members].T * weights[members]
            hats, directions = np.linalg.eigh(weighted @ own)
            inverse = directions / (1.0 - np.minimum(hats, _MOST_LEVERAGE)) @ directions.T
            moves[members] = own @ inverse @ (weighted @ scores[members])
    return residuals + moves @ response_functions.T


def _members(units: Indices) -> list[Indices]:
    return np.split(np.argsort(units, kind="stable"), np.cumsum(np.bincount(units))[:-1])


@dataclass(frozen=True, eq=False)
class TruncatedUncertainty(Uncertainty):
    kind = "bootstrap"

    effects: Effects
    problem: ScoreProblem
    weights: Array
    k_x: int
    seed: int

    def draws(self, progress: Progress) -> list[Effects]:
        seeds = np.random.SeedSequence(self.seed).spawn(N_BOOTSTRAP)
        return run_all(
            partial(_bootstrap_draw, self), seeds, progress=progress, message="Resampling subjects"
        )

    def record(self) -> Record:
        problem = self.problem
        return {
            "effects": self.effects.record(),
            "response": problem.response.record(),
            "predictors": [
                {"name": name, "scalar": name in problem.scalars, **part.record()}
                for name, part in problem.predictors.items()
            ],
            "robust": problem.robust,
            "subject_weights": self.weights,
            "groups": problem.groups,
            "k_x": self.k_x,
            "seed": self.seed,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        problem = ScoreProblem(
            Decomposition.from_record(record["response"]),
            {entry["name"]: Decomposition.from_record(entry) for entry in record["predictors"]},
            tuple(entry["name"] for entry in record["predictors"] if entry["scalar"]),
            bool(record["robust"]),
            groups=record["groups"],
        )
        return cls(
            Effects.from_record(record["effects"]),
            problem,
            record["subject_weights"],
            int(record["k_x"]),
            int(record["seed"]),
        )


def _bootstrap_draw(fitted: TruncatedUncertainty, seed: np.random.SeedSequence) -> Effects:
    """New components and coefficients. Terms, K, centres and each subject's weight stay."""
    problem, terms = fitted.problem, fitted.effects.terms
    k_y = max((part.coefficients.shape[1] for part in feature_parts(fitted.effects)), default=1)
    n_units = problem.n_units
    size = min(max(n_units * MOST_RESAMPLED // len(fitted.weights), _FEWEST_UNITS), n_units)
    rows = np.random.default_rng(seed).integers(n_units, size=size)
    if problem.groups is not None:
        members = _members(problem.groups)
        rows = np.concatenate([members[group] for group in rows])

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
    draw = problem.effects(terms, fitted.k_x, coefficients)
    # A fit to m of n units strays √(n / m) times too far.
    return draw if size == n_units else _between(fitted.effects, draw, (size / n_units) ** 0.5)


def _between(start: Effects, end: Effects, share: float) -> Effects:
    """The effects that lie this `share` of the way from `start` to `end`."""
    parts = (
        replace(part, coefficients=weight * part.coefficients)
        for effects, weight in ((start, 1 - share), (end, share))
        for part in feature_parts(effects)
    )
    return Effects(start.intercept + share * (end.intercept - start.intercept), tuple(parts))
