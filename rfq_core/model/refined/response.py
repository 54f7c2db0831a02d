"""Smooth components of the response, and a smooth intercept."""

from dataclasses import dataclass

import numpy as np

from rfq_core.arrays import Array
from rfq_core.model.axis import Axis
from rfq_core.model.basis import bsplines
from rfq_core.model.refined import constants as c
from rfq_core.robust.smoothers import demmler_reinsch

_SPLINES = 80
_FEWEST_SMOOTHED = 5  # points: on fewer, roughness cannot be told from signal
_PENALTIES = np.logspace(-5.0, 9.0, 43)


@dataclass(frozen=True, eq=False)
class Smoother:
    """Penalised splines in Demmler and Reinsch's form.

    `basis` is orthonormal under `weights`, and a row of `filters` holds the factors by which
    one penalty shrinks the coordinates in it.
    """

    weights: Array
    basis: Array
    filters: Array

    @classmethod
    def on(cls, axis: Axis) -> "Smoother":
        splines = bsplines(axis.positions, _SPLINES)
        size = len(splines.T)

        def penalised(sites: Array) -> tuple[Array, Array]:
            differences = _third_differences(sites)
            return demmler_reinsch(splines, axis.weights, differences.T @ differences / size)

        try:
            basis, roughness = penalised(axis.positions @ splines / splines.sum(axis=0))
        except np.linalg.LinAlgError:
            # Where times crowd together, divided differences swamp the data in rounding error.
            basis, roughness = penalised(np.linspace(0.0, 1.0, size))
        penalties = _PENALTIES if len(axis) >= _FEWEST_SMOOTHED else np.zeros(1)
        return cls(axis.weights, basis, 1.0 / (1.0 + penalties[:, None] * roughness))

    def coordinates(self, curves: Array) -> Array:
        return curves @ (self.weights[:, None] * self.basis)

    def components(self, curves: Array, weights: Array) -> Array:
        """Grid × K orthonormal principal components of the curves, smoothed first.

        Generalised cross-validation chooses the smoothness, and K counts the components that
        stand out from the noise.
        """
        shares = weights / weights.sum()
        centred = curves - shares @ curves
        coordinates = self.coordinates(centred)
        covariance = (coordinates.T * shares) @ coordinates
        beyond = max(shares @ centred**2 @ self.weights - np.trace(covariance), 0.0)
        lost = beyond + (1.0 - self.filters) ** 2 @ covariance.diagonal()
        spare = np.maximum(len(self.weights) - self.filters.sum(axis=1), 1e-9)
        best = np.argmin(lost / spare**2)
        kept = self.filters[best]
        variances, directions = np.linalg.eigh(covariance * kept * kept[:, None])
        noise = lost[best] / spare[best] if len(self.filters) > 1 else 0.0
        least = max(0.5 * noise, 1e-7 * variances[-1])
        count = np.clip(np.sum(variances > least), 1, c.MOST_COMPONENTS)
        return self.basis @ directions[:, ::-1][:, :count]

    def denoised(self, functions: Array, errors: Array, precisions: Array) -> Array:
        """Each of the grid × K `functions`, smoothed as far as lowers its estimated risk.

        A function is as uncertain as one of the curves `errors`, over its entry in `precisions`.
        """
        coordinates = self.coordinates(functions.T)
        noise = np.mean(self.coordinates(errors) ** 2, axis=0) / precisions[:, None]
        risks = coordinates**2 @ (1.0 - self.filters.T) ** 2 + 2.0 * noise @ self.filters.T
        return self.basis @ (coordinates * self.filters[risks.argmin(axis=1)]).T

    def mean(self, curves: Array, weights: Array) -> Array:
        """The weighted mean curve, smoothed as far as lowers its estimated risk.

        The curves' own scatter measures the noise, so errors may be correlated along the grid.
        """
        shares = weights / weights.sum()
        mean = shares @ curves
        level = mean @ self.weights
        scatter = curves - mean
        noise = shares**2 @ self.coordinates(scatter) ** 2
        coordinates = self.coordinates(mean - level)
        risks = (1.0 - self.filters) ** 2 @ coordinates**2 + 2.0 * self.filters @ noise
        smooth = level + self.basis @ (coordinates * self.filters[np.argmin(risks)])
        # Detail too fine for the splines, such as a weekly cycle, stays if it is well above noise.
        detail = mean - level - self.basis @ coordinates
        size = detail**2 @ self.weights
        detail_noise = max(shares**2 @ scatter**2 @ self.weights - noise.sum(), 0.0)
        return smooth + detail * (1.0 - detail_noise / size if size > 2 * detail_noise else 0.0)


def _third_differences(sites: Array) -> Array:
    """Divided differences of coefficients that stand at `sites`, scaled like plain ones."""
    differences = np.eye(len(sites))
    for order in range(1, min(4, len(sites))):
        spans = (sites[order:] - sites[:-order]) * len(sites) / order
        differences = np.diff(differences, axis=0) / spans[:, None]
    return differences
