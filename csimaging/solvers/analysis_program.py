"""The Dantzig selector in analysis form: min ‖Hx‖₁ s.t. |Ψᴴ(b − Nx)| ≤ t, where N = AᴴA and b = Aᴴy.

Its dual is max Re⟨u, Ψᴴb⟩ − Σ t_i |u_i| s.t. Hᴴp = NΨu and |p| ≤ the weights of the norm. With x ≥ 0 required, the
equation gains a term that is at most zero.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap, is_sampling
from csimaging.operators.convolution import Spectra
from csimaging.solvers.krylov import conjugate_gradients
from csimaging.solvers.penalty import Penalty

_NULL_SPACE_STEPS, _DISTANCE_STEPS = 40, 200


class NormalEquations:
    """Nx = b in the precision of ``rhs``, with N = AᴴA / gain. ``envelope`` is a Fourier diagonal that bounds N."""

    def __init__(self, A: LinearMap, rhs: Array, gain: float) -> None:
        self.A, self.rhs, self.gain = A, rhs, gain
        self.spectra = Spectra(rhs)
        diagonal = A.fourier_diagonal()
        self.diagonal = None if diagonal is None else diagonal / gain
        # Whether N can be inverted exactly and safely, as it can for one coil's Cartesian k-space.
        self.is_sampling = is_sampling(self.diagonal)
        self.envelope = np.ones(A.dims) if self.diagonal is None else self.diagonal
        self.gains = self.spectra.gains(self.envelope)

    def with_rhs(self, rhs: Array) -> "NormalEquations":
        """The same N, with another b."""
        other = copy(self)
        other.rhs = rhs
        return other

    def apply_if_flat(self, x: Array) -> Array:
        """Nx, at no cost if x is constant, as the null space of most priors is."""
        return x.flat[0] * self._constant_response if (x == x.flat[0]).all() else self.apply(x)

    @cached_property
    def projection_gain(self) -> float | None:
        """c if N is c times a projection, as for one coil with other lines in each frame."""
        once = self.apply(np.random.default_rng(0).standard_normal(self.rhs.shape).astype(self.rhs.dtype))
        twice = self.apply(once)
        gain = float(np.linalg.norm(twice) / (np.linalg.norm(once) or 1))
        return gain if np.linalg.norm(twice - gain * once) < 1e-4 * np.linalg.norm(twice) else None

    @cached_property
    def _constant_response(self) -> Array:
        return self.apply(np.ones_like(self.rhs))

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
    # Whether x is a series, each of whose frames measures little, so that the image needs longer steps.
    is_series: bool = False
    # Whether, without bounds, a small slope may hide a large distance from the images that fit the data.
    is_ill_conditioned: bool = False

    def slope(self, x: Array) -> Array:
        """Ψᴴ(b − Nx), the correlation of the residual with every column."""
        return self.basis.adjoint(self.equations.rhs - self.equations.apply(x))

    @cached_property
    def slope_at_zero(self) -> Array:
        """Ψᴴb."""
        return self.basis.adjoint(self.equations.rhs)

    def solve_in_null_space(self, rhs: Array) -> Array:
        """The z in the prior's null space for which Nz has the same part there as ``rhs``."""
        project, equations = self.penalty.null_part, self.equations
        return conjugate_gradients(
            lambda z: project(equations.apply_if_flat(z)), project(rhs), steps=_NULL_SPACE_STEPS, tol=1e-3, weakest=1e-9
        )

    def distance(self, x: Array) -> float:
        """How far x is from fitting the data, as far as conjugate gradients can tell, over the size of x."""
        equations = self.equations
        residual = equations.rhs - equations.apply(x)
        step = conjugate_gradients(equations.apply, residual, steps=_DISTANCE_STEPS, tol=1e-2, weakest=1e-9)
        return float(np.linalg.norm(step) / (np.linalg.norm(x) or 1))

    def violation(self, slope: Array) -> float:
        """The largest relative excess of a slope over the bounds; without bounds, ‖slope‖∞ / ‖Ψᴴb‖∞."""
        size, live = np.abs(slope), self.bounds > 0
        if live.any():
            return max(float(np.divide(size, self.bounds, out=np.zeros_like(size), where=live).max()) - 1, 0.0)
        return float(size.max()) / (float(np.abs(self.slope_at_zero).max()) or 1.0)
