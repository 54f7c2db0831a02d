"""How a kind of response becomes a weighted least-squares problem."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.refined.bad_days import without_bad_days
from rfq_core.model.refined.response import Smoother
from rfq_core.model.sample import Sample


@dataclass(frozen=True, eq=False)
class Working:
    """The `response` to fit next, free of bad days, and each value's `precision`.

    `residuals` are standardised, for judging subjects. All but `intercept` are subjects × t.
    """

    intercept: Array
    response: Array
    precision: Array
    residuals: Array


class Family(Protocol):
    """`is_linear` says that the precisions do not depend on the fit."""

    is_linear: bool

    def __init__(self, sample: Sample) -> None: ...

    def start(self) -> Array:
        """The response on the scale of the effects, roughly."""

    def working(self, effects: Array, weights: Array) -> Working:
        """Fit the intercept beside the terms' summed `effects`, and see what is left."""


class Gaussian:
    is_linear = True

    def __init__(self, sample: Sample) -> None:
        self._response, self._smoother = sample.response, Smoother.on(sample.axis)

    def start(self) -> Array:
        everyone = np.ones(len(self._response), dtype=bool)
        return without_bad_days(self._response, self._response, everyone)

    def working(self, effects: Array, weights: Array) -> Working:
        cleaned = without_bad_days(self._response, self._response - effects, weights > 0)
        intercept = self._smoother.mean(cleaned - effects, weights)
        return Working(intercept, cleaned, np.ones_like(cleaned), cleaned - effects - intercept)
