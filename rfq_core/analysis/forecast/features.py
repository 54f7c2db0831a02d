"""What the regressions know at an origin. Every column at a time uses only values up to it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.signal import lfilter

from rfq_core.analysis.forecast.panel import ROOT, Panel, common, delayed
from rfq_core.arrays import Array, Mask
from rfq_core.data.preparation.counts import moving_mean

# A block's name, and its values for each subject and time. One row stands for all subjects.
Column = tuple[str, Array]
OWN, COMMON, LEVEL, DRIFT, PAIRS, SEASON = "own", "common", "level", "drift", "pairs", "season"
# The weight of the newest value in each fading mean; for daily data, of the newest week.
_FADING = (0.65, 0.4, 0.2)
_SLOW, _HARMONICS = 0.1, 3


def fading_mean(values: Array, weight: float, cycle: int = 1) -> Array:
    """The exponentially weighted mean of each row up to each time."""
    weight = 1 - (1 - weight) ** (1 / cycle)
    return lfilter([weight], [1, weight - 1], values, zi=(1 - weight) * values[:, :1])[0]


def cyclic_mean(values: Array, weight: float, period: int) -> Array:
    """The fading mean of the values that lie whole periods back, the present one included."""
    n_subjects, n_times = values.shape
    padded = np.pad(values, ((0, 0), (0, -n_times % period))).reshape(n_subjects, -1, period)
    sums = lfilter([weight], [1, weight - 1], padded, axis=1)
    sums /= 1 - (1 - weight) ** np.arange(1, padded.shape[1] + 1)[:, None]
    return sums.reshape(n_subjects, -1)[:, :n_times]


@dataclass(frozen=True, eq=False)
class Trend:
    """A variable without its weekday pattern, then its fading means from quick to slow."""

    means: list[Array]

    @classmethod
    def of(cls, panel: Panel) -> "Trend":
        values, cycle = panel.cleaned, panel.cycle
        if cycle > 1:  # on the file's scale, where a week's reports add up
            root = 1 if panel.scale.signed else ROOT
            values = moving_mean(values ** (1 / root), cycle, trailing=True) ** root
        return cls([values, *(fading_mean(values, weight, cycle) for weight in _FADING)])

    @property
    def changes(self) -> list[Array]:
        return [quick - slow for quick, slow in pairwise(self.means)]


@dataclass(frozen=True, eq=False)
class Features:
    """`year` is the number of steps in one, or None if there is no season to learn."""

    response: Panel
    predictors: Sequence[Panel]
    year: float | None

    @cached_property
    def trend(self) -> Trend:
        return Trend.of(self.response)

    @property
    def anchor(self) -> Array:
        """What is forecast when every coefficient is 0."""
        return self.trend.means[1]

    @cached_property
    def has_predictors(self) -> Mask:
        """Where the subject had each predictor that it has at the last time."""
        complete = np.ones(self.anchor.shape, bool)
        for panel in self.predictors:
            complete &= panel.established | ~panel.established[:, -1:]
        return complete

    def columns(self) -> Iterator[Column]:
        """Those that all horizons share."""
        values, changes = self.trend.means[0], self.trend.changes
        level = self.anchor - np.cumsum(values, axis=1) / np.arange(1, values.shape[1] + 1)
        growth, all_growth, all_level = self._growth, self._common_growth, self._common(level)
        noise = np.log(self._roughness)
        noise = np.tanh(noise - self._common(noise))  # a noisy subject leans more on the others
        yield from ((OWN, change) for change in changes)
        yield from ((OWN, noise * part) for part in (*changes[:2], all_growth))
        yield from ((COMMON, self._common(change)) for change in changes)
        yield COMMON, level - all_level
        yield LEVEL, all_level
        yield DRIFT, np.ones_like(all_level)
        for other in (level, all_level, all_growth, np.abs(growth)):
            yield PAIRS, growth * other
        for other in (level - all_level, all_level, np.abs(all_growth)):
            yield PAIRS, all_growth * other
        for panel in self.predictors:
            yield from self._predictor_columns(panel)
        if self.response.cycle > 1:
            yield from self._last_days()
        if self.year:
            angle = 2 * np.pi * np.arange(values.shape[1])[None] / self.year
            for k in range(1, min(_HARMONICS, int(self.year / 2)) + 1):
                for wave in (np.sin(k * angle), np.cos(k * angle)):
                    yield from ((SEASON, wave * other) for other in (1, all_growth, all_level))

    def columns_for(self, horizon: int) -> Iterator[Column]:
        """What the same weekday, and the same time of earlier years, say about the target."""
        cycle = self.response.cycle
        if cycle > 1:
            for pattern in self._weekday_patterns:
                yield OWN, delayed(pattern, -horizon % cycle) * self._pattern_size
            yield COMMON, delayed(self._common_pattern, -horizon % cycle) * self._pattern_size
        if self.year and horizon <= (year := round(self.year)) < self.anchor.shape[1] / 2:
            change = self.trend.means[0] - delayed(self.trend.means[2], horizon)
            usual = delayed(cyclic_mean(change, _FADING[-1], year), year - horizon)
            yield SEASON, usual * (np.arange(usual.shape[1]) >= year)

    def spread_columns(self) -> Iterator[Array]:
        """What the logarithm of an error's size is linear in."""
        cycle, scale = self.response.cycle, self.response.scale
        jumps = np.abs(self._innovations - delayed(self._innovations, 1))
        floor = 0.1 * jumps.mean() + 1e-9
        yield np.log(fading_mean(jumps, 0.3, cycle) + floor)
        yield np.log(self._common(fading_mean(jumps, 0.4, cycle)) + floor)
        yield np.log(self._roughness)
        if not scale.signed:
            yield np.log(self.anchor)
            yield np.log(scale.counting_noise(self.anchor))
        yield from (self._growth, self._common_growth, np.abs(self._common_growth))

    def spread_columns_for(self, horizon: int) -> Iterator[Array]:
        if (cycle := self.response.cycle) > 1:
            yield delayed(self._weekday_noise, -horizon % cycle)

    def _common(self, values: Array) -> Array:
        return common(values, self.response.active)

    @cached_property
    def _growth(self) -> Array:
        changes = self.trend.changes
        return changes[0] / 2 + changes[1]

    @cached_property
    def _common_growth(self) -> Array:
        return self._common(self._growth)

    @cached_property
    def _roughness(self) -> Array:
        values = self._innovations
        bends = np.abs(values - 2 * delayed(values, 1) + delayed(values, 2))
        return fading_mean(bends, _SLOW, self.response.cycle) + 0.1 * bends.mean() + 1e-9

    @cached_property
    def _innovations(self) -> Array:
        """The values less the weekday pattern of the weeks before."""
        cleaned, cycle = self.response.cleaned, self.response.cycle
        if cycle == 1:
            return cleaned
        return cleaned - delayed(self._weekday_patterns[-1], cycle) * self._pattern_size

    @property
    def _pattern_size(self) -> Array | float:
        """Weekdays differ in proportion to the level, where values have one sign."""
        return 1.0 if self.response.scale.signed else self.trend.means[0]

    @cached_property
    def _weekday_patterns(self) -> list[Array]:
        excess = (self.response.cleaned - self.trend.means[0]) / self._pattern_size
        return [cyclic_mean(excess, weight, self.response.cycle) for weight in (0.5, _SLOW)]

    @cached_property
    def _common_pattern(self) -> Array:
        return self._common(self._weekday_patterns[-1])

    @cached_property
    def _weekday_noise(self) -> Array:
        misses = np.abs(self._innovations - self.trend.means[0])
        usual = cyclic_mean(misses, _FADING[-1], self.response.cycle)
        return np.log(usual + 0.1 * misses.mean() + 1e-9)

    def _last_days(self) -> Iterator[Column]:
        """What the week's mean is too slow to show."""
        values = self.trend.means[0]
        for series in (self.response.cleaned, self._innovations):
            excess = series - values
            yield from ((OWN, part) for part in (excess, delayed(excess, 1)))
            yield OWN, fading_mean(excess, _FADING[1])
        yield COMMON, self._common(self._innovations - values)

    def _predictor_columns(self, panel: Panel) -> Iterator[Column]:
        """Its growth, and how far it has moved from its recent ratio to the response."""
        trend, known, cycle = Trend.of(panel), panel.established, panel.cycle
        changes = trend.changes
        size = 1.0 if self.response.scale.signed else self.trend.means[2]
        if not panel.scale.signed:
            changes = [change / trend.means[2] for change in changes]
        if not (panel.scale.signed or self.response.scale.signed):
            ratio = np.log(trend.means[1] / self.anchor)
            changes.append(ratio - fading_mean(ratio, _SLOW, cycle))
        changes = [change * size * known for change in changes]
        yield from ((OWN, change) for change in changes)
        yield from ((COMMON, common(change, known)) for change in changes[:2])
