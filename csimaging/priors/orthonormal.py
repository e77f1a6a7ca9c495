"""The ℓ1 norm in an orthonormal basis: with the constraint in that basis too, the paper's Dantzig selector."""

import numpy as np

from csimaging._typing import Array
from csimaging.operators.bases import BasisMap


class BasisPrior:
    """Σ weight · |Ψᴴx|. The methods are those of ``solvers.analysis_program.Penalty``."""

    def __init__(self, basis: BasisMap, emphasis: Array | None = None) -> None:
        self.basis = basis
        self._weights = np.ones(basis.dims, np.float32) if emphasis is None else emphasis
        self.weight_energy = float(np.square(self._weights).sum(dtype=np.float64))
        self.gram = np.ones(basis.dims)

    def value(self, x: Array) -> float:
        return float((self._weights * self.moduli(x)).sum(dtype=np.float64))

    def new_dual(self, x: Array) -> Array:
        return np.zeros_like(x)

    def dual_step(self, x: Array, dual: Array, step: float, relaxation: float) -> Array:
        nearest = dual + step * self.basis.adjoint(x)
        nearest *= self._weights / np.maximum(np.abs(nearest), self._weights)
        move = nearest - dual
        dual += relaxation * move
        return self.basis.forward(nearest + move)

    def dual_norm(self, x: Array, dual: Array) -> float:
        return float((np.abs(dual + self.basis.adjoint(x)) / self._weights).max())

    def moduli(self, x: Array) -> Array:
        return np.abs(self.basis.adjoint(x))

    def with_emphasis(self, emphasis: Array) -> "BasisPrior":
        return BasisPrior(self.basis, emphasis)
