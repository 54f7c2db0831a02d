"""Linear features of a predictor that may move with t: lagged sums, levels and constants.

Each takes centred subjects × grid values to times × subjects × features. The times are evenly
spaced positions on the grid.
"""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from rfq_core.arrays import Array, Indices
from rfq_core.model.records import Record, Recorded

_TIMES_AT_ONCE = 32
# Beyond this many lags the Fourier transform is quicker than a matrix.
_MANY_LAGS = 256


class Features(Recorded):
    @abstractmethod
    def __call__(self, centred: Array, times: Indices) -> Array: ...

    @abstractmethod
    def weights(self, s: Indices, t: Indices) -> Array:
        """The weight of the value at s in each feature at t, as s × t × features."""

    def inner_weights(self, s: Indices, t: Indices) -> Array:
        """As `weights`, but the first value does not stand in for the times before it."""
        return self.weights(s, t)


@dataclass(frozen=True, eq=False)
class LaggedSums(Features):
    """Σ kernel(l) X(t − l), for lags × features `kernels` at the lags `first`, `first` + 1, …

    `clock` holds the grid's times in units of one lag. A value stands for the stretch of time
    that is nearest to it, so the grid may be uneven. Beyond its ends a curve holds its value.
    """

    kind = "lagged sums"

    clock: Array
    kernels: Array
    first: int = 0

    def __call__(self, centred: Array, times: Indices) -> Array:
        if np.all(np.diff(self.clock) == 1):
            return self._convolved(centred, times)
        sums = np.empty((len(times), len(centred), self.kernels.shape[1]))
        for start in range(0, len(times), _TIMES_AT_ONCE):
            t = times[start : start + _TIMES_AT_ONCE]
            s = self._within_reach(t)
            part = centred[:, s[0] : s[-1] + 1] @ self.weights(s, t).reshape(len(s), -1)
            sums[start : start + len(t)] = part.reshape(len(centred), len(t), -1).swapaxes(0, 1)
        return sums

    def weights(self, s: Indices, t: Indices) -> Array:
        """Each is the kernel's mass over the lags that the value stands for."""
        edges, places = np.unique([s, s + 1], return_inverse=True)
        lags = self.clock[t] - self._edges[edges, None]
        if self.first >= 0:
            # The next value may be nearer than half a lag, and must still have no weight.
            lags[edges[:, None] > t] = -np.inf
        arrived, (far, near) = self._arrived(lags), places.reshape(2, -1)
        return arrived.take(far, axis=0) - arrived.take(near, axis=0)

    def inner_weights(self, s: Indices, t: Indices) -> Array:
        inner = self.weights(s, t)
        inner[s == 0] -= self.kernels.sum(axis=0) - self._arrived(self.clock[t] - self.clock[0])
        return inner

    def _convolved(self, centred: Array, times: Indices) -> Array:
        last = len(self.kernels) - 1
        held = np.pad(centred, ((0, 0), (last + self.first, -self.first)), mode="edge")
        corners = np.diff(np.pad(self.kernels, ((2, 2), (0, 0))), 2, axis=0)
        at = np.flatnonzero(np.abs(corners).max(axis=1) > 1e-12 * np.abs(corners).max())
        if 3 * len(at) < last:
            # Triangles and boxes have few corners, and a double running sum gives the rest.
            summed = np.pad(held.T, ((2, 0), (0, 0))).cumsum(axis=0).cumsum(axis=0)
            sums = np.tensordot(corners[at].T, summed[times + last + 2 - at[:, None]], axes=1)
            return sums.transpose(1, 2, 0)
        if last * len(times) > _MANY_LAGS * centred.shape[1]:
            size = next_fast_len(held.shape[1], real=True)
            spectra = rfft(held, size)
            each = [irfft(spectra * rfft(k, size), size)[:, times + last] for k in self.kernels.T]
            return np.transpose(each)
        # Each stretch of times is one product with a banded matrix, which is the same for all.
        stride = int(times[1] - times[0]) if len(times) > 1 else 1
        count = min(max(min(last, _TIMES_AT_ONCE) // stride, 8 // stride, 1), len(times))
        band = np.zeros((len(self.kernels.T), count, last + 1 + (count - 1) * stride))
        for row in range(count):
            band[:, row, row * stride : row * stride + last + 1] = self.kernels[::-1].T
        sums = np.empty((len(band), len(times), len(centred)))
        for start in range(0, len(times), count):
            # The last stretch overlaps the one before, so that it is as long.
            start = min(start, len(times) - count)
            window = held[:, times[start] : times[start] + band.shape[2]].T
            part = band.reshape(-1, len(window)) @ window
            sums[:, start : start + count] = part.reshape(len(band), count, -1)
        return sums.transpose(1, 2, 0)

    @cached_property
    def _edges(self) -> Array:
        return np.concatenate([[-np.inf], (self.clock[1:] + self.clock[:-1]) / 2, [np.inf]])

    def _arrived(self, lags: Array) -> Array:
        """The kernels' mass up to these lags. Each lag's weight is spread over a step around it."""
        padded = np.pad(self.kernels, ((1, 1), (0, 0)))
        places = np.clip(lags - self.first + 0.5, 0, len(self.kernels))
        whole = places.astype(np.intp)
        arrived = padded.cumsum(axis=0).take(whole, axis=0)
        if np.any(places != whole):
            arrived += (places - whole)[..., None] * padded[whole + 1]
        return arrived

    def _within_reach(self, t: Indices) -> Indices:
        reach = self.clock[t[[0, -1]]] - self.first + [0.5 - len(self.kernels), 0.5]
        first, last = np.searchsorted(self._edges, reach) - 1
        return np.arange(first, last + 1)

    def record(self) -> Record:
        return {"clock": self.clock, "kernels": self.kernels, "first_lag": self.first}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(record["clock"], record["kernels"], int(record["first_lag"]))


@dataclass(frozen=True, eq=False)
class RunningSums(Features):
    """Sums up to t with grid × features `loadings`, each over its `divisors` at t."""

    kind = "running sums"

    loadings: Array
    divisors: Array

    def __call__(self, centred: Array, times: Indices) -> Array:
        sums = [np.cumsum(centred * loading, axis=1)[:, times] for loading in self.loadings.T]
        return np.transpose(sums) / self.divisors[times, None]

    def weights(self, s: Indices, t: Indices) -> Array:
        return (s[:, None] <= t)[:, :, None] * self.loadings[s, None] / self.divisors[t]

    def record(self) -> Record:
        return {"loadings": self.loadings, "divisors": self.divisors}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(record["loadings"], record["divisors"])


@dataclass(frozen=True, eq=False)
class Constants(Features):
    """Sums over the whole grid with grid × features `loadings`, the same at every t."""

    kind = "constant features"

    loadings: Array

    def __call__(self, centred: Array, times: Indices) -> Array:
        sums = centred @ self.loadings
        return np.broadcast_to(sums, (len(times), *sums.shape))

    def weights(self, s: Indices, t: Indices) -> Array:
        return np.repeat(self.loadings[s][:, None], len(t), axis=1)

    def record(self) -> Record:
        return {"loadings": self.loadings}

    @classmethod
    def from_record(cls, record: Record) -> Self:
        return cls(record["loadings"])
