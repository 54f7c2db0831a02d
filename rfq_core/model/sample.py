"""What every estimator is given: gap-free arrays, and the user's choices."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.model.axis import Axis
from rfq_core.model.lead_in import before
from rfq_core.model.parameters import ModelSettings
from rfq_core.model.terms import Main, Pair, Term

__all__ = ["Options", "Predictor", "Sample", "Term"]


@dataclass(frozen=True, eq=False)
class Predictor:
    """Subjects × grid values of a curve, or, with no axis, the coded columns of a scalar.

    A number is one column in its own units; a category is a 0/1 column for each level but one.
    `earlier` are a curve's values at the steps before its grid, where lags may need them.
    """

    values: Array
    axis: Axis | None
    earlier: Array | None = None

    @property
    def weights(self) -> Array:
        return np.ones(self.values.shape[1]) if self.axis is None else self.axis.weights

    @property
    def has_square(self) -> bool:
        """The square of a category, or of a number with two values, adds nothing."""
        return self.axis is not None or len(np.unique(self.values)) > 2


@dataclass(frozen=True, eq=False)
class Sample:
    """`response` is subjects × `axis`. Where it had gaps, `observed` marks the real values.

    The rest are None unless the user gave them. `weights` are positive, with mean 1. Subjects
    with the same number in `groups` (from 0, with none skipped) are one unit of evidence.
    `exposure` is positive, and has the response's shape.
    """

    predictors: dict[str, Predictor]
    response: Array
    axis: Axis
    observed: Mask | None = None
    weights: Array | None = None
    groups: Indices | None = None
    exposure: Array | None = None

    def __len__(self) -> int:
        return len(self.response)

    @property
    def values(self) -> dict[str, Array]:
        """What effects predict from."""
        items = self.predictors.items()
        earlier = {before(name): p.earlier for name, p in items if p.earlier is not None}
        return {name: predictor.values for name, predictor in items} | earlier

    @property
    def units(self) -> Indices:
        """Each subject's group. Without groups, it is alone in one."""
        return np.arange(len(self)) if self.groups is None else self.groups

    @property
    def given_weights(self) -> Array:
        return np.ones(len(self)) if self.weights is None else self.weights

    @property
    def is_observed(self) -> Mask:
        return np.ones(self.response.shape, dtype=bool) if self.observed is None else self.observed

    def take(self, rows: Indices | Mask) -> Self:
        """The sample of these subjects."""

        def taken(values: Any) -> Any:
            return None if values is None else values[rows]

        weights, groups = taken(self.weights), taken(self.groups)
        return replace(
            self,
            predictors={
                name: Predictor(p.values[rows], p.axis, taken(p.earlier))
                for name, p in self.predictors.items()
            },
            response=self.response[rows],
            observed=taken(self.observed),
            weights=None if weights is None else weights / weights.mean(),
            groups=None if groups is None else np.unique(groups, return_inverse=True)[1],
            exposure=taken(self.exposure),
        )


@dataclass(frozen=True)
class Options(ModelSettings):
    """The settings, checked against the data.

    `terms` are fitted as they are, or, with `select`, are the candidates. Main effects come
    first, and a pair is in the order of the predictors. `lags` are rising grid steps.
    """

    terms: tuple[Main | Pair, ...] = ()
    select: bool = False

    def __post_init__(self) -> None:
        """The terms keep their types."""

    @property
    def seed(self) -> int:
        return self.random_state
