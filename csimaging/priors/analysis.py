"""Priors that are the ℓ1 norm of any linear map's output: an orthonormal basis, or a user's own H."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, runtime_checkable

import numpy as np
from scipy import fft

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.errors import InputError
from csimaging.operators.adapters import FunctionPair, as_map
from csimaging.operators.base import LinearMap
from csimaging.operators.bases import BasisMap, PixelMap
from csimaging.operators.convolution import Spectra, is_normal_diagonal, mirrored
from csimaging.operators.products import reshaped
from csimaging.priors.base import Axes, Prior
from csimaging.solvers.krylov import conjugate_gradients, top_eigenvalue
from csimaging.solvers.penalty import Penalty

_GRAM_STEPS, _GRAM_TOL = 1000, 1e-6


@runtime_checkable
class Transform(Protocol):
    """A user's prior: Hx and Hᴴc. It may also have ``null_space(x)``, the part of x for which Hx = 0."""

    def forward(self, x: Array) -> Array: ...

    def adjoint(self, coefficients: Array) -> Array: ...


@dataclass(frozen=True)
class BasisPrior(Prior):
    """The ℓ1 norm in an orthonormal basis: with the constraint in that basis too, the paper's Dantzig selector."""

    name: str
    make: Callable[..., BasisMap]
    axes: Axes | None = None
    is_basis = True

    def basis(self, grid: Grid) -> BasisMap:
        return self.make(grid.shape, axes=grid.space if self.axes is None else grid.positions(self.axes))

    def penalty(self, grid: Grid) -> Penalty:
        return BasisPenalty(self.basis(grid))

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return () if self.make is PixelMap else self.basis(grid).axes


class OwnPrior(Prior):
    """A user's ``Transform``, operator or matrix H. One of our bases stands for its Ψᴴ."""

    def __init__(self, given: Any) -> None:
        self._given, self.is_basis = given, isinstance(given, BasisMap)
        self.name = type(given).__name__
        self._penalties: dict[tuple[int, ...], Penalty] = {}

    def basis(self, grid: Grid) -> BasisMap:
        if not self.is_basis:
            return super().basis(grid)
        if self._given.dims != grid.shape:
            raise InputError(f"the prior takes shape {self._given.dims}, but the picture has shape {grid.shape}")
        return self._given

    def penalty(self, grid: Grid) -> Penalty:
        if self.is_basis:
            return BasisPenalty(self.basis(grid))
        if grid.shape not in self._penalties:
            self._penalties[grid.shape] = OperatorPenalty(self._map(grid), getattr(self._given, "null_space", None))
        return self._penalties[grid.shape]

    def keyword(self) -> object:
        return self._given

    def _map(self, grid: Grid) -> LinearMap:
        given = self._given
        is_pair = isinstance(given, Transform) and not isinstance(given, LinearMap)
        H = as_map(FunctionPair(given.forward, given.adjoint, grid.shape) if is_pair else given)
        if H.shape[1] != np.prod(grid.shape) or (len(H.dims) > 1 and H.dims != grid.shape):
            raise InputError(f"the prior takes shape {H.dims}, but the picture has shape {grid.shape}")
        return reshaped(H, grid.shape)


class _AnalysisPenalty(Penalty):
    """Σ weight · |Hx|, with a modulus for each coefficient."""

    def __init__(self, analyse: Callable[[Array], Array], synthesise: Callable[[Array], Array], count: int) -> None:
        self._analyse, self._synthesise = analyse, synthesise
        self._weights: Array = np.ones((), np.float32)
        self.weight_energy = float(count)

    def value(self, x: Array) -> float:
        return float((self._weights * self.moduli(x)).sum(dtype=np.float64))

    def moduli(self, x: Array) -> Array:
        return np.abs(self._analyse(x))

    def with_emphasis(self, emphasis: Array) -> Penalty:
        other = copy(self)
        other._weights, other.weight_energy = emphasis, float(np.square(emphasis).sum(dtype=np.float64))
        return other

    def new_dual(self, x: Array) -> Array:
        return np.zeros_like(self._analyse(x))

    def dual_step(self, x: Array, dual: Array, step: float, relaxation: float) -> Array:
        nearest = dual + step * self._analyse(x)
        nearest *= self._weights / np.maximum(np.abs(nearest), self._weights)
        move = nearest - dual
        dual += relaxation * move
        return _like(x, self._synthesise(nearest + move))

    def dual_norm(self, x: Array, dual: Array) -> float:
        return float((np.abs(dual + self._analyse(x)) / self._weights).max())


