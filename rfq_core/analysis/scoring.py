"""Fit without some subjects and score their predictions, for Compare and held-out errors alike."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import xlogy

from rfq_core.analysis.run import Inputs
from rfq_core.arrays import Array, Indices, Mask
from rfq_core.data.curves import Curves
from rfq_core.data.preparation import Prepared, Steps, prepare
from rfq_core.data.preparation.variable import undo_steps
from rfq_core.errors import InputError, hushed
from rfq_core.model.estimator import FunctionOnFunctionRegression
from rfq_core.model.settings import Settings
from rfq_core.parallel import single_thread

# An undone logarithm can be 0 or less, where the deviance of any count would be infinite.
_LEAST_EXPECTED = 0.01


@dataclass(frozen=True, eq=False)
class Scoring:
    """Models are fitted to `y`, and their predictions are held against `observed`.

    That is `y` itself, by squared error; or the raw `counts`, by Poisson deviance, after the
    response's `steps` are undone.
    """

    X: Inputs
    y: pd.DataFrame
    observed: Array
    counts: bool
    steps: Steps
    population: pd.Series | None

    @classmethod
    def of(
        cls,
        curves: Curves,
        settings: Settings,
        prepared: Prepared,
        subjects: pd.Index,
        counts: bool,
    ) -> Self:
        name, applied = settings.response, settings.applied()
        X = {other: prepared[other].loc[subjects] for other in settings.inputs}
        y = observed = prepared.curves[name].loc[subjects]
        steps = applied.preparation.steps_for(name)
        if counts and not settings.model.counts:
            raw = applied.with_response_steps(**vars(steps.for_counts()))
            observed = prepare(curves, raw.preparation, [name]).curves[name].reindex_like(y)
        return cls(X, y, observed.to_numpy(), counts, steps, prepared.population)

    @property
    def measure(self) -> str:
        return "Poisson deviance" if self.counts else "squared error"

    def predicted(self, model: Any, held: Mask, groups: Indices | None) -> Array:
        """The `held` subjects' curves from a fit to the others, on the scale of `observed`."""
        ours = isinstance(model, FunctionOnFunctionRegression)
        together = {"groups": groups[~held]} if ours and groups is not None else {}
        with single_thread(), hushed():  # what a fold has to say, the fit to everyone has said
            model.fit({name: x[~held] for name, x in self.X.items()}, self.y[~held], **together)
            values = np.asarray(model.predict({name: x[held] for name, x in self.X.items()}), float)
        if self.counts:
            table = undo_steps(
                pd.DataFrame(values, self.y.index[held]), self.steps, self.population
            )
            values = np.maximum(table.to_numpy(), _LEAST_EXPECTED)
        if not np.isfinite(values).all():
            raise InputError("Some of its predictions are not finite.")
        return values

    def losses(self, predicted: Array, held: Mask) -> Array:
        """Subjects × times, NaN where nothing was observed."""
        observed = self.observed[held]
        if not self.counts:
            return (observed - predicted) ** 2
        expected = np.maximum(predicted, _LEAST_EXPECTED)
        return 2 * (xlogy(observed, observed / expected) - observed + expected)

    def at_own_level(self, predicted: Array, held: Mask) -> Array:
        """The curves moved, or for counts scaled, to each subject's observed mean."""
        observed = self.observed[held]
        known = ~np.isnan(observed)
        actual, expected = (
            np.mean(c, 1, where=known, keepdims=True) for c in (observed, predicted)
        )
        return (
            predicted * actual / np.maximum(expected, 1e-12)
            if self.counts
            else predicted + actual - expected
        )
