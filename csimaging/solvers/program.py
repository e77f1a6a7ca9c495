"""The sparse programs in the scaled form that the vector solvers share.

With unit columns Z, G = ZᴴZ and c = Zᴴy, and y scaled so that ‖c‖∞ = 1:

    Dantzig selector   min Σ w_i |x_i|   s.t. ‖c − Gx‖∞ ≤ level
    Lasso              min ½‖y − Zx‖² + level · ‖x‖₁

The weights w, the inverse column norms, keep the first objective proportional to ‖β‖₁. No solver sees the data's units.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap


@dataclass(frozen=True, eq=False)
class Program:
    """The data of either program. ``gram`` applies G, ``correlation`` is c and ``energy`` is ‖y‖²."""

    gram: Callable[[Array], Array]
    correlation: Array
    weights: Array
    level: float
    energy: float


class Design:
    """X and y in scaled form and double precision, with the way back to the caller's units."""

    def __init__(self, X: LinearMap, y: Array, norms: Array) -> None:
        self.X, self.norms = X, norms
        self.dtype = np.result_type(X.dtype, y.dtype, np.float64)
        # The relative size below which a product with X is rounding error.
        self.resolution = 100 * float(np.finfo(np.result_type(X.dtype, np.float32)).eps)
        live = norms > 0
        self._inverse = np.divide(1, norms, out=np.zeros(norms.shape), where=live)
        self._typical_norm = float(np.median(norms[live])) if live.any() else 1.0
        self._weights = np.where(live, self._typical_norm * self._inverse, 1.0)
        y = y.astype(self.dtype).ravel()
        correlation = self.adjoint(y)
        self.scale = float(np.abs(correlation).max()) or 1.0
        self.y, self.correlation = y / self.scale, correlation / self.scale

    def program(self, bound: float) -> Program:
        """The program for λσ = bound."""
        return Program(self.gram, self.correlation, self._weights, bound / self.scale, inner(self.y, self.y))

    def forward(self, x: Array) -> Array:
        """Zx."""
        return self.X.forward((x * self._inverse).reshape(self.X.dims)).ravel()

    def adjoint(self, y: Array) -> Array:
        """Zᴴy."""
        return self.X.adjoint(y.reshape(self.X.dimsd)).ravel() * self._inverse

    def adjoint_rows(self, rows: Array) -> Array:
        """Zᴴy for each row y, in one pass over a stored X."""
        return self.X.adjoint_rows(rows) * self._inverse

    def gram(self, x: Array) -> Array:
        """ZᴴZx."""
        return self.X.normal((x * self._inverse).reshape(self.X.dims)).ravel() * self._inverse

    def columns(self, index: Array) -> Array:
        """These columns of Z."""
        return (self.X.columns(index) * self._inverse[index]).astype(self.dtype, copy=False)

    def coefficients(self, x: Array) -> Array:
        """β for a scaled solution."""
        return x * self._inverse * self.scale

    def dantzig_dual(self, dual: Array) -> Array:
        """The u with ‖XᴴXu‖∞ ≤ 1 for a scaled dual vector."""
        return dual * self._inverse / self._typical_norm


def inner(a: Array, b: Array) -> float:
    """Re⟨a, b⟩."""
    if a.dtype == b.dtype == np.complex64:
        # The complex product wakes BLAS threads, which then spin on the core that the image solver needs.
        return float(a.ravel().view(np.float32) @ b.ravel().view(np.float32))
    return float(np.vdot(a, b).real)


def shrink(x: Array, amount: Array | float) -> Array:
    """Soft thresholding: x with each modulus lowered by ``amount``, but not below zero."""
    if not np.iscomplexobj(x):
        return x - np.minimum(np.maximum(x, -amount), amount)
    size = np.abs(x)
    return x * (np.maximum(size - amount, 0) / np.maximum(size, np.finfo(size.dtype).tiny))
