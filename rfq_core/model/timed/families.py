"""How a kind of response becomes a weighted least-squares problem."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rfq_core.arrays import Array, Mask
from rfq_core.model.refined.bad_days import without_bad_days
from rfq_core.model.refined.response import Smoother
from rfq_core.model.refined.screening import HeldOut, OutlierScorer
from rfq_core.model.sample import Sample


@dataclass(frozen=True, eq=False)
class Working:
    """The subjects × t `response` to fit next, with each value's `precision` and if it is `usable`.

    The rest describe the fit that it came from: its intercept, its mean squared residual in
    units of the precisions, and each subject's outlier score.
    """

    response: Array
    precision: Array
    usable: Mask
    intercept: Array
    noise: float
    scores: Array


class Family(Protocol):
    def __init__(self, sample: Sample) -> None: ...

    def start(self) -> tuple[Array, Array]:
        """The response on the scale of the effects, roughly, and each value's precision."""

    def working(self, effects: Array, weights: Array) -> Working:
        """Fit the intercept beside the terms' summed `effects`, and see what is left."""


class Gaussian:
    def __init__(self, sample: Sample) -> None:
        raw, self._sample, self._smoother = sample.response, sample, Smoother.on(sample.axis)
        self._first = without_bad_days(raw, raw, np.ones(len(raw), dtype=bool))
        self._scorer, self._ones = OutlierScorer(self._first, sample.axis), np.ones_like(raw)

    def start(self) -> tuple[Array, Array]:
        return self._first, self._ones

    def working(self, effects: Array, weights: Array) -> Working:
        raw, kept = self._sample.response, weights > 0
        cleaned = without_bad_days(raw, raw - effects, kept, weeks=True)
        intercept = self._smoother.mean(cleaned - effects, weights)
        residuals = cleaned - effects - intercept
        scores = self._scorer(HeldOut.plain(residuals), weights).scores
        noise = float(np.mean(residuals[kept] ** 2))
        return Working(cleaned, self._ones, self._sample.is_observed, intercept, noise, scores)
