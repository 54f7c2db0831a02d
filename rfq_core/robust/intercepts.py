"""An intercept for each row and each column of a table, by weighted least squares."""

import numpy as np

from rfq_core.arrays import Array


class Intercepts:
    """For tables with these cell `weights`. Rows always have intercepts, and columns if `two_way`.

    >>> table = np.add.outer([0.0, 5.0], [1.0, 2.0, 4.0])
    >>> weights = np.array([[1.0, 2.0, 0.0], [1.0, 1.0, 3.0]])
    >>> Intercepts(weights, two_way=True).fitted(table).round(6)
    array([[1., 2., 4.],
           [6., 7., 9.]])
    """

    def __init__(self, weights: Array, two_way: bool) -> None:
        # The larger side is eliminated, which leaves a small system for the other.
        self._turned = two_way and weights.shape[1] > weights.shape[0]
        self._weights = weights = weights.T if self._turned else weights
        self._shares = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        self._inverse = None
        if two_way:
            totals = np.maximum(weights.sum(axis=0), 1e-300)
            system = np.diag(totals * (1 + 1e-10)) - weights.T @ self._shares
            roots = np.sqrt(np.outer(totals, totals) + 1e-300)
            self._inverse = np.linalg.inv(system / roots + 1e-12 * np.eye(len(roots))) / roots

    def fitted(self, values: Array) -> Array:
        """The sums of intercepts, for one table or a stack of them. It may need broadcasting."""
        values = values.swapaxes(-1, -2) if self._turned else values
        fitted = rows = np.einsum("...ij,ij->...i", values, self._shares)[..., None]
        if self._inverse is not None:
            sums = np.einsum("...ij,ij->...j", values, self._weights) - rows[..., 0] @ self._weights
            columns = sums @ self._inverse
            fitted = rows - (columns @ self._shares.T)[..., None] + columns[..., None, :]
        return fitted.swapaxes(-1, -2) if self._turned else fitted
