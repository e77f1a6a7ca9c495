"""An operator and its measurements, in the scale and precision that the image solvers work in."""

from functools import cached_property

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators.adapters import Product
from csimaging.operators.base import LinearMap
from csimaging.operators.bases import BasisMap
from csimaging.operators.convolution import pseudo_inverse
from csimaging.solvers.analysis_program import NormalEquations
from csimaging.solvers.krylov import conjugate_gradients, top_eigenvalue
from csimaging.tuning.band_norms import band_norms

_LINEAR_STEPS = 15


class Problem:
    """y = Ax + z. Solvers see x / ``scale``, which is near 1 whatever the data's units."""

    def __init__(self, A: LinearMap, y: Array, *, seed: int = 0, gain: float | None = None) -> None:
        self.A, self.seed = A, seed
        self.y = y.astype(np.result_type(A.dtype, y.dtype, np.float64), copy=False).reshape(A.dimsd)
        self.gain = _gain(A) if gain is None else gain
        back_projection = A.adjoint(self.y) / self.gain
        self.scale = float(np.abs(back_projection).max()) or 1.0
        if not np.isfinite(self.scale):
            raise InputError("the operator holds NaN or infinite values")
        self._rhs = back_projection / self.scale
        self._designs: dict[tuple[type, str], Design] = {}

    @cached_property
    def equations(self) -> NormalEquations:
        """The normal equations in single precision, unless the operator's gain would overflow it."""
        if not 1e-15 < self.gain < 1e15:
            return self.precise_equations
        return NormalEquations(self.A, self._rhs.astype("F" if np.iscomplexobj(self._rhs) else "f"), self.gain)

    @cached_property
    def precise_equations(self) -> NormalEquations:
        """The normal equations in double precision."""
        return NormalEquations(self.A, self._rhs, self.gain)

    @cached_property
    def linear(self) -> Array:
        """The least-squares image of least norm, scaled: for Cartesian k-space, the zero-filled one."""
        if self.equations.diagonal is None:
            return self.correction(self.equations.rhs)
        return self.correction(self._rhs, self.precise_equations)

    def correction(self, slope: Array, equations: NormalEquations | None = None) -> Array:
        """N⁺·slope: exact where N is diagonal, else a few conjugate gradient steps, which stop short of the noise."""
        equations = equations or self.equations
        if equations.diagonal is None:
            return conjugate_gradients(equations.apply, slope, steps=_LINEAR_STEPS, tol=1e-5)
        return equations.spectra.filter(pseudo_inverse(equations.gains, 1e-6), slope)

    def design(self, basis: BasisMap) -> "Design":
        """X = AΨ, which knows its column norms."""
        key = type(basis), getattr(basis, "wavelet", "")
        if key not in self._designs:
            self._designs[key] = Design(self.A, basis, band_norms(self.A, basis, self.seed))
        return self._designs[key]


class Design(Product):
    """AΨ with given column norms."""

    def __init__(self, A: LinearMap, basis: BasisMap, norms: Array) -> None:
        super().__init__(A, basis)
        self.norms = norms

    def column_norms(self) -> Array:
        return self.norms.ravel()


def _gain(A: LinearMap) -> float:
    """‖A‖², or a little more."""
    diagonal = A.fourier_diagonal()
    if diagonal is not None:
        return float(diagonal.max()) or 1.0
    start = np.random.default_rng(0).standard_normal(A.dims)
    rough = float(np.linalg.norm(A.normal(start)) / np.linalg.norm(start))
    if not np.isfinite(rough):
        raise InputError("the operator holds NaN or infinite values")
    if not rough:
        return 1.0
    if 1e-15 < rough < 1e15:
        start = start.astype(np.float32)
    start = start.astype(np.result_type(start, np.complex64)) if A.dtype.kind == "c" else start
    return 1.02 * rough * top_eigenvalue(lambda x: A.normal(x) / rough, start)
