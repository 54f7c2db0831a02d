"""The check of the newest values, against a forecast that was made without them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from rfq_core.analysis.forecast.model import Past, Prediction, predict
from rfq_core.analysis.forecast.panel import FEWEST_PEERS, common
from rfq_core.arrays import Array, Mask
from rfq_core.robust.scale import MAD_TO_SD

DEVIATIONS = 3.5
_FEWEST_SUBJECTS = 10
# In the forecast's own standard deviations: how far all subjects may move together unremarked,
# and the least and the most that their spread about that move is taken to be.
_COMMON_MOVE, _SPREAD = 2.0, (0.7, 2.0)


@dataclass(frozen=True, eq=False)
class Check:
    """For each subject, on the scale of what was reported. NaN where nothing could be checked.

    A value is a `recovery` if it is far from the forecast only because the one before it was odd.
    """

    expected: Array
    lower: Array
    upper: Array
    deviations: Array
    recovery: Mask

    @property
    def surprising(self) -> Mask:
        return (np.abs(self.deviations) > DEVIATIONS) & ~self.recovery


def checked_prediction(past: Past, horizon: int, levels: Array) -> tuple[Check, Prediction]:
    """The forecast takes a surprising value as halfway from the expected one to its bound."""
    check, newest, reported = check_newest(past), past.values[:, -1], past.reported[:, -1]
    likelier = (check.expected + np.clip(reported, check.lower, check.upper)) / 2
    likelier *= np.divide(newest, reported, np.ones(len(newest)), where=reported > 0)
    if check.recovery.any():
        values = past.values.copy()
        values[check.recovery, -2] = values[check.recovery][:, [-3, -1]].mean(axis=1)
        past = replace(past, values=values)
    return check, predict(past, horizon, levels, np.where(check.surprising, likelier, newest))


def check_newest(past: Past) -> Check:
    newest, earlier = past.values[:, -1:], past.without_newest()
    if (~np.isnan(earlier.values)).sum(axis=1).max() < 3:
        nothing = np.full(len(newest), np.nan)
        return Check(nothing, nothing, nothing, nothing, np.zeros(len(newest), bool))
    prediction = predict(earlier, 1, ndtr(np.array([-1.0, 0.0, 1.0])))
    scale = prediction.features.response.scale
    low, centre, high = (scale.to_model(prediction.quantiles[:, :, k]) for k in range(3))
    noise = scale.counting_noise(centre)
    deviation = np.maximum((high - low) / 2, noise)
    misses = (scale.to_model(newest) - centre) / deviation
    known = misses[~np.isnan(misses)]
    if len(known) >= _FEWEST_SUBJECTS:
        move = np.median(known)
        spread = np.clip(MAD_TO_SD * np.median(np.abs(known - move)), *_SPREAD)
        centre = centre + deviation * np.clip(move, -_COMMON_MOVE, _COMMON_MOVE)
        deviation = np.maximum(deviation * spread, noise)
    reported = past.reported[:, -1:]
    completeness = np.divide(reported, newest, np.ones(newest.shape), where=newest > 0)
    points = centre + deviation * np.array([0, -DEVIATIONS, DEVIATIONS])
    expected, lower, upper = (scale.to_file(points) * completeness).T
    if scale.counts:  # the whole numbers that lie inside
        expected, lower, upper = expected.round(), np.ceil(lower), np.floor(upper)
        expected = np.minimum(np.maximum(expected, lower), upper)
    deviations = ((scale.to_model(newest) - centre) / deviation)[:, 0]
    before, since = _moves(scale.to_model(past.values[:, -3:])).T / deviation.T
    was_odd = (before * np.sign(deviations) < -DEVIATIONS) & (past.spacing.cycle == 1)
    recovery = was_odd & (np.abs(since) < np.abs(before) / 2) & (np.abs(deviations) > DEVIATIONS)
    return Check(expected, lower, upper, deviations, recovery)


def _moves(points: Array) -> Array:
    """From the first time to each later one, less what the subjects have in common."""
    moves = points[:, 1:] - points[:, :1]
    known = ~np.isnan(moves)
    return moves - common(moves, known) * (known.sum(axis=0) >= FEWEST_PEERS)
