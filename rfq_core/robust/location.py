"""The spatial median, and distances from it."""

import numpy as np

from rfq_core.arrays import Array


def squared_norms(points: Array) -> Array:
    return np.vecdot(points, points)


def spatial_median(points: Array, tolerance: float = 1e-6) -> Array:
    """The point with the least sum of Euclidean distances to the rows (Weiszfeld's steps).

    It stops once a step is below `tolerance` times the typical distance.

    >>> spatial_median(np.array([[0.0, 0], [1, 1], [2, 2], [3, 3], [900, 900]])).round(3)
    array([2., 2.])
    """
    origin = np.median(points, axis=0)
    centred = points - origin
    squares = squared_norms(centred)
    typical = float(np.median(squares))
    if typical == 0:
        return origin
    centre = np.zeros_like(origin)
    for _ in range(500):
        # The floor keeps a row that coincides with the estimate from taking all the weight.
        distances = squares - 2.0 * (centred @ centre) + centre @ centre
        weights = np.maximum(distances, 1e-12 * typical) ** -0.5
        step = weights @ centred / weights.sum() - centre
        centre += step
        if step @ step < tolerance**2 * typical:
            break
    return origin + centre


def squared_distances_from_centre(points: Array) -> Array:
    """Each row's squared distance from the spatial median."""
    return squared_norms(points - spatial_median(points, tolerance=1e-3))
