"""The h-modal depth (Cuevas, Febrero and Fraiman, 2007), and a cut-off for outliers.

Curves are rows, scaled by the roots of their quadrature weights so that Euclidean distances
are L² distances.
"""

import numpy as np

from rfq_core.arrays import Array, Mask
from rfq_core.robust.location import squared_distances_from_centre, squared_norms
from rfq_core.robust.scale import distance_z_scores

GROSS_Z = 6.0
# Depth is measured against at most this many curves, so that no n × n matrix is built.
MAX_REFERENCE = 500
_KERNEL_PEAK = (2.0 * np.pi) ** -0.5
_BOOTSTRAP_SAMPLES = 50
_BLOCK = 1000


def modal_bandwidth(points: Array) -> float:
    """The 15% point of all distances between the rows."""
    return float(np.sqrt(np.quantile(_squared_distances(points, points), 0.15)))


def modal_depth(points: Array, reference: Array, bandwidth: float) -> Array:
    """Σⱼ K(‖xᵢ − referenceⱼ‖ / bandwidth), with K the standard normal density."""
    depths = []
    for start in range(0, len(points), _BLOCK):
        exponents = _squared_distances(points[start : start + _BLOCK], reference)
        exponents *= -0.5 / bandwidth**2
        depths.append(np.exp(exponents, out=exponents).sum(axis=1))
    return _KERNEL_PEAK * np.concatenate(depths)


def regular_curves(points: Array, resolution: float = 0.0) -> Mask:
    """The rows that are not gross outliers. Distances below `resolution` count as none."""
    return distance_z_scores(squared_distances_from_centre(points) + resolution**2) < GROSS_Z


def depth_and_cutoff(
    points: Array, rng: np.random.Generator, resolution: float = 0.0
) -> tuple[Array, float]:
    """Each row's depth among the other regular rows, and the depth below which it is flagged.

    The cut-off is the trimmed smoothed bootstrap of Febrero, Galeano and González-Manteiga
    (2008): the median over samples of the 1% point of depth. A row's own kernel is left out,
    which keeps far outliers in order and not tied.
    """
    members = np.flatnonzero(regular_curves(points, resolution))
    if len(members) > MAX_REFERENCE:
        members = rng.choice(members, MAX_REFERENCE, replace=False)
    centred = points - points[members].mean(axis=0)
    reference = centred[members]
    natural = modal_bandwidth(reference)
    bandwidth = max(natural, resolution)
    depth = modal_depth(centred, reference, bandwidth)
    depth[members] = (depth[members] - _KERNEL_PEAK) * len(members) / (len(members) - 1)
    cutoff = _bootstrap_cutoff(reference, bandwidth, rng)
    if natural < resolution:
        # The fit is exact but for rounding: flag only what lies a few bandwidths away.
        cutoff *= np.exp(-4.5)
    return depth, cutoff


def _bootstrap_cutoff(reference: Array, bandwidth: float, rng: np.random.Generator) -> float:
    n = len(reference)
    # Principal coordinates keep every distance, and make the smoothing noise independent.
    left, singular, _ = np.linalg.svd(reference / bandwidth, full_matrices=False)
    coordinates = (left * singular).astype(np.float32)
    noise = rng.standard_normal((4 * n, len(singular))) * singular * np.sqrt(0.05 / (n - 1))
    noise = noise.astype(np.float32)
    depths = np.empty((_BOOTSTRAP_SAMPLES, n))
    for depth in depths:
        sample = coordinates[rng.integers(n, size=n)] + noise[rng.permutation(4 * n)[:n]]
        depth[:] = modal_depth(sample, sample, 1.0)
    return float(np.median(np.quantile(depths, 0.01, axis=1)) - _KERNEL_PEAK)


def _squared_distances(points: Array, others: Array) -> Array:
    squares = (-2.0 * points) @ others.T
    squares += squared_norms(points)[:, None]
    squares += squared_norms(others)
    return np.maximum(squares, 0.0, out=squares)
