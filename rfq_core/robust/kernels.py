"""The Matérn-5/2 correlation, our prior for anything that is smooth."""

import numpy as np

from rfq_core.arrays import Array


def matern(points: Array, length: float) -> Array:
    """The correlation of every two `points`."""
    distances = np.sqrt(5) * np.abs(points[:, None] - points) / length
    return (1 + distances + distances**2 / 3) * np.exp(-distances)


def matern_root(points: Array, length: float) -> Array:
    """L, with L Lᵀ the correlation of `points`. Its columns fall in size."""
    variances, directions = np.linalg.eigh(matern(points, length))
    return (directions * np.sqrt(np.maximum(variances, 0.0)))[:, ::-1]
