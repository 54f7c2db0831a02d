"""The paper's three measures: of prediction, of estimation and of finding outliers."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from rfq_core.arrays import Array
from rfq_core.datasets.truth import Truth
from rfq_core.model.terms import typed


class HasSurfaces(Protocol):
    @property
    def terms_(self) -> list[tuple[str, ...]]: ...

    def coefficient_surface(self, name: str) -> Array: ...


def mspe(y: ArrayLike, predicted: ArrayLike) -> float:
    """The mean squared prediction error, over subjects and grid points."""
    return float(np.mean((np.asarray(y) - np.asarray(predicted)) ** 2))


def risee_by_predictor(
    model: HasSurfaces, truth: Truth, about: Mapping[str, Array] | None = None
) -> dict[str, float]:
    """‖β̂ − β‖² / ‖β‖² for each true main effect. One that the model leaves out scores 1.

    `about` is as in `Truth.coefficient_surface`.
    """
    weights = truth.weights
    errors = {}
    for name in (term[0] for term in truth.terms if not typed(term).is_pair):
        true = truth.coefficient_surface(name, about)
        estimate = np.asarray(model.coefficient_surface(name)) if (name,) in model.terms_ else 0
        errors[name] = float(
            (weights @ (estimate - true) ** 2 @ weights) / (weights @ true**2 @ weights)
        )
    return errors


def risee(model: HasSurfaces, truth: Truth) -> float:
    """The relative integrated squared estimation error, averaged over the true main effects."""
    return float(np.mean(list(risee_by_predictor(model, truth).values())))


def auc(planted: ArrayLike, scores: ArrayLike) -> float:
    """The chance that a planted subject scores above another, with ties counting half.

    It is NaN unless there are subjects of both kinds.
    """
    outlying, values = np.asarray(planted, dtype=bool), np.asarray(scores)
    if outlying.all() or not outlying.any():
        return float("nan")
    others = np.sort(values[~outlying])
    below = np.searchsorted(others, values[outlying], side="left")
    not_above = np.searchsorted(others, values[outlying], side="right")
    return float(np.mean(below + not_above) / (2 * len(others)))
