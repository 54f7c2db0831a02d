"""Generalised least squares over all subjects and times, for errors that are correlated in time.

The cosine transform along t nearly decorrelates a stationary error. Bands of frequencies are
then weighted by the inverse of the residuals' power.
"""

import numpy as np
from scipy.fft import dct

from rfq_core.arrays import Array, Indices, Mask
from rfq_core.model.refined import constants as c
from rfq_core.model.refined.evidence import Ridge


class Equations:
    """Normal equations of a times × subjects × columns `design`, with a free intercept at each t.

    `weights` are times × subjects, and only the `observed` cells count. After `set_response`,
    `gram` and `moments` are weighted so that the noise has variance 1.
    """

    gram: Array
    moments: Array

    def __init__(self, design: Array, weights: Array, observed: Mask, n_bands: int) -> None:
        self._shares = weights / weights.sum(axis=1, keepdims=True)
        self._roots = np.sqrt(weights * observed)
        centred = design - self._shares[:, None] @ design
        centred *= self._roots[:, :, None]
        self._spectra = dct(centred, axis=0, norm="ortho", overwrite_x=True)
        edges = np.geomspace(1, len(design), n_bands + 1)[:-1].round().astype(int)
        self._starts = np.unique(edges - 1)
        self._widths = np.diff(self._starts, append=len(design))
        self._counts = self._widths * np.count_nonzero(self._roots) / len(design)
        self._grams = np.empty((len(self._starts), design.shape[2], design.shape[2]))
        for band, gram in zip(self._bands(self._spectra), self._grams, strict=True):
            np.matmul(band.T, band, out=gram)
        self._precisions = np.zeros(0)

    def set_response(self, response: Array) -> None:
        """Times × subjects, with a guess in each gap."""
        centred = response - np.vecdot(self._shares, response)[:, None]
        self._target = dct(centred * self._roots, axis=0, norm="ortho")
        targets = [band[:, 0] for band in self._bands(self._target[:, :, None])]
        bands = zip(targets, self._bands(self._spectra), strict=True)
        self._moments = np.array([target @ band for target, band in bands])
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
        residuals = (self._target - self._spectra @ coefficients) * self._by_frequency[:, None]
        by_subject = (residuals.T[:, None] @ self._spectra.swapaxes(0, 1))[:, 0]
        sums = np.zeros((units.max() + 1, len(coefficients)))
        np.add.at(sums, units, by_subject)
        return sums

    def without(self, subjects: Indices, columns: Indices) -> tuple[Array, Array]:
        """`gram` and `moments` of some columns, had these subjects been left out."""
        shares = self._shares[:, subjects].mean(axis=0)
        # They also drew the mean of each time towards themselves.
        pull = np.sqrt(shares / max(1.0 - shares.sum(), 0.1))
        roots = np.sqrt(self._by_frequency)[:, None, None]

        def rows_of(spectra: Array) -> Array:
            rows = np.concatenate([spectra, (pull @ spectra)[:, None]], axis=1) * roots
            return rows.reshape(len(rows) * (len(subjects) + 1), spectra.shape[2])

        rows = rows_of(self._spectra[:, subjects].take(columns, axis=2))
        moments = rows_of(self._target[:, subjects, None])[:, 0] @ rows
        gram = self.gram.take(columns, axis=0).take(columns, axis=1)
        return gram - rows.T @ rows, self.moments[columns] - moments

    @property
    def _by_frequency(self) -> Array:
        return np.repeat(self._precisions, self._widths)

    def _bands(self, spectra: Array) -> list[Array]:
        bands = np.split(spectra, self._starts[1:])
        return [band.reshape(band.shape[0] * band.shape[1], band.shape[2]) for band in bands]

    def _weigh(self, power: Array) -> None:
        # Full whitening would rest the fit on day-to-day changes, which are reporting noise.
        least = c.QUIETEST_BAND * np.average(power, weights=self._widths)
        exact = c.NOISE_FLOOR * self._squares.sum() / self._counts.sum()
        self._precisions = 1.0 / np.maximum(power, max(least, exact, 1e-200))
        self.gram = np.tensordot(self._precisions, self._grams, axes=1)
        self.moments = self._precisions @ self._moments
