"""Generalised least squares over all subjects and times, for errors that are correlated in time.

The cosine transform along t nearly decorrelates a stationary error. Bands of frequencies are
then weighted by the inverse of the residuals' power.
"""

from functools import cache

import numpy as np
from scipy.fft import dct

from rfq_core.arrays import Array, Indices
from rfq_core.model.refined import constants as c
from rfq_core.model.timed.design import Design
from rfq_core.robust.intercepts import Intercepts
from rfq_core.robust.ridge import Ridge

# Up to this many times a matrix is as quick as the fast transform, and far quicker for a prime.
_FEW_TIMES = 400
_N_BANDS = 14  # geometric, each with enough values to measure its power
_QUIETEST = 0.5  # of the mean power: full whitening would rest the fit on reporting noise


class Equations:
    """Normal equations of a `design`, with a free intercept at each t.

    `weights` are times × subjects. Each subject also has its own first `own_cosines`: one is an
    intercept, and more make a slow trend. After `set_response`, `gram` and `moments` are weighted
    so that the noise has variance 1.
    """

    gram: Array
    moments: Array

    def __init__(self, design: Design, weights: Array, own_cosines: int) -> None:
        self._subjects = np.flatnonzero(weights.any(axis=0))
        weights = weights[:, self._subjects]
        self._shares = weights.sum(axis=0) / weights.sum()
        self._intercepts, self._roots = Intercepts(weights, two_way=True), np.sqrt(weights)
        self._first, n_times, size = own_cosines, len(weights), design.size
        # Columns × frequencies × subjects.
        self._spectra, start = np.empty((size, n_times - own_cosines, len(self._subjects))), 0
        for columns in design.columns():
            self._spectra[start : start + len(columns)] = self._spectra_of(columns)
            start += len(columns)
        edges = np.geomspace(1, n_times, _N_BANDS + 1)[:-1].round().astype(int) - 1
        self._starts = np.unique(np.maximum(edges - own_cosines, 0))
        self._widths = np.diff(self._starts, append=n_times - own_cosines)
        self._counts = self._widths * np.count_nonzero(self._roots) / n_times
        self._grams = np.empty((len(self._starts), size, size))
        for band, gram in zip(self._bands(self._spectra), self._grams, strict=True):
            np.matmul(band, band.T, out=gram)
        self._precisions = np.zeros(0)

    def set_response(self, response: Array) -> None:
        """Times × subjects, with any value in a gap."""
        self._target = self._spectra_of(response)
        targets = [band[0] for band in self._bands(self._target[None])]
        bands = zip(targets, self._bands(self._spectra), strict=True)
        self._moments = np.array([band @ target for target, band in bands])
        self._squares = np.array([target @ target for target in targets])
        if len(self._precisions):
            self.moments = self._precisions @ self._moments
        else:
            self._weigh(self._squares / self._counts)

    @property
    def total(self) -> float:
        """The response's weighted sum of squares."""
        return float(self._precisions @ self._squares)

    def measure_noise(self, ridge: Ridge) -> None:
        """Weight the bands by what this fit leaves in them."""
        fitted, used = ridge.coefficients, ridge.used
        left = self._squares - (2 * self._moments - self._grams @ fitted) @ fitted
        covariance = np.zeros_like(self.gram)
        covariance[np.ix_(used, used)] = ridge.root.T @ ridge.root
        spent = self._precisions * np.tensordot(self._grams, covariance)
        self._weigh(np.maximum(left, 0.0) / np.maximum(self._counts - spent, self._counts / 4))

    def score_contributions(self, coefficients: Array, units: Indices) -> Array:
        """Each unit's part in the gradient of the log likelihood, as units × columns."""
        residuals = self._target - np.tensordot(coefficients, self._spectra, axes=1)
        by_subject = np.einsum("cfs,fs->sc", self._spectra, residuals * self._by_frequency[:, None])
        sums = np.zeros((units.max() + 1, len(coefficients)))
        np.add.at(sums, units[self._subjects], by_subject)
        return sums

    def without(self, subjects: Indices, columns: Indices) -> tuple[Array, Array]:
        """`gram` and `moments` of some columns, had these subjects been left out."""
        subjects = np.searchsorted(self._subjects, subjects)
        shares = self._shares[subjects]
        # They also drew the mean of each time towards themselves.
        pull = np.sqrt(shares / max(1.0 - shares.sum(), 0.1))
        roots = np.sqrt(self._by_frequency)

        def part_of(spectra: Array) -> Array:
            """From subjects × columns × frequencies."""
            parts = np.concatenate([spectra, np.tensordot(pull, spectra, axes=1)[None]]) * roots
            return parts.swapaxes(0, 1).reshape(spectra.shape[1], len(parts) * len(roots))

        part = part_of(self._spectra[columns, :, subjects[:, None]])
        moments = part @ part_of(self._target.T[subjects, None])[0]
        gram = self.gram.take(columns, axis=0).take(columns, axis=1)
        return gram - part @ part.T, self.moments[columns] - moments

    @property
    def _by_frequency(self) -> Array:
        return np.repeat(self._precisions, self._widths)

    def _spectra_of(self, values: Array) -> Array:
        """The cosine transform of … × times × subjects, net of the intercepts and weighted."""
        values = values.take(self._subjects, axis=-1)
        intercepts = self._intercepts.fitted(values)
        values -= intercepts
        values *= self._roots
        if (n_times := len(self._roots)) > _FEW_TIMES:
            spectra = dct(values, axis=-2, norm="ortho", overwrite_x=True)[..., self._first :, :]
        else:
            spectra = _cosines(n_times)[self._first :] @ values
        if not self._first:
            # Levels go in whole. Uneven weights would else leak them into the quiet bands.
            levels = intercepts[..., 0, :] - (intercepts[..., 0, :] @ self._shares)[..., None]
            spectra[..., 0, :] = levels * np.linalg.norm(self._roots, axis=0)
        return spectra

    def _bands(self, spectra: Array) -> list[Array]:
        bands = np.split(spectra, self._starts[1:], axis=1)
        return [band.reshape(len(band), band.shape[1] * band.shape[2]) for band in bands]

    def _weigh(self, power: Array) -> None:
        # Full whitening would rest the fit on day-to-day changes, which are reporting noise.
        least = _QUIETEST * np.average(power, weights=self._widths)
        exact = c.NOISE_FLOOR * self._squares.sum() / self._counts.sum()
        self._precisions = 1.0 / np.maximum(power, max(least, exact, 1e-200))
        self.gram = np.tensordot(self._precisions, self._grams, axes=1)
        self.moments = self._precisions @ self._moments


@cache
def _cosines(n_times: int) -> Array:
    return dct(np.eye(n_times), axis=0, norm="ortho")
