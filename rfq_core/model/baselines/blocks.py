"""Curves in a spline basis that makes every roughness penalty diagonal."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline

from rfq_core.arrays import Array, Indices
from rfq_core.model.axis import Axis
from rfq_core.model.effects import Effects
from rfq_core.model.features import FeatureMap, feature_effects
from rfq_core.model.sample import Predictor, Sample, Term
from rfq_core.robust.smoothers import demmler_reinsch

_INTERCEPT_SIZE = 20


@dataclass(frozen=True)
class SplineScores:
    """Centred coefficients (subjects × functions), and the roughness of each function."""

    values: Array
    roughness: Array


def smooth_basis(axis: Axis, size: int, order: int) -> tuple[Array, Array]:
    """Demmler and Reinsch's basis of cubic P-splines on [0, 1], with its roughness values.

    The functions (grid × size) are orthonormal under the axis's weights, the smoothest first.
    A sum of them with coefficients c has the penalty Σ roughness · c², which stands for the
    integral of its squared derivative of the given `order`.
    """
    size = min(size, len(axis))
    degree = min(3, size - 1)
    step = 1 / (size - degree)
    knots = step * np.arange(-degree, size + 1)
    splines = BSpline(knots, np.eye(size), degree)(axis.positions)
    differences = np.diff(np.eye(size), order, axis=0)
    penalty = differences.T @ differences * step ** (1 - 2 * order)
    balance = step ** (2 * order)  # keeps the two matrices of one size
    basis, roughness = demmler_reinsch(splines, axis.weights, balance * penalty)
    roughness = roughness[::-1] / balance
    roughness[:order] = 0
    return basis[:, ::-1], roughness


def smooth_features(predictor: Predictor, size: int, order: int) -> tuple[FeatureMap, SplineScores]:
    """A predictor's coefficients about its mean, scaled to a total variance of 1.

    The scaling makes every fit independent of the units. A scalar's columns are not rough.
    """
    if predictor.axis is None:
        width = predictor.values.shape[1]
        basis, roughness = np.eye(width), np.zeros(width)
    else:
        basis, roughness = smooth_basis(predictor.axis, size, order)
    scale = np.sqrt(predictor.values.var(axis=0) @ predictor.weights) or 1.0
    features = FeatureMap(predictor.values.mean(axis=0), predictor.weights, basis / scale)
    return features, SplineScores(features(predictor.values), roughness)


def smooth_response(sample: Sample, size: int, order: int) -> tuple[Array, Array, SplineScores]:
    """The smoothed mean response, the basis, and the coefficients about the mean."""
    mean, weights = sample.response.mean(axis=0), sample.axis.weights
    basis, roughness = smooth_basis(sample.axis, size, order)
    fine, _ = smooth_basis(sample.axis, _INTERCEPT_SIZE, order)
    block = SplineScores((sample.response - mean) @ (weights[:, None] * basis), roughness)
    return fine @ ((mean * weights) @ fine), basis, block


def assemble(
    intercept: Array,
    maps: Mapping[str, FeatureMap],
    columns: dict[Term, Indices],
    coefficients: Array,
    response_basis: Array,
) -> Effects:
    """Effects from `coefficients` that are stacked in the order of `columns`."""
    parts = np.split(coefficients, np.cumsum([len(own) for own in columns.values()])[:-1])
    by_term = dict(zip(columns, parts, strict=True))
    return feature_effects(intercept, maps, columns, by_term, response_basis)
