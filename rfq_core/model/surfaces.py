"""β and slices of γ on the user's axes, as functions that read any draws of the effects."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rfq_core.arrays import Array, Indices, thin
from rfq_core.errors import InputError
from rfq_core.model.axis import Axis
from rfq_core.model.effects import Effects
from rfq_core.model.encoders import CategoryEncoder, CurveEncoder
from rfq_core.model.encoding import Encoding
from rfq_core.model.intervals import normal_multiplier

# The first axis of its value counts the draws.
View = Callable[[Sequence[Effects]], Array]
_VALUES_AT_ONCE = 1_000_000


def surface_view(
    encoding: Encoding, name: str, max_points: int | None = None, whole: bool = False
) -> View:
    """β of a predictor, with its delay if `whole`: zero if it has no main effect in the model."""
    axis, length = _extent(encoding, name)
    s, t = _points(axis, max_points), _points(encoding.response.axis, max_points)

    def view(draws: Sequence[Effects]) -> Array:
        total = np.zeros((len(draws), len(s), len(t)))
        for parts in zip(*(draw.of((name,)) for draw in draws), strict=True):
            if whole:
                total += parts[0].sketch(parts, s, t)
            elif parts[0].in_surface:
                total += [part.draw(s, t) for part in parts]
        return total / length

    return view


def slice_view(
    encoding: Encoding, a: str, b: str, at: Sequence[Any], max_points: int | None = None
) -> View:
    """γ(r, s, t), r being a's argument, at the one entry of `at` = (r, s, t) that is not None."""
    given = [number for number, value in enumerate(at) if value is not None]
    if len(given) != 1:
        raise InputError("Fix exactly one of r, s and t, as in interaction_slice(a, b, t=0.5).")
    fixed = given[0]
    (first, length_a), (second, length_b) = _extent(encoding, a), _extent(encoding, b)
    axes = first, second, encoding.response.axis
    points = [_points(axis, max_points) for axis in axes]
    reader = axes[fixed].reader(at[fixed])
    points[fixed] = np.flatnonzero(reader)
    r, s, t = points

    def cut(effects: Effects) -> Array:
        cube = sum((part.draw(r, s, t) for part in effects.of((a, b))), np.zeros(shape))
        if a != b:
            cube = sum((part.draw(s, r, t).swapaxes(0, 1) for part in effects.of((b, a))), cube)
        return np.tensordot(reader[points[fixed]], cube, (0, fixed)) / (length_a * length_b)

    shape = len(r), len(s), len(t)
    return one_by_one(cut)


def one_by_one(read: Callable[[Effects], Array]) -> View:
    return lambda draws: np.array([read(draw) for draw in draws])


def band(
    view: View, estimate: Effects, draws: Sequence[Effects], level: float
) -> tuple[Array, Array]:
    centre = view([estimate])[0]
    size = max(_VALUES_AT_ONCE // centre.size, 1)
    errors = (view(draws[start : start + size]) - centre for start in range(0, len(draws), size))
    variance = sum(np.einsum("i...,i...", some, some) for some in errors) / len(draws)
    half_width = normal_multiplier(level) * np.sqrt(variance)
    return centre - half_width, centre + half_width


def _extent(encoding: Encoding, name: str) -> tuple[Axis, float]:
    """The axis along the rows of the predictor's effect, and the length that they span."""
    if name not in encoding.predictors:
        raise InputError(
            f"{name!r} is not a predictor. Choose from {', '.join(map(repr, encoding.predictors))}."
        )
    encoder = encoding.predictors[name]
    if isinstance(encoder, CurveEncoder):
        return encoder.axis, encoder.axis.length
    size = len(encoder.levels) if isinstance(encoder, CategoryEncoder) else 1
    return Axis.from_labels(pd.RangeIndex(size)), 1.0


def _points(axis: Axis, at_most: int | None) -> Indices:
    if at_most is not None and not (isinstance(at_most, int | np.integer) and at_most >= 2):
        raise InputError(f"max_points={at_most!r} must be a whole number from 2 up, or None.")
    return thin(len(axis), at_most or len(axis))
