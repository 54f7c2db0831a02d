"""Sparse curves completed by their conditional means under a mixed model.

A curve is B(t)·c plus white noise, with spline coefficients c ~ N(mean, covariance).
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from rfq_core.arrays import Array, Mask
from rfq_core.model.axis import Axis
from rfq_core.model.basis import orthonormal_splines
from rfq_core.robust.depth import GROSS_Z
from rfq_core.robust.kernels import matern
from rfq_core.robust.location import squared_norms
from rfq_core.robust.scale import distance_z_scores

N_SPLINES = 16
_EM_STEPS = 40
# The smooth starting covariance keeps the weight of this many subjects.
_PRIOR_SUBJECTS = 2.0
# EM is slow to change how rough its start is, so the likelihood chooses among these.
_START_LENGTHS = (0.05, 0.1, 0.2)
_START_NOISE_SHARES = (0.003, 0.03, 0.3)
# How many grid steps away an observation still lends its fine detail.
_DETAIL_STEPS = 1.5


@dataclass(frozen=True, eq=False)
class MixedModel:
    """`basis` is grid × splines; `noise` is the variance of one observation about its curve."""

    axis: Axis
    basis: Array
    mean: Array
    covariance: Array
    noise: float

    def complete(
        self, values: Array, positions: Array | None = None, *, past_only: bool = False
    ) -> Array:
        """Gap-free curves on the model's grid, from values there or at other `positions`.

        Observed values are kept as they are. With `past_only`, the value at each time rests on
        none that was observed later.
        """
        if positions is not None:
            basis = CubicSpline(self.axis.positions, self.basis)(positions)
            if past_only:
                return self._from_past(values, basis, positions)
            coefficients = self._coefficients(values, basis)
            detail = _carried_over(values - coefficients @ basis.T, positions, self.axis.positions)
            return coefficients @ self.basis.T + detail
        rows = np.isnan(values).any(axis=1)
        if not rows.any():
            return values
        if past_only:
            estimates = self._from_past(values[rows], self.basis, self.axis.positions)
        else:
            estimates = self._coefficients(values[rows], self.basis) @ self.basis.T
        completed = values.copy()
        completed[rows] = np.where(np.isnan(values[rows]), estimates, values[rows])
        return completed

    def _coefficients(self, values: Array, basis: Array) -> Array:
        grams, moments, _ = _sufficient(values - basis @ self.mean, basis)
        return self.mean + _posterior(grams, moments, self.covariance, self.noise)[0]

    def _from_past(self, values: Array, basis: Array, positions: Array) -> Array:
        """A Kalman filter: each grid point's mean given the columns up to it."""
        targets = self.axis.positions
        latest = np.searchsorted(positions, targets + 1e-9) - 1
        means = np.tile(self.mean, (len(values), 1))
        spreads = np.tile(self.covariance, (len(values), 1, 1))
        smooth, detail = np.zeros((2, len(values), len(latest)))
        smooth[:, latest < 0] = self.basis[latest < 0] @ self.mean
        for column, splines in enumerate(basis):
            towards = spreads @ splines
            observed = ~np.isnan(values[:, column])
            gains = towards * (observed / (towards @ splines + self.noise))[:, None]
            means += gains * np.nan_to_num(values[:, column] - means @ splines)[:, None]
            spreads -= gains[:, :, None] * towards[:, None, :]
            points = np.flatnonzero(latest == column)
            smooth[:, points] = means @ self.basis[points].T
            detail[:, points] = np.nan_to_num(values[:, column] - means @ splines)[:, None]
        near = targets - positions[latest] <= _DETAIL_STEPS * np.gradient(targets)
        return smooth + detail * near


