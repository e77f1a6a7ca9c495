"""A regression without its intercept: n rows become n − 1 that hold all but the mean, with the noise still white."""

from math import sqrt
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.operators.adapters import as_map
from csimaging.operators.base import LinearMap


def without_mean(values: Array) -> Array:
    """The rows after the Householder reflection that turns the mean into the first, which is dropped.

    Columns have the inner products of centred ones, and a constant column becomes exactly zero.
    """
    rows = values[1:] - values[0]
    rows -= rows.sum(axis=0) / (len(values) + sqrt(len(values)))
    return rows


class SparseWithoutMean(LinearMap):
    """``without_mean`` of a real sparse matrix, which stays sparse."""

    def __init__(self, matrix: Any) -> None:
        n, p = matrix.shape
        super().__init__((p,), (n - 1,), np.float64)
        self._whole = as_map(matrix)
        means = self._whole.adjoint(np.full(n, 1 / n))
        squares = np.square(self._whole.column_norms())  # type: ignore[arg-type]
        spread = squares - n * means**2
        # What is left of a constant column is rounding error.
        self._norms = np.sqrt(np.where(spread > 1e-12 * squares, spread, 0))

    def forward(self, x: Array) -> Array:
        return without_mean(self._whole.forward(x))

    def adjoint(self, y: Array) -> Array:
        n = y.size + 1
        rows = y - y.sum() / (n + sqrt(n))
        return self._whole.adjoint(np.concatenate([[-rows.sum()], rows]))

    def columns(self, index: Array) -> Array:
        return without_mean(self._whole.columns(index))

    def column_norms(self) -> Array:
        return self._norms
