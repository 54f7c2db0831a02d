"""A comparator behind the same inputs and outputs as the estimator."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator

from rfq_core.arrays import Array
from rfq_core.errors import InputError
from rfq_core.model.baselines.blocks import assemble, smooth_features, smooth_response
from rfq_core.model.baselines.boosting import fit_boosting
from rfq_core.model.baselines.compression import fit_compression
from rfq_core.model.baselines.splines import fit_splines
from rfq_core.model.effects import Effects
from rfq_core.model.inputs import as_kind
from rfq_core.model.observations import Observations
from rfq_core.model.parameters import ModelSettings
from rfq_core.model.sample import Sample, Term
from rfq_core.model.surfaces import surface_view
from rfq_core.model.terms import resolve_terms, typed
from rfq_core.model.training import encode_sample
from rfq_core.parallel import single_thread
from rfq_core.progress import Progress, silent

# Splines along each axis of a surface. Both methods penalise first differences.
_BASIS_SIZES = {"splines": 5, "boosting": 14}
_LEAST_SQUARES = ModelSettings("classical")


class Comparator(BaseEstimator):
    """Penalised "splines" or "boosting" of main effects, or signal "compression" of any terms.

    None of them is robust. `random_state` draws the folds by which compression is tuned.
    """

    def __init__(self, method: str, *, terms: Any = "main", random_state: int = 0) -> None:
        self.method = method
        self.terms = terms
        self.random_state = random_state

    def fit(self, X: Mapping[str, Any], y: Any, progress: Progress = silent) -> Self:
        with single_thread():
            sample, self._encoding = encode_sample(Observations.read(X, y), _LEAST_SQUARES)
            terms = resolve_terms(self.terms, sample.predictors)
            if self.method == "compression":
                select = isinstance(self.terms, str) and self.terms == "select"
                self._effects = fit_compression(sample, terms, select, self.random_state, progress)
            else:
                self._effects = _fit_main_effects(self.method, sample, terms)
        self.terms_ = list(map(tuple, self._effects.terms))
        self.centres_ = self._effects.centres
        return self

    def predict(self, X: Mapping[str, Any]) -> Any:
        encoding = self._encoding
        new = encoding.encode(encoding.read(X, list(self.centres_)))
        predicted = self._effects.predict(new.values)
        return as_kind(predicted, encoding.response.axis, new.subjects, encoding.kind)

    def coefficient_surface(self, name: str) -> Array:
        return surface_view(self._encoding, name)([self._effects])[0]


def _fit_main_effects(method: str, sample: Sample, terms: Sequence[Term]) -> Effects:
    if not terms or any(typed(term).is_pair for term in terms):
        raise InputError(f'"{method}" fits main effects only. Use terms="main", or list names.')
    size = _BASIS_SIZES[method]
    mean, basis, response = smooth_response(sample, size, order=1)
    maps, blocks = {}, {}
    for term in terms:
        maps[term[0]], blocks[term] = smooth_features(sample.predictors[term[0]], size, order=1)
    if method == "boosting":
        coefficients = fit_boosting(list(blocks.values()), response)
    else:
        total = np.sum((sample.response - mean) ** 2 @ sample.axis.weights)
        coefficients = fit_splines(list(blocks.values()), response, total, sample.response.size)
    columns = {term: np.arange(len(block.roughness))[:, None] for term, block in blocks.items()}
    return assemble(mean, maps, columns, coefficients, basis)
