"""The lags that a grid allows, and bases of functions over them."""

from dataclasses import dataclass

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.errors import InputError
from rfq_core.model.axis import Axis

# Months differ in length by a tenth, and are still an even grid.
_EVEN_WITHIN = 0.12
# Each knot of the search lies this many times further out than the last, and there are so many.
_KNOT_RATIO, _MOST_KNOTS = 1.5, 12


@dataclass(frozen=True, eq=False)
class LagRange:
    """The lags `steps` at which a predictor acts, and a rough `kernel` over them, if one is known.

    Beyond the lag `shown` lies at most a faint tail. If the response moves first, it does so by
    at most `lead` steps, and there are no lags. Another predictor shows far more than one
    that `is_minor`.
    """

    steps: Indices
    kernel: Array | None = None
    lead: int = 0
    shown: int | None = None
    is_minor: bool = False

    @classmethod
    def listed(cls, steps: tuple[int, ...], axis: Axis) -> "LagRange":
        size = int(clock(axis)[-1]) + 1
        if max(steps) >= size - 1:
            raise InputError(
                f"A lag of {max(steps)} steps is too long for curves of {size} "
                f"points. Give lags below {size - 1}."
            )
        return cls(np.array(steps), shown=max(steps))

    @classmethod
    def usual(cls, axis: Axis) -> "LagRange":
        """A third of the window, for a predictor whose lags the data does not show."""
        return cls(np.arange(max(longest_lag(axis) * 2 // 3, 1) + 1))

    def spread(self, kernels: Array) -> Array:
        """Steps × features `kernels` with a row for every lag from 0, and zeros between."""
        full = np.zeros((self.steps[-1] + 1, kernels.shape[1]))
        full[self.steps] = kernels
        return full


def lag_length(axis: Axis) -> float:
    """One lag in the units of the axis: its usual spacing."""
    spacings = np.diff(axis.points)
    usual = float(np.median(spacings))
    if np.abs(spacings / usual - 1).max() <= _EVEN_WITHIN:
        return float(spacings.mean())
    # Scattered times can lie so close together that their spacing would make countless lags.
    return max(usual, float(spacings.mean()) / 8)


def clock(axis: Axis, length: float | None = None) -> Array:
    """The grid's times in lags of this `length`, from 0."""
    times = ((axis.points - axis.points[0]) / (length or lag_length(axis))).round(6)
    is_even = np.abs(np.diff(times) - 1).max() <= 2 * _EVEN_WITHIN
    return np.arange(len(axis), dtype=float) if is_even else times


def longest_lag(axis: Axis) -> int:
    """Half of the window. Beyond that, too few times have their cause in view."""
    return max(int(clock(axis)[-1] + 1) // 2, 1)


def hats(longest: int) -> tuple[Indices, Array]:
    """Knots that widen with the lag, and lags × knots of triangles on them, each of sum 1.

    >>> hats(20)[0]
    array([ 0,  1,  2,  3,  4,  7,  9, 14, 20])
    """
    count = min(int(np.log(longest) / np.log(_KNOT_RATIO)) + 2, _MOST_KNOTS)
    knots = np.unique(np.append(0, np.geomspace(1, longest, count).round().astype(int)))
    lags = np.arange(longest + 1)
    weights = np.column_stack([np.interp(lags, knots, peak) for peak in np.eye(len(knots))])
    return knots, weights / weights.sum(axis=0)


def shared_error_kernels(n_times: int, past_only: bool, slopes: bool) -> Array:
    """Lags × features of the value less a moving mean about it, centred on lag 0 or trailing it.

    They take up an error that the predictor shares with the response, such as a day with no
    report. Each sums to zero, so none changes a total. `slopes` add the mean after less that
    before, by which one predictor can tell the true value of a noisy other. With them, though, an
    effect at lag 0 cannot be told from a later one.
    """
    halves = np.unique(np.geomspace(1, max(n_times / 16, 1), 1 if past_only else 8).round())
    steps = np.arange(0 if past_only else -halves[-1], halves[-1] + 1)[:, None]
    inside = np.abs(steps) <= halves
    peaks = (steps == 0) - inside / inside.sum(axis=0)
    if past_only or not slopes:
        return peaks
    wide = inside[:, -3::2]
    return np.hstack([peaks, np.sign(steps) * wide / wide.sum(axis=0) * 2])
