"""Which lags a model has, and how long one of them is."""

from dataclasses import dataclass

import numpy as np

from rfq_core.arrays import Array, Indices
from rfq_core.errors import InputError
from rfq_core.model.axis import Axis
from rfq_core.model.refined import constants as c
from rfq_core.model.timed.features import LaggedSums

# Months differ in length by a tenth, and are still an even grid.
_EVEN_WITHIN = 0.12


def lag_length(axis: Axis) -> float:
    """One lag in the units of the axis: its usual spacing."""
    spacings = np.diff(axis.points)
    usual = float(np.median(spacings))
    if np.abs(spacings / usual - 1).max() <= _EVEN_WITHIN:
        return float(spacings.mean())
    # Scattered times can lie so close together that their spacing would make countless lags.
    return max(usual, float(spacings.mean()) / 8)


@dataclass(frozen=True, eq=False)
class Lags:
    """The lags `steps`, and the grid's times as a `clock`, both in units of `length`."""

    steps: Indices
    clock: Array
    length: float

    @classmethod
    def on(cls, axis: Axis, asked: str | tuple[int, ...] | None) -> "Lags":
        length = lag_length(axis)
        clock = ((axis.points - axis.points[0]) / length).round(6)
        if np.abs(np.diff(clock) - 1).max() <= 2 * _EVEN_WITHIN:
            clock = np.arange(len(axis), dtype=float)
        size = int(clock[-1]) + 1
        if isinstance(asked, tuple):
            if max(asked) >= size - 1:
                raise InputError(
                    f"A lag of {max(asked)} steps is too long for curves of {size} "
                    f"points. Give lags below {size - 1}."
                )
            return cls(np.array(asked), clock, length)
        longest = int(size * c.LAG_SHARE)
        if axis.dated and 4 <= (in_weeks := round(c.LAG_DAYS / length)) <= 3 * size:
            longest = min(in_weeks, size // 3)
        return cls(np.arange(max(longest, 1) + 1), clock, length)

    @property
    def positions(self) -> Array:
        return (self.steps - self.steps[0]) / max(self.steps[-1] - self.steps[0], 1)

    def spread(self, kernels: Array) -> Array:
        """Steps × features `kernels` with a row for every lag from 0, and zeros between."""
        full = np.zeros((self.steps[-1] + 1, kernels.shape[1]))
        full[self.steps] = kernels
        return full


def reported_together(lags: Lags, past_only: bool) -> LaggedSums:
    """Contrasts about t, which take up an error that the predictor shares with the response.

    Some are the value less its moving mean: a day with no report lacks both variables. Others
    are the mean after t less that before, as another predictor may stand in for a noisy one.
    Each sums to zero and reaches into the future, so that none can pass for a delay.
    """

    def halves(shares: tuple[float, ...]) -> Indices:
        return np.unique(np.maximum(lags.steps[-1] * np.array(shares) / 2, 1).round().astype(int))

    if past_only:
        width = 2 * halves(c.SLOPE_WIDTHS)[0] + 1
        return LaggedSums(lags.clock, np.eye(width)[:, :1] - 1 / width)
    peaks = halves(c.PEAK_WIDTHS)
    # At one width, a peak and a slope would add up to a contrast of the past alone.
    slopes = np.setdiff1d(halves(c.SLOPE_WIDTHS), peaks)
    reach = int(np.append(peaks, slopes).max())
    steps = np.arange(-reach, reach + 1)[:, None]
    kernels = (
        (steps == 0) - (np.abs(steps) <= peaks) / (2 * peaks + 1),
        np.sign(steps) * (np.abs(steps) <= slopes) / (slopes + 0.5),
    )
    return LaggedSums(lags.clock, np.hstack(kernels), -reach)
