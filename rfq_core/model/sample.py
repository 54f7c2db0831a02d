"""What every estimator is given: gap-free arrays, and the user's choices."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from rfq_core.arrays import Array, Mask
from rfq_core.model.axis import Axis

Term = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Predictor:
    """Subjects × grid values of a curve, or, with no axis, the coded columns of a scalar.

    A number is one column in its own units; a category is a 0/1 column for each level but one.
    """

    values: Array
    axis: Axis | None

    @property
    def weights(self) -> Array:
        return np.ones(self.values.shape[1]) if self.axis is None else self.axis.weights

    @property
    def has_square(self) -> bool:
        """The square of a category, or of a number with two values, adds nothing."""
        return self.axis is not None or len(np.unique(self.values)) > 2


@dataclass(frozen=True, eq=False)
class Sample:
    """`response` is subjects × `axis`. Where it had gaps, `observed` marks the real values."""

    predictors: dict[str, Predictor]
    response: Array
    axis: Axis
    observed: Mask | None = None

    def __len__(self) -> int:
        return len(self.response)

    @property
    def values(self) -> dict[str, Array]:
        return {name: predictor.values for name, predictor in self.predictors.items()}


@dataclass(frozen=True)
class Options:
    """The estimator's parameters, checked.

    `terms` are fitted as they are, or, with `select`, are the candidates. Main effects come
    first, and a pair is in the order of the predictors. `lags` are grid steps.
    """

    terms: tuple[Term, ...]
    select: bool
    seed: int = 0
    lags: Literal["auto"] | tuple[int, ...] | None = None
    past_only: bool = False
    k_y: int | None = None
    k_x: int | None = None
    n_basis: int = 20
    alpha: float = 0.8
