"""Penalised splines in the basis that makes their penalty diagonal."""

import numpy as np
from scipy.linalg import eigh

from rfq_core.arrays import Array


def demmler_reinsch(splines: Array, weights: Array, penalty: Array) -> tuple[Array, Array]:
    """Combinations of grid × size `splines` that are orthonormal under `weights`, roughest first.

    A sum of them with coefficients c has the penalty Σ roughness · c². Returns both.
    """
    gram = (splines.T * weights) @ splines
    # Solved against their sum, since an uneven grid can leave a spline with no points.
    shares, vectors = eigh(gram, gram + penalty)
    seen = shares > 1e-10
    roughness = np.maximum(1.0 / shares[seen] - 1.0, 0.0)
    return splines @ vectors[:, seen] / np.sqrt(shares[seen]), roughness
