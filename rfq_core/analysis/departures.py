"""Where and how residual curves leave the range of the ordinary ones. Plain arrays only."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from rfq_core.arrays import Array, Mask
from rfq_core.robust.scale import MAD_TO_SD

KINDS = ("level", "shape", "spike")
USUAL_WIDTH = 2.5  # robust standard deviations
_SPIKE_SHARE = 0.06  # of the time points: a week's moving mean makes a backlog about this wide
_MINOR_STRETCH = 0.1
_MAX_STRETCHES = 4


@dataclass(frozen=True)
class Stretch:
    """Positions on the grid, from `start` to `end` inclusive."""

    start: int
    end: int
    above: bool


def usual_range(residuals: Array) -> tuple[Array, Array]:
    """The median residual at each time, and the half-width of the usual range about it."""
    centre = np.median(residuals, axis=0)
    spread = MAD_TO_SD * np.median(np.abs(residuals - centre), axis=0)
    # A spread from few subjects is ragged, and it is zero where most report the same value.
    spread = uniform_filter1d(spread, max(1, len(spread) // 10), mode="nearest")
    return centre, USUAL_WIDTH * np.maximum(spread, 0.1 * spread.mean() + 1e-100)


def kind_shares(deviations: Array, ordinary: Mask) -> Array:
    """Subjects × KINDS: how each curve's sum of squares, beyond the usual, divides among them.

    The spike is a curve's few most extreme points, the level is the mean of the others, and the
    shape is how those others vary about that level.
    """
    n_points = deviations.shape[1]
    n_rest = n_points - max(1, round(_SPIKE_SHARE * n_points))
    distances = np.abs(deviations - np.median(deviations, axis=1, keepdims=True))
    ordered = np.take_along_axis(deviations, np.argpartition(distances, n_rest, axis=1), axis=1)
    level = ordered[:, :n_rest].mean(axis=1)
    squares = (ordered - level[:, None]) ** 2
    sums = np.column_stack(
        [n_points * level**2, squares[:, :n_rest].sum(axis=1), squares[:, n_rest:].sum(axis=1)]
    )
    excess = np.maximum(sums - np.median(sums[ordinary], axis=0), 0.0)
    excess = np.where(excess.any(axis=1, keepdims=True), excess, sums)
    return excess / np.maximum(excess.sum(axis=1, keepdims=True), 1e-300)


def stretches(deviation: Array, half_width: Array) -> list[Stretch]:
    """The main stretches of one curve outside ± `half_width`, the weightiest first."""
    ratio = deviation / half_width
    longest_pause = len(ratio) // 30
    found = []
    for sign in (1, -1):
        outside = np.flatnonzero(sign * ratio > 1)
        for run in np.split(outside, np.flatnonzero(np.diff(outside) > longest_pause + 1) + 1):
            if len(run):
                weight = float(np.sum(ratio[run] ** 2 - 1))
                found.append((weight, Stretch(int(run[0]), int(run[-1]), sign > 0)))
    found.sort(key=lambda item: -item[0])
    return [
        stretch
        for weight, stretch in found[:_MAX_STRETCHES]
        if weight >= _MINOR_STRETCH * found[0][0]
    ]
