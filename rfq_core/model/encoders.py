"""What is learned about each variable so that new subjects are treated like the training ones."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from rfq_core.arrays import Array
from rfq_core.errors import InputError, warn
from rfq_core.model.axis import Axis
from rfq_core.model.completion import MixedModel, fit_mixed_model
from rfq_core.model.grids import SLACK, locate
from rfq_core.model.inputs import Variable
from rfq_core.model.records import Record, Recorded
from rfq_core.robust.location import spatial_median, squared_norms
from rfq_core.robust.scale import MAD_TO_SD, distance_z_scores

MAX_LEVELS = 30


@dataclass(frozen=True, eq=False)
class CurveEncoder(Recorded):
    """`centre` (on the mixed model's splines) and `distances` describe the training curves.

    With `past_only`, a gap is filled from the values before it alone.
    """

    kind = "curve"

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
        positions, doubt = locate(variable.axis, self.axis, variable.kind == "irregular")
        inside = (positions >= -SLACK) & (positions <= 1 + SLACK)
        for row in np.flatnonzero(np.isnan(variable.values[:, inside]).all(axis=1))[:1]:
            raise InputError(
                f"The {variable.title} has no value for {variable.subject(row)} between "
                f"{self.axis.labels[0]} and {self.axis.labels[-1]}, where the model was fitted. "
                "Give values in that range."
            )
        if doubt:
            warn(f"The {variable.title} {doubt}")
        if positions is self.axis.positions:
            return complete(variable.values)
        return complete(variable.values[:, inside], positions[inside])

    def observed(self, variable: Variable) -> Array:
        """As `encode`, but NaN at each grid point that is not the nearest to some real value."""
        assert variable.axis is not None
        positions = locate(variable.axis, self.axis, variable.kind == "irregular")[0]
        places = np.interp(positions, self.axis.positions, np.arange(len(self.axis)))
        inside = (positions >= -SLACK) & (positions <= 1 + SLACK)
        rows, columns = np.nonzero(~np.isnan(variable.values) & inside)
        real = np.zeros((len(variable.values), len(self.axis)), bool)
        real[rows, places.round().astype(int)[columns]] = True
        return np.where(real, self.encode(variable), np.nan)

    def outlyingness(self, values: Array) -> Array:
        distances = squared_norms(_coefficients(self.mixed_model, values) - self.centre)
        return distance_z_scores(distances, self.distances)

    def record(self) -> Record:
        model = self.mixed_model
        return {
            "axis": self.axis.record(),
            "splines": model.basis,
            "mean": model.mean,
            "covariance": model.covariance,
            "noise": model.noise,
            "median": self.centre,
            "distances": self.distances,
            "past_only": self.past_only,
        }

    @classmethod
    def from_record(cls, record: Record) -> Self:
        moments = record["splines"], record["mean"], record["covariance"], float(record["noise"])
        model = MixedModel(Axis.from_record(record["axis"]), *moments)
        return cls(model, record["median"], record["distances"], bool(record["past_only"]))


@dataclass(frozen=True, eq=False)
class NumberEncoder(Recorded):
    kind = "number"

    centre: float
    spread: float

    def encode(self, variable: Variable) -> Array:
        if variable.axis is not None or variable.values.dtype == object:
            raise InputError(f"The {variable.title} was fitted as a number. Give one a subject.")
        return variable.known()[:, None]

    def outlyingness(self, values: Array) -> Array:
        return np.abs(values[:, 0] - self.centre) / self.spread

    def record(self) -> Record:
        return {"median": self.centre, "spread": self.spread}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(float(record["median"]), float(record["spread"]))


@dataclass(frozen=True, eq=False)
class CategoryEncoder(Recorded):
    """The commonest level is the `baseline`, and each of the other `levels` gets a column."""

    kind = "category"

    baseline: str
    levels: tuple[str, ...]

    def encode(self, variable: Variable) -> Array:
        if variable.axis is not None:
            raise InputError(f"The {variable.title} was fitted as a category. Give one a subject.")
        labels = variable.known()
        if labels.dtype != object:
            labels = np.array([self._level_of(number) for number in labels], object)
        for level in sorted(set(labels) - {self.baseline, *self.levels}):
            warn(
                f"The {variable.title} has the level {level!r}, which the model has not seen. "
                f"It is treated as {self.baseline!r}."
            )
        return (labels[:, None] == np.array(self.levels, object)).astype(float)

    def _level_of(self, number: float) -> str:
        """Categories that are numbers may come back as plain numbers."""
        return str(number) if str(number) in (self.baseline, *self.levels) else f"{number:.15g}"

    def outlyingness(self, values: Array) -> Array:
        return np.zeros(len(values))

    def record(self) -> Record:
        return {"baseline": self.baseline, "levels": self.levels}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(str(record["baseline"]), tuple(map(str, record["levels"])))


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
    values = variable.known()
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
