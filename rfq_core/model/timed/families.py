"""How a kind of response becomes a weighted least-squares problem, and what is gross in it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from rfq_core.arrays import Array, Mask
from rfq_core.model.counts import deviances, expected_counts, resistant_overdispersion
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.response import Smoother
from rfq_core.model.refined.screening import HeldOut, OutlierScorer
from rfq_core.model.sample import Sample
from rfq_core.model.timed.baseline import Baseline
from rfq_core.robust.intercepts import Intercepts

_GROSS, _SILENT = 6.0, 4.0  # × the 80% point of such residuals: real tails are long
_NORMAL_80 = 1.28
_EXCUSED = 0.25  # of an unusually large effect: a fit is least sure there, as in a heatwave
_POOLED = 100  # residuals that measure the noise at one time
_TELLING_COUNT = 5.0  # fewer events than this say little about a fit


@dataclass(frozen=True, eq=False)
class Working:
    """The subjects × t `response` to fit next, with each value's `precision` and if it is `usable`.

    `scores` say how outlying each subject is under the fit that it came from.
    """

    response: Array
    precision: Array
    usable: Mask
    scores: Array


class Family(ABC):
    """Throughout, `effects` are the terms' sum, and `trust` holds each subject's weight.

    `within` gives each subject an intercept of its own.
    """

    # A run of silence cannot fall below a floor, so it is gross at a smaller size.
    _has_floor = False

    def __init__(self, sample: Sample) -> None:
        self.sample, self._observed = sample, sample.is_observed
        self._values = np.where(self._observed, sample.response, 0.0)

    @abstractmethod
    def expected(self, linear: Array) -> Array: ...

    @abstractmethod
    def intercept(self, effects: Array, trust: Array, usable: Mask) -> Array:
        """The smooth intercept that new subjects get."""

    @abstractmethod
    def _means(self, effects: Array, trust: Array, usable: Mask, within: bool) -> Array:
        """The expected values beside rough intercepts."""

    @abstractmethod
    def _linearised(self, means: Array, cells: Mask, bounded: bool) -> tuple[Array, Array]:
        """Working residuals and their precisions. The noise is measured on `cells`."""

    @abstractmethod
    def _residuals(self, means: Array, usable: Mask, width: int) -> tuple[Array, float]:
        """Of moving means over `width` times, with an equal spread, and a floor for that."""

    def _width_for_scores(self, means: Array) -> int:
        return 1

    def start(self) -> Working:
        """With no effects, so nothing can be judged yet. Only the wildest values are clipped."""
        nothing = np.zeros_like(self._values)
        means = self._means(nothing, np.ones(len(nothing)), self._observed, within=True)
        residuals, precision = self._linearised(means, self._observed, bounded=True)
        limit = _GROSS * np.quantile(np.abs(residuals[self._observed]), 0.95)
        response = np.clip(residuals, -limit, limit) * self._observed
        return Working(response, precision, self._observed, nothing[:, 0])

    def linear_response(self) -> Array:
        """The response on the scale of the effects, roughly."""
        nothing = np.zeros_like(self._values)
        means = self._means(nothing, np.ones(len(nothing)), self._observed, within=False)
        return self._linearised(means, self._observed, bounded=True)[0] * self._observed

    def working(
        self, effects: Array, trust: Array, usable: Mask, within: bool, find_bad: bool = True
    ) -> Working:
        """`usable` are the cells that the last fit counted."""
        kept = trust > 0
        means = self._means(effects, trust, usable, within or find_bad)
        residuals, precision = self._linearised(means, usable & kept[:, None], bounded=False)
        excuse = _excuse(effects, residuals, precision, usable & kept[:, None])
        if find_bad:
            earlier, usable = usable, self._observed & ~self._bad_cells(means, excuse, kept)
            if not within or np.any(usable != earlier):
                means = self._means(effects, trust, usable, within)
                residuals, precision = self._linearised(means, usable & kept[:, None], False)
        scores = self.scores(means, usable, kept, excuse if within else 1.0)
        if within:
            precision = precision / _noisy_times(residuals**2 * precision, usable & kept[:, None])
        return Working(effects + residuals * usable, precision, usable, scores)

    def scores(self, means: Array, usable: Mask, kept: Mask, excuse: Array | float = 1.0) -> Array:
        """Robust z-scores of each subject's residual curve, on its `usable` times."""
        # A subject that is wrong for much of the time is judged on all its times.
        is_wrong = (usable != self._observed).sum(axis=1) > self._observed.sum(axis=1) / 3
        usable = np.where(is_wrong[:, None], self._observed, usable)
        residuals, least = self._residuals(means, usable, self._width_for_scores(means[kept]))
        residuals = residuals / excuse / np.sqrt(np.maximum(usable.mean(axis=1), 0.25))[:, None]
        # The scorer takes a share of its response's variance as negligible.
        typical = self._typical(means, least)
        return OutlierScorer(typical, self.sample.axis)(
            HeldOut.plain(residuals), kept.astype(float)
        ).scores

    def _typical(self, means: Array, least: float) -> Array:
        return self.sample.response

    def _bad_cells(self, means: Array, excuse: Array, kept: Mask) -> Mask:
        """Single values, and short runs of them, that are grossly off."""
        usable, n_times = self._observed.copy(), means.shape[1]
        for width in sorted({1, n_times // 60 * 2 + 1, n_times // 20 * 2 + 1}):
            residuals, least = self._residuals(means, usable, width)
            sizes = np.abs(residuals) / excuse
            sample = sizes[kept, ::width][usable[kept, ::width]]
            usual = max(np.quantile(sample, 0.8), _NORMAL_80 * least) if len(sample) else np.inf
            is_silence = self._has_floor & (width > 1) & (residuals < 0)
            gross = sizes > np.where(is_silence, _SILENT, _GROSS) * usual
            usable &= ~(maximum_filter1d(gross, width, axis=1) if gross.any() else gross)
        return self._observed & ~usable


class Gaussian(Family):
    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        spreads = np.abs(sample.response - np.median(sample.response, axis=0))
        self._negligible = np.sqrt(c.NEGLIGIBLE) * float(np.quantile(spreads, 0.95))

    def expected(self, linear: Array) -> Array:
        return linear

    def intercept(self, effects: Array, trust: Array, usable: Mask) -> Array:
        means = self._means(effects, trust, usable, within=True)
        filled = np.where(usable, self._values, means)
        return Smoother.on(self.sample.axis).mean(filled - effects, trust)

    def _means(self, effects: Array, trust: Array, usable: Mask, within: bool) -> Array:
        # Filled gaps keep a trace of weight, for the times that nobody has.
        left, cells, kept = self.sample.response - effects, usable + 1e-12, trust > 0
        weights = trust[kept, None] * cells[kept]
        if not within:
            return effects + np.average(left[kept], axis=0, weights=weights)
        of_times = Intercepts(weights).solve(left[kept])[1]
        return effects + of_times + np.average(left - of_times, 1, cells, keepdims=True)

    def _linearised(self, means: Array, cells: Mask, bounded: bool) -> tuple[Array, Array]:
        return self._values - means, np.ones_like(means)

    def _residuals(self, means: Array, usable: Mask, width: int) -> tuple[Array, float]:
        return _moving_mean((self._values - means) * usable, width), self._negligible


class Counts(Family):
    """A log link and the variance μ + kμ², by Fisher scoring. Only the mean must be right."""

    _has_floor = True

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self._baseline, self._dispersion = Baseline(sample.axis), 0.1

    def expected(self, linear: Array) -> Array:
        return expected_counts(linear, self.sample.exposure)

    def intercept(self, effects: Array, trust: Array, usable: Mask) -> Array:
        weights = trust[:, None] * usable
        means = self._means(effects, trust, usable, within=False)
        self._linearised(means, weights > 0, bounded=False)
        intercept = np.log(means[0] / self.expected(effects)[0])
        for _ in range(3):
            means = self.expected(effects + intercept)
            shares = weights / (1.0 + self._dispersion * means)
            totals = (np.vecdot(shares.T, values.T) for values in (self._values, means))
            intercept = self._baseline.step(intercept, *totals)
        return intercept

    def _means(self, effects: Array, trust: Array, usable: Mask, within: bool) -> Array:
        """Half an event is added to each total, so that none is zero."""
        means, counts = self.expected(effects), self._values
        found, expected = (np.vecdot(usable, values)[trust > 0] for values in (counts, means))
        means = means * np.median((found + 0.5) / (expected + 1e-300))
        for _ in range(2):
            if within:
                own = usable / (1.0 + self._dispersion * means)
                found, expected = (np.vecdot(own, v)[:, None] + 0.5 for v in (counts, means))
                means = means * (found / expected)
            shares = trust[:, None] * usable / (1.0 + self._dispersion * means)
            found, expected = (np.vecdot(shares.T, v.T) for v in (counts, means))
            smooth = np.exp(self._baseline.rough(found, expected))
            means = means * smooth * (found + _TELLING_COUNT) / (expected * smooth + _TELLING_COUNT)
        return means

    def _linearised(self, means: Array, cells: Mask, bounded: bool) -> tuple[Array, Array]:
        self._dispersion = resistant_overdispersion(self._values[cells], means[cells])
        precision = means / (1.0 + self._dispersion * means)
        if bounded:
            return np.log((self._values + 1) / (means + 1)) * (1 + 1 / means), precision
        return self._values / means - 1.0, precision

    def _residuals(self, means: Array, usable: Mask, width: int) -> tuple[Array, float]:
        found, expected = (_moving_mean(v * usable, width) for v in (self._values, means))
        found = np.where(found > 1e-9, found, 0.0)  # the running sum leaves rounding error
        sizes = np.sqrt(deviances(found, np.maximum(expected, 1e-9), self._dispersion))
        return np.sign(found - expected) * sizes, width**-0.5

    def _width_for_scores(self, means: Array) -> int:
        """Zeros and batches are a normal part of reporting, so a single time says little."""
        n_times = means.shape[1]
        return (
            int(np.clip(_TELLING_COUNT / np.median(means), n_times / 30, n_times / 3)) // 2 * 2 + 1
        )

    def _typical(self, means: Array, least: float) -> Array:
        signs = np.resize([-1.0, 1.0], (len(means), 1))
        return np.broadcast_to(signs * least / np.sqrt(c.NEGLIGIBLE), means.shape)


def family_of(sample: Sample, counts: bool) -> Family:
    return Counts(sample) if counts else Gaussian(sample)


def _excuse(effects: Array, residuals: Array, precision: Array, cells: Mask) -> Array:
    """By what factor an unusually large effect widens the error that is to be expected."""
    centred = effects - effects.mean(axis=1, keepdims=True)
    sizes, root = np.abs(centred - centred.mean(axis=0)), np.sqrt(precision)
    excess = np.maximum(sizes - np.quantile(sizes[cells], 0.8), 0.0) * root
    noise = np.quantile(np.abs(residuals * root)[cells], 0.8) / _NORMAL_80
    return np.hypot(1.0, _EXCUSED * excess / (noise + 1e-100))


def _noisy_times(squares: Array, cells: Mask) -> Array:
    """By what factor each time is far noisier than most, as the first are after unseen values."""
    width = int(np.ceil(_POOLED / max(cells.sum(axis=0).mean(), 1.0))) // 2 * 2 + 1
    sums, counts = _moving_mean(np.array([(squares * cells).sum(axis=0), cells.sum(axis=0)]), width)
    noise = sums / np.maximum(counts, 1e-9)
    usual = c.FULL_WEIGHT_UP_TO * np.quantile(noise, 0.6) + 1e-200
    return np.maximum(noise / usual, 1.0)


def _moving_mean(values: Array, width: int) -> Array:
    return values if width == 1 else uniform_filter1d(values, width, axis=1, mode="reflect")
