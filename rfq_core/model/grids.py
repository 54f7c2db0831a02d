"""The one place where new curves are laid on the grid of the training curves."""

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.axis import Axis

SLACK = 1e-9
# Curves with times of their own start and end where chance has it, within this share of the span.
_RAGGED_ENDS = 0.05


def locate(given: Axis, trained: Axis, ragged: bool = False) -> tuple[Array, str | None]:
    """Where the `given` times lie, with the training span as [0, 1], and any doubt about that.

    The doubt is the end of a sentence that starts with the variable.
    """
    same_size = len(given) == len(trained)
    if given.matches(trained) or (same_size and given.is_numbered):
        return trained.positions, None
    if given.is_implicit:
        if same_size:
            return trained.positions, None
        return given.points, (
            f"has {len(given)} columns, and the model was fitted on {trained.describe()}. They "
            "are taken to span the same range, at equal steps. If they do not, give a DataFrame "
            "whose columns are the times."
        )
    both = f"has {given.describe()}, and the model was fitted on {trained.describe()}."
    positions = (given.points - trained.points[0]) / trained.length
    beyond = max(-positions[0], positions[-1] - 1)
    if same_size and beyond > SLACK and trained.is_unit:
        return trained.positions, f"{both} Its columns are taken to be those points, in order."
    short = max(positions[0], 1 - positions[-1])
    step = float(np.median(np.diff(positions))) if len(given) > 1 else 0.0
    # A coarser grid may stop short of either end by less than one of its steps.
    if short > (_RAGGED_ENDS if ragged else step - SLACK):
        return positions, (
            f"{both} The answer is for the model's times, so what is missing of them is "
            "extrapolated from the training curves. Give data for those times."
        )
    if beyond > (_RAGGED_ENDS if ragged else SLACK):
        return positions, f"{both} The answer is for the model's times, and the rest is not used."
    return positions, None
