"""What a delay amounts to: its curve, its total, when it arrives, and how it changes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.errors import InputError
from rfq_core.model.axis import Axis
from rfq_core.model.effects import Delay, Effects
from rfq_core.model.intervals import normal_multiplier
from rfq_core.model.timed.effects import TimedEffect
from rfq_core.model.timed.features import LaggedSums
from rfq_core.model.timed.lags import lag_length

_INTERVAL = ["estimate", "lower", "upper"]


@dataclass(frozen=True, eq=False)
class _Estimate:
    """`values`, and draws of their `errors` along a first axis."""

    values: Array
    errors: Array

    def __add__(self, other: "_Estimate") -> "_Estimate":
        return _Estimate(self.values + other.values, self.errors + other.errors)

    def __matmul__(self, weights: Array) -> "_Estimate":
        return _Estimate(self.values @ weights, self.errors @ weights)

    def interval(self, level: float) -> Array:
        """Rows of the values, and of their lower and upper ends."""
        half = normal_multiplier(level) * np.sqrt(np.mean(self.errors**2, axis=0))
        return np.array([self.values, self.values - half, self.values + half])

    def table(self, index: pd.Index, level: float) -> pd.DataFrame:
        return pd.DataFrame(self.interval(level).T, index, ["effect", "lower", "upper"])


def lag_effect(effects: Effects, name: str, level: float) -> pd.DataFrame:
    lags, *columns = _delay(effects, name).profile(level)
    index = pd.Index(lags, name="lag")
    return pd.DataFrame(np.transpose(columns), index, ["effect", "lower", "upper"])


def cumulative_effect(effects: Effects, name: str, level: float) -> pd.DataFrame:
    lags, cumulative = _cumulative(effects, name)
    return cumulative.table(pd.Index(lags, name="lag"), level)


def lag_summary(effects: Effects, name: str, axis: Axis, level: float) -> pd.DataFrame:
    lags, cumulative = _cumulative(effects, name)
    total = cumulative.interval(level)[:, -1]
    delay = np.full(3, np.nan)
    if total[1] > 0 or total[2] < 0:
        # Fieller's interval: the lags at which the effect so far may be half of the total.
        excess = np.eye(len(lags) + 1)[1:]
        excess[-1] -= 0.5
        middle, low, high = (cumulative @ (np.sign(total[0]) * excess)).interval(level)
        step = lag_length(axis)
        found = [_first_reached(lags, step, curve) for curve in (middle, high, low)]
        delay = np.clip(found, lags[0], lags[-1])
    return pd.DataFrame([total, delay], pd.Index(["total", "delay"]), _INTERVAL)


def effect_over_time(effects: Effects, name: str, axis: Axis, level: float) -> pd.DataFrame:
    return (_total(effects, name) + _drift(effects, name, axis)).table(axis.labels, level)


def effect_change(effects: Effects, name: str, axis: Axis, level: float) -> pd.DataFrame:
    thirds = np.array([axis.positions <= 1 / 3, axis.positions >= 2 / 3]) * axis.weights
    early, late = thirds / thirds.sum(axis=1, keepdims=True)
    # The total stays out of the difference, where its rounding would pass for a sure change.
    steady = _total(effects, name) @ np.array([[1.0, 1.0, 0.0]])
    means = steady + _drift(effects, name, axis) @ np.column_stack([early, late, late - early])
    return pd.DataFrame(means.interval(level).T, pd.Index(["early", "late", "change"]), _INTERVAL)


def _delay(effects: Effects, name: str) -> Delay:
    for part in effects.of((name,)):
        if isinstance(part, Delay):
            return part
    raise InputError(
        f'{name!r} has no lagged effect. Fit with method="auto", or with method="refined" and '
        'lags="auto", and choose a name from lagged_.'
    )


def _cumulative(effects: Effects, name: str) -> tuple[Array, _Estimate]:
    lags, effect, errors = _delay(effects, name).by_lag()
    return lags, _Estimate(effect.cumsum(), errors.cumsum(axis=1))


def _first_reached(lags: Array, step: float, excess: Array) -> float:
    """The lag at which `excess` first reaches zero. Its entry 0 is from before the first lag.

    Each lag's effect is spread over a step around it.
    """
    after = int(np.argmax(excess >= 0))
    if after == 0:
        return float(lags[0] if excess[0] >= 0 else lags[-1])
    share = excess[after - 1] / (excess[after - 1] - excess[after])
    return float(lags[after - 1] + step * (share - 0.5))


def _total(effects: Effects, name: str) -> _Estimate:
    cumulative = _cumulative(effects, name)[1]
    return _Estimate(cumulative.values[-1:], cumulative.errors[:, -1:])


def _drift(effects: Effects, name: str, axis: Axis) -> _Estimate:
    """How far the total over the lags is from its mean, at each t."""
    values, errors = np.zeros(len(axis)), np.zeros((1, len(axis)))
    for part in effects.of((name,)):
        if isinstance(part, TimedEffect) and part.role == "drift":
            features = part.factors[0].features
            assert isinstance(features, LaggedSums)
            sums = features.kernels.sum(axis=0)
            values = values + part.curves @ sums
            errors = errors + sums @ part.errors @ part.time_basis.T
    return _Estimate(values, errors)
