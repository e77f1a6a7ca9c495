"""The equations Nx = b in a form with the same solutions and no small eigenvalues, for programs without noise."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap
from csimaging.solvers.analysis_program import NormalEquations
from csimaging.solvers.krylov import Apply, conjugate_gradients

# The largest Gram matrix that is inverted.
_MOST_ROWS = 8192
_TEST_STEPS, _TEST_ERROR = 40, 1e-3


def is_ill_conditioned(equations: NormalEquations) -> bool:
    """Whether a few conjugate gradient steps fail to find a random image of N's range from its data."""
    if equations.diagonal is not None:
        return not equations.is_sampling
    A, rng = equations.A, np.random.default_rng(0)
    image = A.adjoint(rng.standard_normal(A.dimsd).astype(equations.rhs.dtype))
    found = conjugate_gradients(equations.apply, equations.apply(image), steps=_TEST_STEPS, tol=1e-7, weakest=1e-7)
    return bool(np.linalg.norm(found - image) > _TEST_ERROR * np.linalg.norm(image))


@dataclass(frozen=True)
class Whitened:
    """(N + εI)⁻¹Nx = (N + εI)⁻¹b. ``inverse`` applies (N + εI)⁻¹ to an image in N's range."""

    equations: NormalEquations
    inverse: Apply


def whitened(equations: NormalEquations, y: Array, ridge: float) -> Whitened | None:
    """The equations for b = Aᴴy / gain, with ε = ``ridge``; None if N is too large to invert."""
    A, spectra = equations.A, equations.spectra
    if equations.diagonal is not None:
        gains = spectra.gains(1 / (equations.diagonal + ridge))
        flat = _Normal(A, equations.apply, equations.diagonal / (equations.diagonal + ridge))
        rhs = spectra.filter(gains, equations.rhs)
        return Whitened(NormalEquations(flat, rhs, 1.0), lambda x: spectra.filter(gains, x))
    if min(A.shape) > _MOST_ROWS:
        return None
    try:
        return _by_factorising(equations, y, ridge)
    except np.linalg.LinAlgError:  # The operator rounds more coarsely than its type says.
        return None


def _by_factorising(equations: NormalEquations, y: Array, ridge: float) -> Whitened:
    A, gain, dtype = equations.A, equations.gain, equations.rhs.dtype
    if A.shape[1] <= A.shape[0]:
        inverse = _inverse(equations.apply, A.dims, dtype, ridge)
        flat = _Normal(A, lambda x: inverse(equations.apply(x)))
        return Whitened(NormalEquations(flat, inverse(equations.rhs), 1.0), inverse)
    small = _inverse(lambda w: A.forward(A.adjoint(w)) / gain, A.dimsd, dtype, ridge)
    flat = _Normal(A, lambda x: A.adjoint(small(A.forward(x))) / gain)
    rhs = A.adjoint(small(y)) / gain
    return Whitened(NormalEquations(flat, rhs, 1.0), lambda x: A.adjoint(small(small(A.forward(x)))) / gain)


class _Normal(LinearMap):
    """A map of which only AᴴA is known."""

    def __init__(self, like: LinearMap, apply: Apply, diagonal: Array | None = None) -> None:
        super().__init__(like.dims, like.dims, like.dtype)
        self._apply, self._diagonal = apply, diagonal

    def normal(self, x: Array) -> Array:
        return self._apply(x)

    def fourier_diagonal(self) -> Array | None:
        return self._diagonal


def _inverse(apply: Apply, shape: tuple[int, ...], dtype: np.dtype, ridge: float) -> Apply:
    """The inverse of a Hermitian map plus ridge · I, by its Cholesky factor."""
    from scipy.linalg import cholesky, solve_triangular

    size = int(np.prod(shape))
    matrix = np.empty((size, size), dtype, order="F")
    for column in range(size):
        matrix[:, column] = apply(np.eye(1, size, column, dtype).reshape(shape)).ravel()
        matrix[column, column] += ridge
    factor = cholesky(matrix, overwrite_a=True, check_finite=False)
    solve = partial(solve_triangular, factor, check_finite=False)
    return lambda x: solve(solve(x.ravel(), trans="C")).reshape(shape)
