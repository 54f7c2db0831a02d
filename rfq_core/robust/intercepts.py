"""An intercept for each row and each column of a table, by weighted least squares."""

import numpy as np

from rfq_core.arrays import Array


class Intercepts:
    """For tables with these cell `weights`.

    >>> table = np.add.outer([0.0, 5.0], [1.0, 2.0, 4.0])
    >>> weights = np.array([[1.0, 2.0, 0.0], [1.0, 1.0, 3.0]])
    >>> np.add.outer(*Intercepts(weights).solve(table)).round(6)
    array([[1., 2., 4.],
           [6., 7., 9.]])
    """

    def __init__(self, weights: Array) -> None:
        # The larger side is eliminated, which leaves a small system for the other.
        self._turned = weights.shape[1] > weights.shape[0]
        self._weights = weights = weights.T if self._turned else weights
        self._shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        roots = np.sqrt(np.maximum(weights.sum(axis=0), 1e-200))
        scales = np.outer(roots, roots)
        # A constant can go to either side, so the smaller one is given a weighted mean of 0.
        system = (1 + 1e-10) * np.eye(len(roots)) - weights.T @ self._shares / scales
        self._inverse = np.linalg.inv(system + scales / (roots @ roots)) / scales

    def solve(self, values: Array) -> tuple[Array, Array]:
        """Those of the rows and of the columns, for one table or a stack of them."""
        values = values.swapaxes(-1, -2) if self._turned else values
        rows = np.einsum("...ij,ij->...i", values, self._shares)
        sums = np.einsum("...ij,ij->...j", values, self._weights) - rows @ self._weights
        columns = sums @ self._inverse
        rows -= columns @ self._shares.T
        return (columns, rows) if self._turned else (rows, columns)
