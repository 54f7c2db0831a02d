"""One variable on the model's scale, with its gaps filled and its backlogs taken out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import median_filter

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.data.preparation.counts import SPIKE_MARGIN, SPIKE_RATIO
from rfq_core.robust.scores import observed_mean

ROOT = 0.25
MOST_NEGATIVE = 0.05  # of counts, as corrections
_SPIKE_JUMPS = 4.0
FEWEST_PEERS = 5


@dataclass(frozen=True, eq=False)
class Scale:
    """((value + unit / 2) / size) ** ROOT, or value / size where values may be `signed`.

    `unit` is each subject's smallest step, which is 1 for `counts`. `size` is subjects × times,
    and brings a usual value to about 1.
    """

    signed: bool
    counts: bool
    unit: Array
    size: Array

    @classmethod
    def of(cls, values: Array, exposure: Array | None = None) -> "Scale":
        known = values[~np.isnan(values)]
        whole, negative = (known == known.round()).all(), (known < 0).mean()
        counts = bool(whole and negative <= MOST_NEGATIVE)
        jumps = np.abs(np.diff(values, axis=1))
        # A few negative values in a skewed variable are corrections, as in a rate of counts.
        if negative > MOST_NEGATIVE or (negative and not whole and not _is_skewed(known)):
            usual = _or_usual(observed_mean(jumps))[:, None]
            return cls(True, False, 0 * usual, np.broadcast_to(10 * usual, values.shape))
        unit = np.ones((len(values), 1))
        if not counts:
            rounding = 1e-9 * np.nan_to_num(observed_mean(values))[:, None]
            smallest = np.min(jumps, axis=1, where=jumps > rounding, initial=np.inf)
            unit = _or_usual(smallest)[:, None]
        shifted = np.maximum(values, 0) + unit / 2
        size = _or_usual(observed_mean(shifted**ROOT))[:, None] ** (1 / ROOT)
        if exposure is not None and (exposure > 0).any():
            exposure = carried_forward(np.where(exposure > 0, exposure, np.nan))
            rate = observed_mean((shifted / exposure).ravel() ** ROOT) ** (1 / ROOT)
            size = np.where(np.isnan(exposure * rate), size, exposure * rate)
        return cls(False, counts, unit, np.broadcast_to(size, values.shape))

    def to_model(self, values: Array) -> Array:
        """For all the times, or for as many of the last ones."""
        size = self.size[:, self.size.shape[1] - values.shape[1] :]
        if self.signed:
            return values / size
        return ((np.maximum(values, 0) + self.unit / 2) / size) ** ROOT

    def to_file(self, points: Array) -> Array:
        """Subjects × anything, at the newest size."""
        size = self.size[:, -1:]
        if self.signed:
            return points * size
        values = np.maximum(points, 0) ** (1 / ROOT) * size - self.unit / 2
        return np.where(values < 1e-9 * self.unit, 0.0, values)

    def units(self, points: Array) -> Array:
        """How many units each point stands for: for counts, the count plus a half."""
        if self.signed:
            return np.full(points.shape, 1e6)
        return (
            points ** (1 / ROOT) * self.size[:, self.size.shape[1] - points.shape[1] :] / self.unit
        )

    def counting_noise(self, points: Array) -> Array:
        """The standard deviation of a Poisson count of units, on the model's scale."""
        if self.signed:
            return np.full(points.shape, 1e-4)
        return ROOT * points / np.sqrt(self.units(points) + 0.5)


@dataclass(frozen=True, eq=False)
class Panel:
    """Subjects × times on the model's scale: as `observed`, with NaN, and `cleaned`, with none.

    `age` counts the steps since the subject's last value, and is infinite before its first.
    """

    scale: Scale
    cycle: int
    observed: Array
    cleaned: Array
    age: Array

    @classmethod
    def of(cls, values: Array, scale: Scale, cycle: int) -> "Panel":
        observed = scale.to_model(values)
        seen = ~np.isnan(observed)
        age = np.arange(seen.shape[1]) - _last_seen(seen)
        started = np.maximum.accumulate(seen, axis=1)
        cleaned = _filled(observed, cycle)
        if not scale.signed:
            cleaned = np.maximum(cleaned, scale.to_model(np.zeros(cleaned.shape)))
        if cycle == 1:
            cleaned = _without_spikes(cleaned, scale.counting_noise(cleaned))
        elif not scale.signed:
            cleaned = _without_backlogs(cleaned, scale.units(cleaned), cycle)
        return cls(scale, cycle, observed, cleaned, np.where(started, age, np.inf))

    @cached_property
    def active(self) -> Mask:
        """Where the subject has reported lately."""
        return self.age <= max(4, 2 * self.cycle)

    @cached_property
    def established(self) -> Mask:
        """Where it has also reported enough, leading zeros aside, for its trend to be real."""
        begun = np.maximum.accumulate(self.scale.units(self.observed) > 0.75, axis=1)
        return self.active & ((begun & (self.age == 0)).cumsum(axis=1) > 2 * self.cycle)


