"""Slow functions of time, and the operator that is blind to them."""

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap

_MOST_TRENDS, _READINGS_PER_TREND = 24, 12


def polynomials(times: Array) -> Array:
    """Orthonormal columns over these times: the constant, and then polynomials of rising degree."""
    count = min(_MOST_TRENDS, max(len(times) // _READINGS_PER_TREND, 1))
    scaled = 2 * (times - times[0]) / max(times[-1] - times[0], 1) - 1
    return np.linalg.qr(np.polynomial.legendre.legvander(scaled, count - 1))[0]


class BlindMap(LinearMap):
    """(I − BBᵀ)A, for orthonormal columns B."""

    def __init__(self, A: LinearMap, columns: Array) -> None:
        super().__init__(A.dims, A.dimsd, A.dtype)
        self.A, self._columns = A, columns

    def remove(self, y: Array) -> Array:
        """y less its part along the columns."""
        return (y - self._columns @ (y @ self._columns)).astype(y.dtype, copy=False)

    def forward(self, x: Array) -> Array:
        return self.remove(self.A.forward(x))

    def adjoint(self, y: Array) -> Array:
        return self.A.adjoint(self.remove(y))


def lone_reading(A: LinearMap) -> Array:
    """Marks the reading of an all-on pattern, if there is just one."""
    lit = A.forward(np.ones(A.dims)).real > 0.99 * A.shape[1]
    return lit & (np.count_nonzero(lit) == 1)


def robust_deviation(values: Array) -> float:
    """The standard deviation of zero-mean Gaussian values, from their median modulus."""
    return 1.4826 * float(np.median(np.abs(values)))
