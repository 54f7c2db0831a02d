"""What gives a fit its prediction intervals, and tables of quantiles to calibrate them."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from rfq_core.arrays import Array
from rfq_core.model.effects import Effects
from rfq_core.model.records import Recorded

_LEVELS = np.linspace(0.0, 0.998, 500)
# With few units the tail is seen badly: at this many, only half of the misses are allowed.
_FEW_UNITS = 10


class Intervals(Recorded):
    @abstractmethod
    def bounds(
        self,
        effects: Effects,
        values: Mapping[str, Array],
        expected: Array,
        gaps: Array,
        level: float,
    ) -> tuple[Array, Array]:
        """The pointwise interval about the `expected` curves of subjects with these `values`.

        `gaps` is the variance that the completion of those values adds to the effects.
        """


def calibrate(sizes: Array, weights: Array, n_units: int, one_sided: bool = False) -> Array:
    """For each level, the size that holds it; `one_sided`, with half of its misses beyond."""
    misses = (1.0 - _LEVELS) / (1 + one_sided) / (1.0 + _FEW_UNITS / n_units)
    order = np.argsort(sizes)
    shares = np.cumsum(weights[order])
    return np.maximum(sizes[order[np.searchsorted(shares, (1.0 - misses) * shares[-1])]], 0.0)


def multiplier(table: Array, level: float) -> float:
    """How many standard deviations hold `level` of the residuals; past the table, as a normal."""
    beyond = max(normal_multiplier(level) / normal_multiplier(_LEVELS[-1]), 1.0)
    return float(np.interp(level, _LEVELS, table)) * beyond


def normal_multiplier(level: float) -> float:
    return float(ndtri(0.5 + level / 2))
