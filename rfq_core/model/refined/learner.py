"""From a set of weighted subjects to a model of the kind that the options ask for."""

from typing import Protocol

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.effects import Effects
from rfq_core.model.fit import SelectionStep, Uncertainty
from rfq_core.model.refined.features import Reduced
from rfq_core.model.refined.lags import LagFit, LagPlan, fit_lags
from rfq_core.model.refined.past import PastOnly
from rfq_core.model.refined.past_features import Bins, History
from rfq_core.model.refined.posterior import Scatter
from rfq_core.model.refined.response import Smoother
from rfq_core.model.refined.screening import HeldOut
from rfq_core.model.refined.surfaces import Surfaces
from rfq_core.model.sample import Options, Sample, Term
from rfq_core.progress import Progress, portion

_ENOUGH_FOR_QUICK_LAGS = 300


class Model(Protocol):
    """Terms that were chosen once, and can be refitted with other weights."""

    path: tuple[SelectionStep, ...]

    def reweight(self, weights: Array) -> None: ...

    def held_out(self) -> HeldOut: ...

    def effective_df(self) -> dict[Term, float]: ...

    def finish(self, scatter: Scatter) -> tuple[Effects, Uncertainty]: ...


class Learner:
    """Does once the work that does not depend on the weights.

    `lags` holds the lagged effects that go with the latest model.
    """

    def __init__(self, sample: Sample, options: Options) -> None:
        self._sample, self._options = sample, options
        used = {name for term in options.terms for name in term}
        predictors = {name: item for name, item in sample.predictors.items() if name in used}
        self.reduced = {name: Reduced.of(item) for name, item in predictors.items()}
        self.lags: LagFit | None = None
        self._plan = None if options.lags is None else LagPlan.of(sample, options)
        self._smoother = Smoother.on(sample.axis)
        self._remainder = sample.response
        if options.past_only:
            self._bins = Bins(sample.axis)
            self._histories = {n: History.of(n, item, self._bins) for n, item in predictors.items()}

    def learn(self, weights: Array, thorough: bool, progress: Progress) -> Model:
        if self._plan is not None:
            self._fit_lags(
                self._plan, weights if thorough else _thinned(weights), portion(progress, 0.0, 0.5)
            )
            progress = portion(progress, 0.5, 1.0)
        if not self._options.past_only:
            return self._surfaces(weights, thorough, progress)
        shared = self._histories, self._bins, self._smoother, self._options
        return PastOnly(*shared, self._remainder, weights, thorough, progress)

    def _surfaces(self, weights: Array, thorough: bool, progress: Progress) -> Surfaces:
        shared = self.reduced, self._smoother, self._options
        return Surfaces(*shared, self._remainder, weights, thorough, progress)

    def _fit_lags(self, plan: LagPlan, weights: Array, progress: Progress) -> None:
        """Each call is one more step of backfitting between the lags and the surfaces."""
        sample, options = self._sample, self._options
        # A past-only surface can mimic any lagged effect, so there the lags simply go first.
        rival = None
        if not options.past_only:
            rival = self._surfaces(weights, False, portion(progress, 0.0, 0.5)).partial()
        self.lags = fit_lags(sample, plan, options, weights, rival, portion(progress, 0.5, 1.0))
        parts = (part.predict(sample.values) for part in self.lags.lagged)
        self._remainder = sample.response - sum(parts)


def _thinned(weights: Array) -> Array:
    """Lags have few coefficients and a costly design, so a quick fit uses only some subjects."""
    kept = np.flatnonzero(weights)
    chosen = kept[:: max(len(kept) // _ENOUGH_FOR_QUICK_LAGS, 1)]
    thinned = np.zeros_like(weights)
    thinned[chosen] = weights[chosen]
    return thinned
