"""Units in which an effect can be read: a step in a predictor, a change in the response, a lag.

On the scale log(1 + x) a difference is a ratio only where x is large. So percentages are worked
out exactly at a variable's typical value, and are not offered where that is below one.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.run import Result
from rfq_core.arrays import Array, thin
from rfq_core.data.preparation.choices import Steps, scale_label
from rfq_core.data.preparation.timeline import as_numbers
from rfq_core.model.axis import time_unit
from rfq_core.model.contrast import levels_of, usual_value, usual_values

PERCENT_STEP = 10
_SMALLEST_TYPICAL = 1.0
_NEARLY_A_RATIO = 1.15
_MAX_ROWS_AND_COLUMNS = 500
_DAYS_IN = {"years": 365.25, "months": 30.44, "weeks": 7, "days": 1, "hours": 1 / 24}
_DAYS_IN |= {"minutes": 1 / 1440, "seconds": 1 / 86400}


@dataclass(frozen=True)
class Step:
    """A rise from the usual value: `size` on the prepared scale, and `amount` on the user's.

    If `in_percent`, that is PERCENT_STEP% more.
    """

    size: float
    in_percent: bool
    amount: float


@dataclass(frozen=True)
class Change:
    """How a difference on the model's scale is shown: as it is, or `in_percent` of the response."""

    in_percent: bool
    factor: float = 1.0

    def __call__(self, difference: ArrayLike) -> Array:
        values = np.asarray(difference, dtype=float)
        if not self.in_percent:
            return values
        return np.maximum(self.slope * np.expm1(np.minimum(values, 50)), -100.0)

    @property
    def slope(self) -> float:
        return 100 * self.factor if self.in_percent else 1.0

    @property
    def depends_on_level(self) -> bool:
        return self.factor > _NEARLY_A_RATIO


def _steps(result: Result, name: str) -> Steps:
    is_curve = name in result.prepared.curves
    return result.settings.preparation.steps_for(name) if is_curve else Steps()


def is_logged(result: Result, name: str) -> bool:
    return _steps(result, name).transform == "log"


def plain_values(result: Result, name: str, values: ArrayLike) -> Array:
    """Prepared values on the user's scale: with no log or root. A rate stays a rate."""
    given, transform = np.asarray(values, float), _steps(result, name).transform
    if transform == "none":
        return given
    return np.expm1(np.minimum(given, 700)) if transform == "log" else np.maximum(given, 0) ** 2


def prepared_values(result: Result, name: str, values: ArrayLike) -> Array:
    """The inverse of `plain_values`. Under a log or a root, what is below 0 counts as 0."""
    given, transform = np.asarray(values, float), _steps(result, name).transform
    if transform == "none":
        return given
    return (np.log1p if transform == "log" else np.sqrt)(np.maximum(given, 0))


def plain_label(result: Result, name: str) -> str:
    """What `plain_values` are of."""
    return scale_label(result.name(name), replace(_steps(result, name), transform="none"))


@once_per_fit
def step_of(result: Result, name: str) -> Step:
    """10% more of a logged predictor; of another, the largest round number within its spread."""
    trained = result.model._require_trained()
    if levels := levels_of(trained, name):
        size = 1.0 if isinstance(levels[0], str) else levels[1] - levels[0]
        return Step(size, False, size)
    middle = usual_value(trained, name)
    typical = float(plain_values(result, name, middle))
    in_percent = is_logged(result, name) and typical >= _SMALLEST_TYPICAL
    values = plain_values(result, name, usual_values(trained, name))
    spread = np.ptp(np.quantile(values, [0.16, 0.84])) / 2 or values.std()
    amount = typical * PERCENT_STEP / 100 if in_percent else round_below(spread)
    return Step(float(prepared_values(result, name, typical + amount)) - middle, in_percent, amount)


def round_below(size: float) -> float:
    """1, 2 or 5 times a power of ten. A size within a tenth of the next one reaches it.

    >>> [round_below(size) for size in (0.0, 0.031, 0.97, 8.0, 260.0)]
    [1.0, 0.02, 1.0, 5.0, 200.0]
    """
    if not size > 0:
        return 1.0
    power = 10.0 ** np.floor(np.log10(1.1 * size))
    return float(max(digit * power for digit in (1, 2, 5) if digit * power <= 1.101 * size))


@once_per_fit
def change_of(result: Result) -> Change:
    if result.settings.model.counts:
        return Change(True)
    if not is_logged(result, result.settings.response):
        return Change(False)
    values = result.y.to_numpy(float)
    coarse = values[np.ix_(*(thin(size, _MAX_ROWS_AND_COLUMNS) for size in values.shape))]
    values = values if np.isnan(coarse).all() else coarse
    # The median or, among many zeros, the mean of the logarithm.
    for typical in np.expm1([np.nanmedian(values), np.nanmean(values)]).tolist():
        if typical >= _SMALLEST_TYPICAL:
            return Change(True, (1 + typical) / typical)  # from a share of 1 + y to one of y
    return Change(False)


def readable(result: Result, name: str, per_unit: ArrayLike) -> Array:
    """An effect for one unit of a predictor, as the change that goes with its step."""
    return change_of(result)(step_of(result, name).size * np.asarray(per_unit, dtype=float))


def lag_unit(grid: pd.Index) -> tuple[str, float]:
    """The natural unit of a lag, which is that of the grid's step, and its length on the axis.

    >>> [lag_unit(pd.date_range("2021", periods=9, freq=step))[0] for step in ("h", "D", "W", "MS")]
    ['hours', 'days', 'weeks', 'months']
    """
    if (unit := time_unit(grid)) != "days" or len(grid) < 2:
        return unit, 1.0
    step = np.median(np.diff(as_numbers(grid)))
    fitting = (unit for unit, days in _DAYS_IN.items() if step > (0.9 if days >= 1 else 0.2) * days)
    return (unit := next(fitting, "seconds")), _DAYS_IN[unit]
