"""Shapes of the response that are too rough for its smooth components, and yet predictable.

On a few points, or across unrelated measurements, smoothing takes real signal for noise.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import betaincc

from rfq_core.arrays import Array
from rfq_core.model.refined import constants as c


def rough_components(
    curves: Array, weights: Array, quadrature: Array, smooth: Array, features: Sequence[Array]
) -> Array:
    """Grid × K functions, orthonormal with the `smooth` ones; mostly there are none.

    They are the directions of a reduced-rank regression, of what the smooth components leave on
    the leading `features` of each predictor.
    """
    kept = weights > 0
    n, shares, root = int(kept.sum()), weights[kept] / weights.sum(), np.sqrt(quadrature)

    def centred(values: Array) -> Array:
        return (values[kept] - shares @ values[kept]) * np.sqrt(shares)[:, None]

    each = max(n // (4 * max(len(features), 1)), 1)
    design = np.hstack([curves[:, :0], *(values[:, :each] for values in features)])[:, : n // 2]
    scaled, known = centred(curves) * root, smooth * root[:, None]
    left = scaled - scaled @ known @ known.T
    explained = np.linalg.qr(centred(design))[0].T @ left
    _, sizes, directions = np.linalg.svd(explained, full_matrices=False)
    remaining, least = np.sum(left**2), c.NEGLIGIBLE / 10 * np.sum(scaled**2)
    count, width = 0, design.shape[1]
    for size, direction in zip(sizes[: c.MOST_COMPONENTS] ** 2, directions, strict=False):
        if size <= max(c.ROUGH_SHARE * remaining, least):
            break
        along = np.sum((left @ direction) ** 2)
        if betaincc(width / 2, (n - 1 - width) / 2, min(size / along, 1.0)) > c.ROUGH_LEVEL:
            break
        count, remaining = count + 1, remaining - along
    return directions[:count].T / root[:, None]
