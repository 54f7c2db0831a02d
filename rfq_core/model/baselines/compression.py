"""Signal compression with interactions and selection, after Luo and Qi."""

from collections.abc import Sequence

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.model.baselines.blocks import assemble, smooth_features, smooth_response
from rfq_core.model.baselines.directions import PENALTIES, Tuning, fit_tuned, tune
from rfq_core.model.baselines.stepwise import best_penalty, draw_folds, stepwise
from rfq_core.model.effects import Effects
from rfq_core.model.features import FeatureMap
from rfq_core.model.sample import Sample, Term
from rfq_core.model.terms import typed
from rfq_core.progress import Progress

_N_BASIS = 20
_ROUGHNESS_WEIGHTS = (1e-5, 1e-3, 1e-1)
_MAX_PRODUCTS = 36
_MAX_ROUNDS = 3
# Features below unit size make products smaller still, so pairs are shrunk harder than mains.
_SCALE = 0.25


class _Features:
    """Spline features scaled so that size + τ · roughness is the plain norm of a coefficient.

    They are then turned to their principal axes, which changes no fit but sorts them: of a
    pair's 400 products, only those with the most variance survive the penalty and are kept.
    """

    def __init__(self, sample: Sample, roughness_weight: float) -> None:
        self.maps: dict[str, FeatureMap] = {}
        self.values: dict[str, Array] = {}
        for name, predictor in sample.predictors.items():
            plain, block = smooth_features(predictor, _N_BASIS, order=2)
            scales = _SCALE * (1 + roughness_weight * block.roughness) ** -0.5
            scaled = block.values * scales
            turn = scales[:, None] * np.linalg.eigh(scaled.T @ scaled)[1][:, ::-1]
            self.maps[name] = FeatureMap(plain.centre, plain.weights, plain.basis @ turn)
            self.values[name] = block.values @ turn
        self._variances = {name: values.var(axis=0) for name, values in self.values.items()}

    def columns(self, term: Term) -> Indices:
        columns = typed(term).columns({name: len(self._variances[name]) for name in term})
        variances = typed(term).design(columns, {n: self._variances[n][None] for n in term})[0]
        return columns[np.argsort(-variances, kind="stable")[:_MAX_PRODUCTS]]

    def design(self, *terms: Term) -> Array:
        return np.hstack([typed(term).design(self.columns(term), self.values) for term in terms])


def fit_compression(
    sample: Sample, terms: Sequence[Term], select: bool, seed: int, progress: Progress
) -> Effects:
    """Fit `terms`, or with `select` the best of them. Cross-validation makes every choice.

    Selection and tuning take turns, starting from the tuning of the main effects.
    """
    mean, basis, response = smooth_response(sample, _N_BASIS, order=2)
    folds = draw_folds(len(sample), seed)
    choices = [_Features(sample, weight) for weight in _ROUGHNESS_WEIGHTS]

    def tuned(chosen: Sequence[Term]) -> tuple[_Features, Tuning]:
        tunings = [(each, tune(each.design(*chosen), response, folds)) for each in choices]
        return min(tunings, key=lambda pair: pair[1].error)

    chosen = [term for term in terms if not (select and typed(term).is_pair)]
    if not chosen:
        return Effects(mean)
    features, tuning = tuned(chosen)
    for number in range(_MAX_ROUNDS if select else 0):
        progress(number / _MAX_ROUNDS, "Selecting terms")
        penalty = best_penalty(features.design(*chosen), response.values, folds, PENALTIES)
        start = chosen if number else []
        found = stepwise(features.design, response.values, terms, start, folds, penalty)
        if not found:
            return Effects(mean)
        if found == chosen:
            break
        chosen = found
        features, tuning = tuned(chosen)
    design = features.design(*chosen)
    coefficients = fit_tuned(design, response, tuning)
    intercept = mean - basis @ (design.mean(axis=0) @ coefficients)
    columns = {term: features.columns(term) for term in chosen}
    return assemble(intercept, features.maps, columns, coefficients, basis)