class BasisPenalty(_AnalysisPenalty):
    """Σ weight · |Ψᴴx|."""

    is_orthonormal = True

    def __init__(self, basis: BasisMap) -> None:
        super().__init__(basis.adjoint, basis.forward, basis.shape[1])
        self.gram = np.ones(basis.dims)

    def solve_gram(self, x: Array) -> Array:
        return x


class OperatorPenalty(_AnalysisPenalty):
    """Σ weight · |Hx| for any H. Unless HᴴH is a convolution, its null space must be given or be the constants."""

    def __init__(self, H: LinearMap, null_part: Callable[[Array], Array] | None) -> None:
        super().__init__(H.forward, H.adjoint, H.shape[0])
        self._H, self._given_null_part = H, null_part
        impulse = np.zeros(H.dims)
        impulse[tuple(length // 2 for length in H.dims)] = 1
        response = np.abs(fft.fftn(H.normal(impulse)))
        self._response = (response + mirrored(response)) / 2
        self._response[self._response < 1e-13 * self._response.max()] = 0
        self._is_convolution = bool(self._response.any()) and is_normal_diagonal(H, self._response)
        if self._is_convolution:
            self.gram = self._response
            return
        probe = np.random.default_rng(0).standard_normal(H.dims).astype(np.result_type(H.dtype, np.float64))
        self.gram = np.full(H.dims, 1.05 * top_eigenvalue(H.normal, probe, 30))
        if np.linalg.norm(H.forward(self.null_part(probe))) > 1e-6 * np.linalg.norm(H.forward(probe)):
            raise InputError("the prior's null_space gives a picture that does not cost zero")
        self.solve_gram(probe)

    def has_null_space(self) -> bool:
        if self._is_convolution:
            return super().has_null_space()
        return self._given_null_part is not None or self._ignores_constants

    def null_part(self, x: Array) -> Array:
        if self._is_convolution:
            return super().null_part(x)
        if self._given_null_part is not None:
            return _like(x, np.broadcast_to(self._given_null_part(x.copy()), x.shape)).astype(x.dtype)
        return np.full_like(x, x.mean() * self._ignores_constants)

    def solve_gram(self, x: Array) -> Array:
        if self._is_convolution:
            return super().solve_gram(x)
        rhs = x.astype(np.result_type(x, np.float64))
        rhs -= self.null_part(rhs)
        # HᴴH is often a convolution but for its edges.
        spectra = Spectra(rhs)
        gains = spectra.gains(1 / np.maximum(self._response, 1e-4 * self.gram))

        def gram(z: Array) -> Array:
            return _like(z, self._H.normal(z))

        def precondition(residual: Array) -> Array:
            smoothed = spectra.filter(gains, residual)
            return smoothed - self.null_part(smoothed)

        weakest = 1e-12 * self.gram.flat[0]
        z = conjugate_gradients(gram, rhs, steps=_GRAM_STEPS, tol=_GRAM_TOL, weakest=weakest, precondition=precondition)
        # The certificate rests on this solve.
        if not np.linalg.norm(gram(z) - rhs) <= 1e-3 * np.linalg.norm(rhs):
            raise InputError("some pictures cost (almost) nothing under this prior; declare them with null_space(x)")
        return z.astype(x.dtype)

    @cached_property
    def _ignores_constants(self) -> bool:
        return bool(np.abs(self._H.normal(np.ones(self._H.dims))).max() <= 1e-9 * self.gram.flat[0])


def _like(x: Array, image: Array) -> Array:
    """The image, or its real part if x is real."""
    return image if np.iscomplexobj(x) else np.ascontiguousarray(image.real)
