"""Which subjects to trust, judged by their held-out errors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rfq_core.arrays import Array, Mask
from rfq_core.model.axis import Axis
from rfq_core.model.refined import constants as c
from rfq_core.model.sample import Predictor
from rfq_core.robust.location import squared_distances_from_centre, squared_norms
from rfq_core.robust.scale import distance_z_scores


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Each subject's residual curve from a fit without it.

    That fit's error has the subjects × K `variances` along the grid × K `basis`.
    """

    residuals: Array
    variances: Array
    basis: Array

    @classmethod
    def plain(cls, residuals: Array) -> "HeldOut":
        """Residuals of a fit whose own error is negligible."""
        return cls(residuals, residuals[:, :0], np.zeros((residuals.shape[1], 0)))

    def plus(self, errors: Array) -> "HeldOut":
        return HeldOut(self.residuals + errors, self.variances, self.basis)


@dataclass(frozen=True, eq=False)
class OutlierScores:
    """Each subject's squared held-out error, outlier score, and weight in the next fit."""

    errors: Array
    scores: Array
    weights: Array


class OutlierScorer:
    """Scores residual curves by their size, peak, trend and waves, whichever is oddest."""

    def __init__(self, response: Array, axis: Axis) -> None:
        self._response = response
        self._quadrature = axis.weights
        root = np.sqrt(axis.weights)[:, None]
        degrees = np.arange(min(c.WAVE_DEGREE + 1, len(axis)))
        cosines = root * np.cos(np.pi * axis.positions[:, None] * degrees)
        self._bands = np.split(root * np.linalg.qr(cosines)[0], [c.TREND_DEGREE + 1], axis=1)

    def __call__(self, held_out: HeldOut, weights: Array) -> OutlierScores:
        kept = weights > 0
        floor = c.NEGLIGIBLE * float(self._response[kept].var(axis=0) @ self._quadrature) + 1e-200
        squares = held_out.residuals**2
        errors = squares @ self._quadrature
        inflation = _inflation(errors, held_out.variances.sum(axis=1), kept)
        sizes = errors / inflation
        pointwise = squares[kept].mean(axis=0)
        pointwise += pointwise @ self._quadrature + floor
        peaks = (squares * (pointwise @ self._quadrature / pointwise)).max(axis=1) / inflation

        def z_scores(squared: Array, negligible: float) -> Array:
            return distance_z_scores(squared, squared[kept], np.cbrt(negligible) / c.CUTOFF)

        views = [z_scores(sizes, floor), z_scores(peaks, 10 * floor) / c.PEAK_DISCOUNT]
        for band in self._bands:
            squared = squared_norms(held_out.residuals @ band)
            from_fit = held_out.variances @ squared_norms(held_out.basis.T @ band)
            views.append(z_scores(squared / _inflation(squared, from_fit, kept), floor))
        # A median and a spread from few subjects are themselves uncertain.
        scores = np.max(views, axis=0) / (1.0 + 8.0 / kept.sum())
        usual = c.FULL_WEIGHT_UP_TO * max(float(np.median(sizes[kept])), floor)
        return OutlierScores(errors, scores, trusted(scores) / np.maximum(sizes / usual, 1.0))

    def notes(self, screening: OutlierScores) -> tuple[str, ...]:
        kept = screening.weights > 0
        variance = self._response[kept].var(axis=0) @ self._quadrature
        if np.median(screening.errors[kept]) >= c.NEGLIGIBLE * variance:
            return ()
        return (
            "The model leaves almost no noise. A subject is flagged only if its error exceeds "
            "about a thousandth of the response's variance.",
        )

    def second_chances(
        self, screening: OutlierScores, predictors: Iterable[Predictor]
    ) -> list[Array]:
        """Wider sets of subjects to try, since a missing term makes outliers of those who show it.

        One leaves out only gross errors, and one only gross responses. All take back every
        level of a category that was mostly left out, as nothing could be learned about it.
        """
        curves = self._response * np.sqrt(self._quadrature)
        plain = distance_z_scores(squared_distances_from_centre(curves))
        kept = screening.weights > 0
        least = kept.copy()
        for predictor in predictors:
            if not predictor.has_square:
                levels = np.unique(predictor.values, axis=0, return_inverse=True)[1]
                least |= (np.bincount(levels, kept) < np.bincount(levels) / 2)[levels]
        tried = [kept] if np.array_equal(least, kept) else [kept, least]
        for wider in (least | (screening.scores <= 3 * c.CUTOFF), least | (plain <= c.CUTOFF)):
            if all(np.mean(wider != other) > 0.015 for other in tried):
                tried.append(wider)
        return [wider.astype(float) for wider in tried[1:]]

    def concentrate(self, held_out: HeldOut) -> Array:
        """Weight 1 for the core of subjects that fit best, and 0 for the others."""
        return core(held_out.residuals**2 @ self._quadrature).astype(float)


def trusted(scores: Array) -> Mask:
    """The subjects that are not flagged, and in any case the core."""
    return (scores <= c.CUTOFF) | core(scores)


def core(distances: Array) -> Mask:
    """A little over half of the subjects: those with the smallest distances."""
    size = max(int(np.ceil(c.CORE_SHARE * len(distances))), c.FEWEST_IN_CORE)
    chosen = np.zeros(len(distances), dtype=bool)
    chosen[np.argsort(distances, kind="stable")[:size]] = True
    return chosen


def best_of(errors: Sequence[Array], kept: Sequence[Mask]) -> int:
    """The fit with the least sum of errors, all capped where the strictest fit stops trusting."""
    cap = min(error[mask].max() for error, mask in zip(errors, kept, strict=True))
    return int(np.argmin([np.minimum(error, cap).sum() for error in errors]))


def _inflation(squared: Array, from_fit: Array, kept: Mask) -> Array:
    """By what factor the uncertainty of the fit raises each subject's expected squared error."""
    typical = float(np.median(squared[kept]))
    noise = max(typical - float(np.median(from_fit[kept])), typical / 4, 1e-200)
    factors = noise + from_fit
    return np.minimum(factors / np.median(factors[kept]), c.MOST_INFLATION)
