"""The Dantzig selector in analysis form: min ‖Hx‖₁ s.t. |Ψᴴ(b − Nx)| ≤ t, where N = AᴴA and b = Aᴴy.

Its dual is max Re⟨u, Ψᴴb⟩ − Σ t_i |u_i| s.t. Hᴴp = NΨu and |p| ≤ the weights of the norm. With x ≥ 0 required, the
equation gains a term that is at most zero.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap
from csimaging.operators.convolution import Spectra


class Penalty(Protocol):
    """A weighted ℓ1 norm of Hx, where HᴴH is a convolution that annihilates at most the constants."""

    @property
    def gram(self) -> Array:
        """The Fourier diagonal of HᴴH."""

    @property
    def weight_energy(self) -> float:
        """The sum of the squared weights."""

    def value(self, x: Array) -> float:
        """The norm of x."""

    def new_dual(self, x: Array) -> Array:
        """A zero p for arrays like x."""

    def dual_step(self, x: Array, dual: Array, step: float, relaxation: float) -> Array:
        """With p the feasible point nearest dual + step · Hx: return Hᴴ(2p − dual), and move dual towards p."""

    def dual_norm(self, x: Array, dual: Array) -> float:
        """The largest |dual + Hx| / weight."""


class NormalEquations:
    """Nx = b in the precision of ``rhs``, with N = AᴴA / gain. ``envelope`` is a Fourier diagonal that bounds N."""

    def __init__(self, A: LinearMap, rhs: Array, gain: float) -> None:
        self.A, self.rhs, self.gain = A, rhs, gain
        self.spectra = Spectra(rhs)
        diagonal = A.fourier_diagonal()
        self.diagonal = None if diagonal is None else diagonal / gain
        self.envelope = np.ones(A.dims) if self.diagonal is None else self.diagonal
        self.gains = self.spectra.gains(self.envelope)

    @cached_property
    def constant_response(self) -> Array:
        """N1."""
        ones = np.ones_like(self.rhs)
        return self.apply(ones) if self.diagonal is None else ones * self.gains.flat[0]

    def apply(self, x: Array) -> Array:
        """Nx."""
        if self.diagonal is not None:
            return self.spectra.filter(self.gains, x)
        product = self.A.normal(x)
        product *= 1 / self.gain
        return product


@dataclass(frozen=True, eq=False)
class AnalysisProgram:
    """The data of the program. ``bounds`` is t, and ``basis`` is an orthonormal Ψ."""

    equations: NormalEquations
    basis: LinearMap
    bounds: Array
    penalty: Penalty
    nonnegative: bool = False

    @cached_property
    def has_orthonormal_prior(self) -> bool:
        """Whether HᴴH is the identity."""
        return bool((self.penalty.gram == 1).all())

    def slope(self, x: Array) -> Array:
        """Ψᴴ(b − Nx), the correlation of the residual with every column."""
        return self.basis.adjoint(self.equations.rhs - self.equations.apply(x))

    @cached_property
    def constant_slopes(self) -> tuple[Array, Array, Any]:
        """s and v such that the constant image c has the slope s − c·v, and the c of least squares."""
        rhs, response = self.equations.rhs, self.equations.constant_response
        return self.basis.adjoint(rhs), self.basis.adjoint(response), rhs.sum() / (response.sum().real or 1)

    def violation(self, slope: Array) -> float:
        """The largest relative excess of a slope over the bounds; without bounds, ‖slope‖∞ / ‖Ψᴴb‖∞."""
        size, live = np.abs(slope), self.bounds > 0
        if live.any():
            return max(float(np.divide(size, self.bounds, out=np.zeros_like(size), where=live).max()) - 1, 0.0)
        return float(size.max()) / (float(np.abs(self.constant_slopes[0]).max()) or 1.0)
