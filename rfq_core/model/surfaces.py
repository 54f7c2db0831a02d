"""β and slices of γ on the user's axes, as functions that read any draw of the effects."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.errors import InputError
from rfq_core.model.axis import Axis
from rfq_core.model.effects import Effects
from rfq_core.model.encoding import CategoryEncoder, CurveEncoder
from rfq_core.model.intervals import normal_multiplier
from rfq_core.model.training import Encoding

View = Callable[[Effects], Array]


def surface_view(encoding: Encoding, name: str) -> View:
    """β of a predictor: zero if it has no main effect in the model."""
    size, length = _extent(encoding, name)
    shape = size, len(encoding.response.axis)
    return lambda effects: (
        effects.surface(name) / length if (name,) in effects.terms else np.zeros(shape)
    )


def slice_view(encoding: Encoding, a: str, b: str, at: Sequence[Any]) -> View:
    """γ(r, s, t), r being a's argument, at the one entry of `at` = (r, s, t) that is not None."""
    given = [number for number, value in enumerate(at) if value is not None]
    if len(given) != 1:
        raise InputError("Fix exactly one of r, s and t, as in interaction_slice(a, b, t=0.5).")
    fixed = given[0]
    (size_a, length_a), (size_b, length_b) = _extent(encoding, a), _extent(encoding, b)
    sizes = [size_a, size_b, len(encoding.response.axis)]
    encoder = (encoding.predictors[a], encoding.predictors[b], encoding.response)[fixed]
    size = sizes.pop(fixed)
    axis = encoder.axis if isinstance(encoder, CurveEncoder) else _row_numbers(size)
    reader = axis.reader(at[fixed])

    def view(effects: Effects) -> Array:
        if (a, b) in effects.terms:
            plane = effects.interaction((a, b), fixed, reader)
        elif (b, a) in effects.terms:
            plane = effects.interaction((b, a), (1, 0, 2)[fixed], reader)
            plane = plane.T if fixed == 2 else plane
        else:
            plane = np.zeros(sizes)
        return plane / (length_a * length_b)

    return view


def band(
    view: View, estimate: Effects, draws: Sequence[Effects], level: float
) -> tuple[Array, Array]:
    centre = view(estimate)
    variance = sum((view(draw) - centre) ** 2 for draw in draws) / len(draws)
    half_width = normal_multiplier(level) * np.sqrt(variance)
    return centre - half_width, centre + half_width


def _extent(encoding: Encoding, name: str) -> tuple[int, float]:
    """The rows of the predictor's effect, and the length of the axis that they span."""
    if name not in encoding.predictors:
        raise InputError(
            f"{name!r} is not a predictor. Choose from {', '.join(map(repr, encoding.predictors))}."
        )
    encoder = encoding.predictors[name]
    if isinstance(encoder, CurveEncoder):
        return len(encoder.axis), encoder.axis.length
    return len(encoder.levels) if isinstance(encoder, CategoryEncoder) else 1, 1.0


def _row_numbers(size: int) -> Axis:
    return Axis.from_labels(pd.RangeIndex(size))
