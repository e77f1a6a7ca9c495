"""An operator and its measurements, in the scale and precision that the image solvers work in."""

from functools import cached_property
from math import sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.errors import InputError
from csimaging.operators.base import LinearMap
from csimaging.operators.bases import BasisMap
from csimaging.operators.convolution import pseudo_inverse
from csimaging.operators.products import Product
from csimaging.operators.real_image import RealImageMap, as_pairs
from csimaging.solvers.analysis_program import NormalEquations
from csimaging.solvers.krylov import conjugate_gradients, top_eigenvalue
from csimaging.tuning.band_norms import band_norms
from csimaging.tuning.lam_rules import resolve_lam

_LINEAR_STEPS = 15
_PROBES, _SMOOTHING = 4, 1.5


class Problem:
    """y = Ax + z. Solvers see x / ``scale``, which is near 1 whatever the data's units."""

    def __init__(
        self, A: LinearMap, y: Array, *, grid: Grid | None = None, seed: int = 0, like: "Problem | None" = None
    ) -> None:
        """``like`` is the problem that this one was made from, whose grid, scale and column norms it keeps."""
        self.A, self.seed = A, seed
        self.grid: Grid = like.grid if like else grid or Grid.of(A.dims, A.spatial_axes())
        self.y = y.astype(np.result_type(A.dtype, y.dtype, np.float64), copy=False).reshape(A.dimsd)
        self.gain: float = like.gain if like else _gain(A)
        back_projection = A.adjoint(self.y) / self.gain
        self.scale: float = like.scale if like else float(np.abs(back_projection).max()) or 1.0
        if not np.isfinite(self.scale):
            raise InputError("the operator holds NaN or infinite values")
        self._rhs = back_projection / self.scale
        self._whole: LinearMap = like._whole if like else A
        self._norms: dict[object, Array] = like._norms if like else {}
        self._lams: dict[object, float] = {}
        # The noise in each of these measurements, over the σ of the instrument's.
        self.noise_share: float = like.noise_share if like else 1.0
        # Whether x reaches past the edges of the picture.
        self.has_margin: bool = like.has_margin if like else False

    def real_form(self) -> "Problem":
        """The problem for a real image, in which the two parts of a complex sample are two measurements."""
        if not np.iscomplexobj(self.y):
            return self
        problem = Problem(RealImageMap(self.A), as_pairs(self.y), seed=self.seed, like=self)
        problem.noise_share = sqrt(0.5)
        return problem

    def without(self, held: Array) -> "Problem":
        """The problem on the measurements that are not held out."""
        return Problem(self.A.without(held), self.y[~held], seed=self.seed, like=self)

    def with_measurements(self, y: Array) -> "Problem":
        """The problem for other measurements by the same operator."""
        return Problem(self.A, y, seed=self.seed, like=self)

    def predicted(self, x: Array) -> Array:
        """The measurements that a scaled image would give."""
        return self.scale * self.A.forward(x).astype(self.y.dtype)

    def unscaled(self, x: Array) -> Array:
        """A scaled image in the data's units."""
        return x.astype(self.y.dtype) * self.scale

    def pixel_noise(self, sigma: float) -> float:
        """The noise in each real part of the scaled image, along the direction that is measured best."""
        return sigma / (self.scale * sqrt(self.gain * (1 + np.iscomplexobj(self.y))))

    @property
    def noise_amplification(self) -> float:
        """The noise in a Dantzig solution, over ``pixel_noise``."""
        return 1.0 if self.equations.is_sampling else 1.6

    @cached_property
    def mean_response(self) -> Array:
        """The Fourier diagonal of the convolution that is most like N, in the form that ``Spectra`` filters with."""
        from scipy.ndimage import gaussian_filter

        rng, equations = np.random.default_rng(0), self.equations
        probes = (self.A.adjoint(rng.standard_normal(self.A.dimsd).astype(equations.rhs.dtype)) for _ in range(_PROBES))
        power = sum(np.abs(np.fft.fftn(probe / sqrt(self.gain), norm="ortho")) ** 2 for probe in probes) / _PROBES
        return equations.spectra.gains(gaussian_filter(power, _SMOOTHING, mode="wrap"))

    @cached_property
    def lacks_mean(self) -> bool:
        """Whether a constant added to the picture changes no measurement."""
        flat = np.ones_like(self.equations.rhs)
        return bool(np.linalg.norm(self.equations.apply(flat)) < 1e-5 * np.linalg.norm(flat))

    def settled(self, x: Array) -> Array:
        """x, with a dark ground if its mean is not measured: a quarter of a real picture, or half of a complex one."""
        if not self.lacks_mean:
            return x
        ground = np.median(x.real) + 1j * np.median(x.imag) if np.iscomplexobj(x) else np.quantile(x, 0.25)
        return x - x.dtype.type(ground)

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
        if not self.equations.is_sampling:
            return self.correction(self.equations.rhs)
        if np.isin(self.equations.envelope, (0, 1)).all():
            return self._rhs
        return self.correction(self._rhs, self.precise_equations)

    @cached_property
    def start(self) -> Array:
        """Where a solve begins. In a series, what no frame measured would else take hundreds of steps to appear."""
        is_apart = not self.grid.is_series or self.equations.is_sampling
        return self.linear if is_apart else self.view_shared(self._mean_frame(self.linear))

    def view_shared(self, x: Array) -> Array:
        """x with the still picture added that fits all frames best, and then with each frame's own measurements."""
        equations, mean = self.equations, self._mean_frame
        slope = mean(equations.rhs - equations.apply(x))
        x = x + conjugate_gradients(lambda z: mean(equations.apply(z)), slope, steps=_LINEAR_STEPS, weakest=1e-4)
        return x + self.correction(equations.rhs - equations.apply(x))

    def _mean_frame(self, x: Array) -> Array:
        return np.broadcast_to(x.mean(self.grid.frames, keepdims=True), x.shape).astype(self.equations.rhs.dtype)

    def data_consistent(self, x: Array) -> Array:
        """The scaled image nearest x that fits the measurements: for k-space, x with the measured samples put back."""
        if (image := self.A.data_consistent(self.unscaled(x), self.y)) is not None:
            return image / self.scale
        equations = self.precise_equations if self.equations.is_sampling else self.equations
        x = x.astype(equations.rhs.dtype)
        return x + self.correction(equations.rhs - equations.apply(x), equations)

    def correction(self, slope: Array, equations: NormalEquations | None = None) -> Array:
        """N⁺·slope: exact for a sampling scheme, else a few conjugate gradient steps, which stop short of the noise."""
        equations = equations or self.equations
        if not equations.is_sampling:
            return conjugate_gradients(equations.apply, slope, steps=_LINEAR_STEPS, tol=1e-5, weakest=1e-5)
        return equations.spectra.filter(pseudo_inverse(equations.gains, 1e-6), slope)

    def design(self, basis: BasisMap) -> "ImageDesign":
        """X = AΨ, which knows its column norms."""
        key = basis.identity
        if key not in self._norms:
            self._norms[key] = band_norms(self._whole, basis, self.seed)
        return ImageDesign(self.A, basis, self._norms[key])

    def lam(self, basis: BasisMap, rule: str) -> float:
        """The λ that a rule gives for the constraint in this basis."""
        if (key := (basis.identity, rule)) not in self._lams:
            X = self.design(basis)
            self._lams[key] = resolve_lam(rule, X, X.column_norms(), np.iscomplexobj(self.y), self.seed)
        return self._lams[key]


class ImageDesign(Product):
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
