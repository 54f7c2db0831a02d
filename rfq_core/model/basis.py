"""Cubic B-splines on a grid."""

from functools import lru_cache

import numpy as np
from scipy.interpolate import BSpline

from rfq_core.arrays import Array
from rfq_core.model.axis import Axis


def bsplines(positions: Array, size: int) -> Array:
    """Grid × size B-splines: cubic, and fewer or of lower degree on a short grid.

    Knots follow the grid's quantiles, so that no spline falls into a hole of an uneven grid.
    """
    size = min(size, len(positions))
    degree = min(3, size - 1)
    inner = np.quantile(positions, np.linspace(0.0, 1.0, size - degree + 1))
    knots = np.pad(inner, degree, mode="edge")
    return BSpline.design_matrix(positions, knots, degree).toarray()


def orthonormal_splines(axis: Axis, size: int) -> Array:
    """Splines that are orthonormal under the axis's weights.

    Coefficients are `curves * axis.weights @ basis`, and their distances are L² distances.
    """
    return _orthonormal(axis.positions.tobytes(), axis.weights.tobytes(), size)


@lru_cache(maxsize=8)
def _orthonormal(positions: bytes, weights: bytes, size: int) -> Array:
    """Cached, because the variables of a model mostly share one grid."""
    root = np.sqrt(np.frombuffer(weights))[:, None]
    basis = np.linalg.qr(root * bsplines(np.frombuffer(positions), size))[0] / root
    basis.flags.writeable = False
    return basis
