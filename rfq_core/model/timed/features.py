"""Linear features of a predictor that may move with t: lagged sums, levels and constants.

Each takes centred subjects × grid values to times × subjects × features.
"""

from abc import abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from rfq_core.arrays import Array, Indices
from rfq_core.model.records import Record, Recorded

_TIMES_AT_ONCE = 64
_REMEMBERED_VALUES = 2_000_000
# Beyond this many lags the Fourier transform is quicker than a matrix.
_MANY_LAGS = 256


class Features(Recorded):
    @abstractmethod
    def __call__(self, centred: Array, times: Indices) -> Array: ...

    @abstractmethod
    def weights(self, s: Indices, t: Indices) -> Array:
        """The weight of the value at s in each feature at t, as s × t × features."""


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
    _memo: dict[Hashable, Array] = field(default_factory=dict, init=False, repr=False)

    def __call__(self, centred: Array, times: Indices) -> Array:
        if len(self.kernels) > _MANY_LAGS and np.all(np.diff(self.clock) == 1):
            return self._convolved(centred, times)
        sums = np.empty((len(times), len(centred), self.kernels.shape[1]))
        for start in range(0, len(times), _TIMES_AT_ONCE):
            t = times[start : start + _TIMES_AT_ONCE]
            s = self._within_reach(t)
            part = centred[:, s[0] : s[-1] + 1] @ self._operator(s, t)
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
        """As `weights`, but the first value does not stand in for the times before it."""

        def compute() -> Array:
            inner = self.weights(s, t)
            before = self._arrived(self.clock[t] - self.clock[0])
            inner[s == 0] -= self.kernels.sum(axis=0) - before
            return inner

        # A band asks for the same points in every draw.
        return self._remembered((s.tobytes(), t.tobytes()), compute)

    def before_start(self) -> Array:
        """Times × features: the mass at the lags that lead back to before the first time."""
        return self._arrived(np.array([np.inf])) - self._arrived(self.clock - self.clock[0] + 0.5)

    def _convolved(self, centred: Array, times: Indices) -> Array:
        last = len(self.kernels) - 1
        held = np.pad(centred, ((0, 0), (last + self.first, -self.first)), mode="edge")
        size = next_fast_len(held.shape[1], real=True)
        spectra = rfft(held, size)
        sums = [irfft(spectra * rfft(k, size), size)[:, times + last] for k in self.kernels.T]
        return np.transpose(sums)

    def _operator(self, s: Indices, t: Indices) -> Array:
        """The `weights` as a matrix. On an even grid one serves all the inner stretches."""
        layout = np.append(self._edges[s[0] : s[-1] + 2], self.clock[t]) - self.clock[t[0]]
        return self._remembered(layout.tobytes(), lambda: self.weights(s, t).reshape(len(s), -1))

    def _remembered(self, key: Hashable, compute: Callable[[], Array]) -> Array:
        if (values := self._memo.get(key)) is None:
            values = compute()
            if len(self._memo) * values.size > _REMEMBERED_VALUES:
                self._memo.clear()
            if values.size <= _REMEMBERED_VALUES:
                self._memo[key] = values
        return values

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