def fit_mixed_model(values: Array, axis: Axis) -> MixedModel:
    """Fit by EM, or directly where nothing is missing. Gross outliers are left out."""
    basis = orthonormal_splines(axis, N_SPLINES)
    observed = ~np.isnan(values)
    if observed.all():
        coefficients = values @ (axis.weights[:, None] * basis)
        regular = _regular(squared_norms(coefficients - np.median(coefficients, axis=0)))
        covariance = np.cov(coefficients[regular], rowvar=False)
        misfit = squared_norms(values - coefficients @ basis.T)[regular].mean()
        noise = misfit / max(len(axis) - basis.shape[1], 1)
        mean = coefficients[regular].mean(axis=0)
        return MixedModel(axis, basis, mean, covariance, _floored(noise, covariance))

    # Working about the median keeps a large offset from swamping the sums of squares.
    level = float(np.median(values[observed]))
    shapes = [_smooth_covariance(axis, basis, length) for length in _START_LENGTHS]
    grams, moments, squares = _sufficient(values - level, basis)
    counts = observed.sum(axis=1)
    regular = np.ones(len(values), bool)
    for _ in range(3):
        # A light pull towards smoothness carries the mean across times that nobody has.
        gram, moment = grams[regular].sum(axis=0), moments[regular].sum(axis=0)
        mean = np.linalg.solve(gram + 1e-4 * np.linalg.inv(shapes[-1]), moment)
        deviations = squares - 2 * moments @ mean + grams @ mean @ mean
        regular = _regular(deviations / counts)
    variance = max(deviations[regular].sum() / counts[regular].sum(), 1e-100)
    centred = (moments - grams @ mean)[regular]
    sums = grams[regular], centred, deviations[regular].sum(), counts[regular].sum()
    starts = [(variance * s, variance * share) for s in shapes for share in _START_NOISE_SHARES]
    prior, noise = min(starts, key=lambda start: _deviance(*sums, *start))
    shift, covariance, noise = _expectation_maximisation(*sums, prior, noise)
    return MixedModel(axis, basis, mean + shift + level * axis.weights @ basis, covariance, noise)


def _regular(squared_distances: Array) -> Mask:
    return distance_z_scores(np.maximum(squared_distances, 0.0)) < GROSS_Z


def _floored(noise: float, covariance: Array) -> float:
    return float(max(noise, 1e-6 * np.trace(covariance), 1e-100))


def _smooth_covariance(axis: Axis, basis: Array, length: float) -> Array:
    """A Matérn covariance of unit variance, as that of the spline coefficients."""
    step = max(len(axis) // 200, 1)
    projector = np.linalg.pinv(basis[::step])
    kernel = matern(axis.positions[::step], length * np.sqrt(5))
    return projector @ kernel @ projector.T + 1e-8 * np.eye(basis.shape[1])


def _sufficient(values: Array, basis: Array) -> tuple[Array, Array, Array]:
    """BᵀB, Bᵀx and xᵀx over each subject's observed points."""
    size = basis.shape[1]
    outer = (basis[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    grams = (~np.isnan(values) @ outer).reshape(-1, size, size)
    filled = np.nan_to_num(values)
    return grams, filled @ basis, squared_norms(filled)


def _posterior(
    grams: Array, moments: Array, covariance: Array, noise: float
) -> tuple[Array, Array]:
    """The mean and covariance of each subject's centred coefficients."""
    variances, axes = np.linalg.eigh(covariance)
    root = axes * np.sqrt(np.maximum(variances, 0.0))
    spread = root @ np.linalg.inv(root.T @ grams @ root / noise + np.eye(len(root))) @ root.T
    return np.vecdot(spread, moments[:, None, :]) / noise, spread


def _deviance(
    grams: Array, moments: Array, total_squares: float, n_values: int, prior: Array, noise: float
) -> float:
    """Minus twice the log-likelihood of the observed values, up to a constant."""
    explained = np.vdot(moments, _posterior(grams, moments, prior, noise)[0])
    volumes = np.linalg.slogdet(np.eye(len(prior)) + grams @ prior / noise)[1]
    return float(n_values * np.log(noise) + volumes.sum() + (total_squares - explained) / noise)


def _expectation_maximisation(
    grams: Array, moments: Array, total_squares: float, n_values: int, prior: Array, noise: float
) -> tuple[Array, Array, float]:
    n = len(grams)
    mean, covariance = np.zeros(len(prior)), prior
    for _ in range(_EM_STEPS):
        centred, spread = _posterior(grams, moments - grams @ mean, covariance, noise)
        coefficients = mean + centred
        second_moments = spread + coefficients[:, :, None] * coefficients[:, None, :]
        misfit = total_squares - 2 * np.vdot(moments, coefficients) + np.vdot(grams, second_moments)
        mean = coefficients.mean(axis=0)
        scatter = second_moments.sum(axis=0) - n * np.outer(mean, mean)
        covariance = (scatter + _PRIOR_SUBJECTS * prior) / (n + _PRIOR_SUBJECTS)
        noise = _floored(misfit / n_values, covariance)
    return mean, covariance, noise


def _carried_over(detail: Array, positions: Array, targets: Array) -> Array:
    """Fine detail interpolated to `targets` where it was observed close by, and else zero."""
    place = np.interp(targets, positions, np.arange(len(positions))).round(6)
    left, right = np.floor(place).astype(int), np.ceil(place).astype(int)
    radius = _DETAIL_STEPS * np.gradient(targets)
    near = np.maximum(abs(positions[left] - targets), abs(positions[right] - targets)) <= radius
    between = detail[:, left] + (place - left) * (detail[:, right] - detail[:, left])
    return np.nan_to_num(between) * near
