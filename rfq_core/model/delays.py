"""A lasting move's effect over the lags: its curve, its total, when it arrives, how it changes."""

import numpy as np
import pandas as pd

from rfq_core.arrays import Array
from rfq_core.errors import InputError
from rfq_core.model.contrast import Estimate, lasting_effect, usual_value, usual_values
from rfq_core.model.effects import Delay
from rfq_core.model.timed.effects import TimedEffect
from rfq_core.model.timed.lags import lag_length, longest_lag
from rfq_core.model.training import Trained

_INTERVAL = ["estimate", "lower", "upper"]


def over_lags(
    trained: Trained, name: str, at: float | None, reference: float | None
) -> tuple[pd.Index, Estimate]:
    """The effect at each lag of a move from `reference` to `at`, or else of one unit."""
    delays = _delays(trained, name)
    start, end, units = _move(trained, name, at, reference)
    curves = [part.over_lags(start, end) for part in delays]
    effect, errors = (np.sum([curve[k] for curve in curves], axis=0) / units for k in (1, 2))
    return pd.Index(curves[0][0], name="lag"), Estimate(effect, errors)


def lag_effect(
    trained: Trained, name: str, at: float | None, reference: float | None, level: float
) -> pd.DataFrame:
    lags, by_lag = over_lags(trained, name, at, reference)
    effect, half = by_lag.values, _delays(trained, name)[0].half_widths(by_lag.errors, level)
    return pd.DataFrame({"effect": effect, "lower": effect - half, "upper": effect + half}, lags)


def cumulative(by_lag: Estimate) -> Estimate:
    return Estimate(by_lag.values.cumsum(), by_lag.errors.cumsum(axis=1))


def lag_summary(lags: Array, by_lag: Estimate, step: float, level: float) -> pd.DataFrame:
    """The total, and the lag by which half of it has arrived."""
    sums = cumulative(by_lag)
    total, delay = sums.interval(level)[:, -1], np.full(3, np.nan)
    if total[1] > 0 or total[2] < 0:
        # Fieller's interval: the lags at which the effect so far may be half of the total.
        excess = np.eye(len(lags) + 1)[1:]
        excess[-1] -= 0.5
        middle, low, high = (sums @ (np.sign(total[0]) * excess)).interval(level)
        found = [_first_reached(lags, step, curve) for curve in (middle, high, low)]
        delay = np.clip(found, lags[0], lags[-1])
        # The grid cannot tell less than half a step from no time at all.
        delay[1] *= delay[1] >= step / 2
    return pd.DataFrame([total, delay], pd.Index(["total", "delay"]), _INTERVAL)


def summary_of(
    trained: Trained, name: str, at: float | None, reference: float | None, level: float
) -> pd.DataFrame:
    lags, by_lag = over_lags(trained, name, at, reference)
    return lag_summary(lags.to_numpy(), by_lag, lag_length(trained.sample.axis), level)


def lead(trained: Trained, name: str, level: float) -> Array | None:
    """By how long the response moves first, as a negative lag with its interval, if clear."""
    parts = trained.fit.effects.parts
    own = [
        p for p in parts if isinstance(p, TimedEffect) and p.role == "lead" and p.term[0] == name
    ]
    step, middle = lag_length(trained.sample.axis), usual_value(trained, name)
    low, high = np.quantile(usual_values(trained, name), [0.02, 0.98])
    for start, end in [(low, high), (middle, low), (middle, high)] if own else ():
        curves = [part.by_lag(start, end) for part in own]
        effect, errors = (np.sum([curve[k] for curve in curves], axis=0)[..., ::-1] for k in (0, 1))
        table = lag_summary(
            np.arange(len(effect), dtype=float) * step, Estimate(effect, errors), step, level
        )
        if table.loc["delay", "lower"] > 0:
            return -table.loc["delay"].to_numpy()[[0, 2, 1]]
    return None


def is_cut_short(trained: Trained, name: str, at: float, reference: float) -> bool:
    """Whether the lags run as far as the window allows, and much of the effect is at their end."""
    lags, by_lag = over_lags(trained, name, at, reference)
    axis = trained.sample.axis
    if isinstance(trained.options.lags, tuple) or len(lags) <= longest_lag(axis):
        return False
    late = (by_lag @ (lags >= 0.85 * lags[-1])[:, None]).interval(0.99)[:, 0]
    return bool(late[1] * late[2] > 0 and abs(late[0]) > np.abs(by_lag.values.cumsum()).max() / 3)


def effect_over_time(trained: Trained, name: str, level: float) -> pd.DataFrame:
    axis = trained.sample.axis
    return _of_one_unit(trained, name, np.eye(len(axis))).table(axis.labels, level)


def effect_change(trained: Trained, name: str, level: float) -> pd.DataFrame:
    axis = trained.sample.axis
    thirds = np.array([axis.positions <= 1 / 3, axis.positions >= 2 / 3]) * axis.weights
    early, late = thirds / thirds.sum(axis=1, keepdims=True)
    table = _of_one_unit(trained, name, np.column_stack([early, late, late - early])).interval(
        level
    )
    # Rounding in a steady effect must not pass for a sure change.
    table[:, 2] *= np.abs(table[:, 2]) > 1e-9 * np.abs(table[:, :2]).max()
    return pd.DataFrame(table.T, pd.Index(["early", "late", "change"]), _INTERVAL)


def _of_one_unit(trained: Trained, name: str, means: Array) -> Estimate:
    _delays(trained, name)
    start, end, units = _move(trained, name, None, None)
    found = lasting_effect(trained, name, [end], start, means=means)
    return Estimate(found.values[0] / units, found.errors[:, 0] / units)


def _move(
    trained: Trained, name: str, at: float | None, reference: float | None
) -> tuple[float, float, float]:
    """Its two ends, and what to divide by. Where an effect bends, a unit's is the bulk's slope."""
    if at is None and reference is None:
        values = usual_values(trained, name)
        low, high = np.quantile(values, [0.1, 0.9])
        low, high = (
            (low, high) if high > low else (values[0], values[-1] + (values[-1] == values[0]))
        )
        return low, high, high - low
    try:
        start = float(usual_value(trained, name) if reference is None else reference)
        end = start + 1.0 if at is None else float(at)
    except (TypeError, ValueError):
        start = end = np.nan
    if not np.isfinite([start, end]).all():
        raise InputError(f"at and reference must each be one finite value of {name!r}.")
    return start, end, 1.0


def _delays(trained: Trained, name: str) -> list[Delay]:
    parts = trained.fit.effects.parts
    if delays := [part for part in parts if isinstance(part, Delay) and part.term[0] == name]:
        return delays
    raise InputError(
        f'{name!r} has no lagged effect. Fit with method="auto", or with method="refined" and '
        'lags="auto", and choose a name from lagged_.'
    )


def _first_reached(lags: Array, step: float, excess: Array) -> float:
    """The lag at which `excess` first reaches zero. Its entry 0 is from before the first lag.

    Each lag's effect is spread over a step around it.
    """
    after = int(np.argmax(excess >= 0))
    if after == 0:
        return float(lags[0] if excess[0] >= 0 else lags[-1])
    share = excess[after - 1] / (excess[after - 1] - excess[after])
    return float(lags[after - 1] + step * (share - 0.5))
