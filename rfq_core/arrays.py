"""Names for the array types in signatures, and a way to thin a long axis."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def thin(length: int, at_most: int) -> Indices:
    """Evenly spread positions among `length`, with both ends."""
    return np.linspace(0, length - 1, min(length, at_most)).round().astype(np.intp)