def common(values: Array, among: Mask) -> Array:
    """The mean over subjects at each time without the top and bottom tenth, as one row."""
    count = among.sum(axis=0)
    cut, rank = count // 10, np.arange(len(values))[:, None]
    ordered = np.sort(np.where(among, values, np.inf), axis=0)
    total = ordered.sum(axis=0, where=(rank >= cut) & (rank < count - cut), keepdims=True)
    return total / np.maximum(count - 2 * cut, 1)


def carried_forward(values: Array) -> Array:
    """Each gap takes the value before it, and gaps at the start take the first value."""
    seen = ~np.isnan(values)
    places = np.maximum(_last_seen(seen), seen.argmax(axis=1)[:, None])
    return np.take_along_axis(values, places, axis=1)


def delayed(values: Array, steps: int) -> Array:
    """The values `steps` earlier, with the first one repeated."""
    return values[:, np.maximum(np.arange(values.shape[1]) - steps, 0)]


def _last_seen(seen: Mask) -> Indices:
    return np.maximum.accumulate(seen * np.arange(seen.shape[1]), axis=1)


def _is_skewed(values: Array) -> bool:
    low, middle, high = np.quantile(values, [0.05, 0.5, 0.95])
    return bool(high - middle > 2 * (middle - low))


def _or_usual(values: Array) -> Array:
    good = np.isfinite(values) & (values > 0)
    return np.where(good, values, np.median(values[good]) if good.any() else 1.0)


def _filled(values: Array, cycle: int) -> Array:
    """A gap goes on from the last value on its weekday, moving as the other subjects do."""
    if not np.isnan(values).any():
        return values
    filled = values.copy()
    for phase in range(min(cycle, values.shape[1])):
        part = values[:, phase::cycle]
        changes = part - delayed(part, 1)
        paired = ~np.isnan(changes)
        path = np.cumsum(common(changes, paired) * (paired.sum(axis=0) >= FEWEST_PEERS), axis=1)
        started = np.maximum.accumulate(~np.isnan(part), axis=1)
        moved = np.where(np.isnan(part), carried_forward(part - path) + path, part)
        filled[:, phase::cycle] = np.where(started, moved, np.nan)
    return np.nan_to_num(carried_forward(filled), nan=1.0)


def _without_spikes(values: Array, noise: Array) -> Array:
    """Hampel's filter, for spikes of one or two steps that the other subjects do not share."""
    middle = median_filter(values, (1, 5), mode="nearest")
    jumps = np.abs(values - delayed(values, 1))
    usual = np.maximum(median_filter(jumps, (1, 11), mode="mirror"), noise)
    limit = _SPIKE_JUMPS * np.maximum(usual, np.median(jumps, axis=1, keepdims=True))
    excess = values - middle
    shared = np.median(excess, axis=0) * (len(values) >= FEWEST_PEERS)
    return np.where(np.minimum(np.abs(excess), np.abs(excess - shared)) > limit, middle, values)


def _without_backlogs(values: Array, units: Array, cycle: int) -> Array:
    """Days far above both the last few and the same weekday, where most days have a report."""
    weekday = np.maximum(delayed(units, cycle), delayed(units, 2 * cycle))
    subjects, times = np.nonzero(units > SPIKE_RATIO * weekday + SPIKE_MARGIN)
    before = np.maximum(times[:, None] - np.arange(1, cycle + 1), 0)
    usual = np.median(units[subjects[:, None], before], axis=1)
    high = (usual >= 1) & (units[subjects, times] > SPIKE_RATIO * usual + SPIKE_MARGIN)
    cleaned = values.copy()
    cleaned[subjects[high], times[high]] = np.median(
        values[subjects[:, None], before][high], axis=1
    )
    return cleaned
