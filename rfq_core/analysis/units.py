"""Units in which an effect can be read: a step in a predictor, and a change in the response.

On the scale log(1 + x) a difference is a ratio only where x is large. So percentages are worked
out exactly at a variable's typical value, and are not offered where that is below one.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfq_core.analysis.memo import once_per_fit
from rfq_core.analysis.run import Result
from rfq_core.arrays import Array, thin

PERCENT_STEP = 10
_SMALLEST_TYPICAL = 1.0
_NEARLY_A_RATIO = 1.15
_MAX_ROWS_AND_COLUMNS = 500


@dataclass(frozen=True)
class Step:
    """A rise of `size` on the prepared scale. If `in_percent`, that is PERCENT_STEP% more."""

    size: float
    in_percent: bool


@dataclass(frozen=True)
class Change:
    """How a difference on the model's scale is shown: as it is, or `in_percent` of the response."""

    in_percent: bool
    factor: float | Array = 1.0

    def __call__(self, difference: ArrayLike) -> Array:
        values = np.asarray(difference, dtype=float)
        return self.slope * np.expm1(np.minimum(values, 50)) if self.in_percent else values

    @property
    def slope(self) -> float | Array:
        return 100 * self.factor if self.in_percent else 1.0

    @property
    def depends_on_level(self) -> bool:
        return bool(np.any(self.factor > _NEARLY_A_RATIO))


def is_logged(result: Result, name: str) -> bool:
    return result.settings.preparation.steps_for(name).transform == "log"


@once_per_fit
def step_of(result: Result, name: str) -> Step:
    """10% more of a logged predictor; of another, the power of ten nearest to its spread."""
    if not _is_numeric(result.prepared[name]):
        return Step(1.0, False)
    if (typical := _typical_count(result, name)) is not None:
        return Step(float(np.log1p((1 + PERCENT_STEP / 100) * typical) - np.log1p(typical)), True)
    spread = np.nanstd(_sample(result, name))
    return Step(float(10 ** np.round(np.log10(spread))) if spread > 0 else 1.0, False)


@once_per_fit
def change_of(result: Result) -> Change:
    if result.settings.model.counts:
        return Change(True)
    typical = _typical_count(result, result.settings.response)
    return Change(False) if typical is None else _percent_at(typical)


def change_at(result: Result, levels: Array) -> Change:
    """As `change_of`, for a response at these `levels` of the prepared scale, not a typical one."""
    usual = change_of(result)
    if not usual.in_percent or result.settings.model.counts:
        return usual
    return _percent_at(np.expm1(np.clip(levels, np.log1p(_SMALLEST_TYPICAL), 50)))


def _percent_at(values: float | Array) -> Change:
    """A share of 1 + y is this much larger as a share of y."""
    return Change(True, (1 + values) / values)


def readable(result: Result, name: str, per_unit: ArrayLike) -> Array:
    """An effect for one unit of a predictor, as the change that goes with its step."""
    return change_of(result)(step_of(result, name).size * np.asarray(per_unit, dtype=float))


def _typical_count(result: Result, name: str) -> float | None:
    """Of a logged variable: its median or, among many zeros, the mean of its logarithm, undone."""
    if not is_logged(result, name):
        return None
    values = _sample(result, name)
    centres = np.expm1([np.nanmedian(values), np.nanmean(values)]).tolist()
    return next((centre for centre in centres if centre >= _SMALLEST_TYPICAL), None)


def _is_numeric(values: pd.DataFrame | pd.Series) -> bool:
    return isinstance(values, pd.DataFrame) or pd.api.types.is_numeric_dtype(values)


def _sample(result: Result, name: str) -> Array:
    values = result.prepared[name].to_numpy(float).reshape(len(result.subjects), -1)
    coarse = values[np.ix_(*(thin(size, _MAX_ROWS_AND_COLUMNS) for size in values.shape))]
    return values if np.isnan(coarse).all() else coarse
