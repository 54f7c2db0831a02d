"""What is learned about each variable so that new subjects are treated like the training ones."""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.errors import FitWarning, InputError
from rfq_core.model.axis import Axis
from rfq_core.model.completion import MixedModel, fit_mixed_model
from rfq_core.model.inputs import Variable
from rfq_core.robust.location import spatial_median, squared_norms
from rfq_core.robust.scale import MAD_TO_SD, distance_z_scores

MAX_LEVELS = 30


@dataclass(frozen=True, eq=False)
class CurveEncoder:
    """`centre` (on the mixed model's splines) and `distances` describe the training curves.

    With `past_only`, a gap is filled from the values before it alone.
    """

    mixed_model: MixedModel
    centre: Array
    distances: Array
    past_only: bool = False

    @property
    def axis(self) -> Axis:
        return self.mixed_model.axis

    def encode(self, variable: Variable) -> Array:
        if variable.axis is None:
            raise InputError(
                f"The {variable.title} was fitted as curves. Give it as subjects × grid points, "
                "also for a single subject."
            )
        complete = partial(self.mixed_model.complete, past_only=self.past_only)
        positions = self._positions(variable, variable.axis)
        if len(positions) == len(self.axis) and np.allclose(
            positions, self.axis.positions, 0, 1e-9
        ):
            return complete(variable.values)
        inside = (positions >= -1e-9) & (positions <= 1 + 1e-9)
        for row in np.flatnonzero(np.isnan(variable.values[:, inside]).all(axis=1))[:1]:
            raise InputError(
                f"The {variable.title} has no value for {variable.subject(row)} between "
                f"{self.axis.labels[0]} and {self.axis.labels[-1]}, where the model was fitted. "
                "Give values in that range."
            )
        return complete(variable.values[:, inside], positions[inside])

    def _positions(self, variable: Variable, axis: Axis) -> Array:
        """Where the variable's grid lies on the training domain. A bare array spans all of it."""
        if variable.kind == "array":
            return self.axis.positions if len(axis) == len(self.axis) else axis.points
        if len(axis) == len(self.axis) and axis.labels.equals(pd.RangeIndex(len(axis))):
            return self.axis.positions
        return (axis.points - self.axis.points[0]) / self.axis.length

    def outlyingness(self, values: Array) -> Array:
        distances = squared_norms(_coefficients(self.mixed_model, values) - self.centre)
        return distance_z_scores(distances, self.distances)


@dataclass(frozen=True, eq=False)
class NumberEncoder:
    centre: float
    spread: float

    def encode(self, variable: Variable) -> Array:
        if variable.axis is not None or variable.values.dtype == object:
            raise InputError(f"The {variable.title} was fitted as a number. Give one a subject.")
        return _known(variable)[:, None]

    def outlyingness(self, values: Array) -> Array:
        return np.abs(values[:, 0] - self.centre) / self.spread


@dataclass(frozen=True, eq=False)
class CategoryEncoder:
    """The commonest level is the `baseline`, and each of the other `levels` gets a column."""

    baseline: str
    levels: tuple[str, ...]

    def encode(self, variable: Variable) -> Array:
        if variable.axis is not None:
            raise InputError(f"The {variable.title} was fitted as a category. Give one a subject.")
        labels = _known(variable)
        if labels.dtype != object:
            labels = np.array([self._level_of(number) for number in labels], object)
        for level in sorted(set(labels) - {self.baseline, *self.levels}):
            warnings.warn(
                f"The {variable.title} has the level {level!r}, which the model has not seen. "
                f"It is treated as {self.baseline!r}.",
                FitWarning,
                stacklevel=2,
            )
        return (labels[:, None] == np.array(self.levels, object)).astype(float)

    def _level_of(self, number: float) -> str:
        """Categories that are numbers may come back as plain numbers."""
        return str(number) if str(number) in (self.baseline, *self.levels) else f"{number:.15g}"

    def outlyingness(self, values: Array) -> Array:
        return np.zeros(len(values))


Encoder = CurveEncoder | NumberEncoder | CategoryEncoder


def learn_curves(variable: Variable, past_only: bool = False) -> CurveEncoder:
    assert variable.axis is not None
    model = fit_mixed_model(variable.values, variable.axis)
    coefficients = _coefficients(model, model.complete(variable.values, past_only=past_only))
    centre = spatial_median(coefficients, tolerance=1e-3)
    return CurveEncoder(model, centre, squared_norms(coefficients - centre), past_only)


def learn_predictor(variable: Variable, past_only: bool) -> Encoder:
    if variable.axis is not None:
        return learn_curves(variable, past_only)
    values = _known(variable)
    if values.dtype != object:
        centre = float(np.median(values))
        spread = MAD_TO_SD * float(np.median(np.abs(values - centre)))
        return NumberEncoder(centre, spread or float(values.std()))
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) > min(MAX_LEVELS, len(values) / 2):
        raise InputError(
            f"The {variable.title} has {len(levels)} categories for {len(values)} subjects. Merge "
            f"them into at most {min(MAX_LEVELS, len(values) // 2)}, or leave it out."
        )
    baseline = levels[counts.argmax()]
    return CategoryEncoder(baseline, tuple(level for level in levels if level != baseline))


def _coefficients(model: MixedModel, values: Array) -> Array:
    return values @ (model.axis.weights[:, None] * model.basis)


def _known(variable: Variable) -> np.ndarray:
    values = variable.values
    unknown = pd.isna(values) if values.dtype == object else ~np.isfinite(values)
    for row in np.flatnonzero(unknown)[:1]:
        raise InputError(
            f"The {variable.title} is missing or infinite for {variable.subject(row)}. "
            "Give its value, or leave that subject out."
        )
    return values
