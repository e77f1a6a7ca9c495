"""Samples of the centred, unitary Fourier transform at any points of k-space."""

from math import sqrt
from threading import Lock

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from csimaging._threads import in_parallel, slices, threads
from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.operators._checks import Size, float_dtype, operand
from csimaging.operators.kspace import sampling_density
from csimaging.operators.kspace._nufft import plan
from csimaging.operators.kspace.encoding import EncodingMap
from csimaging.operators.kspace.plane_filter import PlaneFilter
from csimaging.operators.kspace.toeplitz import PlaneToeplitz, VolumeToeplitz, embedding_shape
from csimaging.operators.kspace.trajectory_units import OVERSHOOT, as_trajectory, image_shape

# Transforms run in double precision for both types, as single-precision coordinates lose a digit for each tenfold size.
_TOLERANCES = {"F": 1e-7, "D": 1e-13}
# Samples are weighted down where they lie more than this many times as densely as in the sparse part of k-space.
_MOST_DENSITY = 2.0
# Two threads may ask for the same convolution at once.
_BUILDING = Lock()


class NonCartesianMap(EncodingMap):
    """yⱼ = Σₚ xₚ exp(−2πi kⱼ·(p − shape // 2)) / √pixels, for k of shape (..., 2) or (..., 3) in cycles per pixel."""

    def __init__(self, trajectory: ArrayLike, shape: Size, *, dtype: DTypeLike = np.complex128) -> None:
        self.trajectory = as_trajectory(trajectory)
        self.trajectory.flags.writeable = False
        self._points = self.trajectory.reshape(-1, self.trajectory.shape[-1])
        if np.abs(self._points).max() > 0.5 * OVERSHOOT:
            raise InputError(
                f"the trajectory runs from {self._points.min():.4g} to {self._points.max():.4g}; "
                "scale it to cycles per pixel, from -0.5 to 0.5"
            )
        dims = image_shape(shape, self.trajectory)
        super().__init__(dims, (len(self._points),), np.result_type(float_dtype(dtype), np.complex64))
        self.axes = tuple(range(len(dims)))
        self._toeplitz: dict[str, PlaneToeplitz | VolumeToeplitz] = {}
        self._weights: Array | None = None
        # A factor on each sample, which is 1 except in a density-weighted copy.
        self._gains = np.ones(self.dimsd)

    def forward_batch(self, images: Array) -> Array:
        """A applied to each of (coil, *shape), giving (coil, point)."""
        samples = self._transform(2, _complex_batch(images, self.dims), self.dimsd)
        samples *= self._gains
        return samples

    def adjoint_batch(self, samples: Array) -> Array:
        """Aᴴ applied to each of (coil, point), giving (coil, *shape)."""
        samples = _complex_batch(samples, self.dimsd)
        return self._transform(1, samples * self._gains.astype(samples.real.dtype), self.dims)

    def normal_batch(self, images: Array) -> Array:
        """AᴴA applied to each of (coil, *shape), which may be overwritten."""
        images = _complex_batch(images, self.dims)
        code = images.dtype.char
        with _BUILDING:
            if code not in self._toeplitz:
                kernel = self._kernel(code)
                self._toeplitz[code] = (VolumeToeplitz if kernel.ndim == 3 else PlaneToeplitz)(kernel, images.dtype)
        return self._toeplitz[code].apply_in_place(images if images.flags.writeable else images.copy())

    def plane_filter(self) -> PlaneFilter | None:
        return (
            PlaneFilter(fft.fft2(self._kernel("F"), overwrite_x=True).real, self.dims) if len(self.dims) == 2 else None
        )

    def columns(self, index: Array) -> Array:
        offsets = np.stack(np.unravel_index(np.asarray(index, np.intp), self.dims), -1) - np.array(self.dims) // 2
        return (self._gains * np.exp(-2j * np.pi * (offsets @ self._points.T))).T / sqrt(self.shape[1])

    def column_norms(self) -> Array:
        return np.full(self.shape[1], sqrt(np.square(self._gains).sum() / self.shape[1]))

    def density_compensation(self) -> Array:
        """Compute weights that undo the uneven density of the samples, by Pipe and Menon's iteration.

        Returns:
            A weight for each sample, such that ``A.H @ (weights * y)`` is near the image, at its true scale.

        Examples:
            >>> import csimaging as cs
            >>> A = cs.NonCartesian(cs.trajectories.radial(spokes=51, samples=64), (32, 32))
            >>> y = A @ cs.phantoms.shepp_logan(32)
            >>> (A.H @ (A.density_compensation() * y)).shape
            (32, 32)
        """
        if self._weights is None:
            self._weights = sampling_density.compensation(self._points, self.dims)
        return self._weights.copy()

    def linear_batch(self, samples: Array) -> Array:
        """The density-compensated adjoint."""
        return self.adjoint_batch((samples * self.density_compensation()).astype(samples.dtype, copy=False))

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        return sampling_density.hold_out_readouts(self._points, self.dims, share, rng)

    def without(self, held: Array) -> "NonCartesianMap":
        rest = NonCartesianMap(self._points[~held], self.dims, dtype=self.dtype)
        rest._gains = self._gains[~held]
        return rest

    def density_weighted(self) -> "tuple[NonCartesianMap, Array]":
        weights = self.density_compensation()
        gains = np.sqrt(np.minimum(_MOST_DENSITY * weights / np.quantile(weights, 0.75), 1))
        return self.with_gains(gains), gains

    def with_gains(self, gains: Array) -> "NonCartesianMap":
        """The operator with this real factor on each sample."""
        weighted = NonCartesianMap(self.trajectory, self.dims, dtype=self.dtype)
        weighted._gains = gains
        return weighted

    def sampling_picture(self) -> Array:
        cells = np.rint(self._points * self.dims).astype(np.intp) + np.array(self.dims) // 2
        picture = np.zeros(self.dims, bool)
        picture.flat[np.ravel_multi_index(tuple(cells.T), self.dims, mode="clip")] = True
        return picture if picture.ndim == 2 else picture[len(picture) // 2]

    def _kernel(self, precision: str) -> Array:
        """AᴴA as a convolution, on the embedding, with offset zero first."""
        spread = plan(1, self._points, embedding_shape(self.dims), _TOLERANCES[precision], modeord=1)
        return spread.execute((self._gains**2 / self.shape[1]).astype(complex))

    def _transform(self, kind: int, batch: Array, shape: Shape) -> Array:
        results = np.empty((len(batch), *shape), batch.dtype)

        def through(part: slice) -> None:
            transform = plan(kind, self._points, self.dims, _TOLERANCES[batch.dtype.char])
            for result, item in zip(results[part], batch[part], strict=True):
                result[:] = transform.execute(item.astype(np.complex128)) / sqrt(self.shape[1])

        in_parallel(through, slices(len(batch), threads(self.shape[1])), self.shape[1])
        return results


def _complex_batch(values: Array, shape: Shape) -> Array:
    batch = operand(values, (len(values), *shape))
    return batch.astype(batch.dtype.char.upper(), copy=False)
