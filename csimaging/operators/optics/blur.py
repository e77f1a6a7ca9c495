"""A scene under a point-spread function, as a sensor of some size records it."""

from functools import cached_property
from math import prod

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.operators._checks import Size, as_shape, float_dtype, operand
from csimaging.operators.base import LinearMap
from csimaging.operators.convolution import Spectra
from csimaging.operators.margins import inside, widened


class BlurMap(LinearMap):
    """The blur of a picture that is mirrored at its edges. A solve takes what lies past them as unknown instead."""

    def __init__(self, shape: Size, psf: ArrayLike, *, step: Size = 1, dtype: DTypeLike = np.float64) -> None:
        kernel = np.asarray(psf)
        if kernel.dtype.kind not in "biuf" or not kernel.size or not np.isfinite(kernel).all() or not kernel.any():
            raise InputError("the point-spread function must be finite real numbers, and not all zero")
        dims, steps = as_shape(shape, square=kernel.ndim == 2, any_axes=True), as_shape(step, any_axes=True)
        if kernel.ndim != len(dims):
            raise InputError(f"the point-spread function has {kernel.ndim} axes, but the picture has {len(dims)}")
        steps = steps * len(dims) if len(steps) == 1 else steps
        if len(steps) != len(dims) or np.mod(dims, steps).any():
            raise InputError(f"step must divide each side of shape {dims}, which {step!r} does not")
        self._wide = WideBlur(dims, kernel.astype(float), steps)
        super().__init__(dims, self._wide.dimsd, float_dtype(dtype))
        # For each axis, the pixel of the picture that each pixel of the wider one repeats.
        self._mirrors = [
            np.pad(np.arange(length), (part.start, wide - part.stop), "symmetric")
            for length, wide, part in zip(dims, self._wide.dims, inside(self._wide.dims, dims), strict=True)
        ]

    def forward(self, x: Array) -> Array:
        return self._wide.forward(operand(x, self.dims)[np.ix_(*self._mirrors)])

    def adjoint(self, y: Array) -> Array:
        x = self._wide.adjoint(operand(y, self.dimsd))
        for axis, (mirror, length) in enumerate(zip(self._mirrors, self.dims, strict=True)):
            order = np.argsort(mirror, kind="stable")
            x = np.add.reduceat(x.take(order, axis), np.searchsorted(mirror[order], np.arange(length)), axis)
        return x

    def linear_image(self, y: Array) -> Array:
        return self._wide.linear_image(operand(y, self.dimsd))[inside(self._wide.dims, self.dims)]

    def with_margin(self) -> LinearMap:
        return self._wide

    def sampling_picture(self) -> Array:
        return self._wide.sampling_picture()


class WideBlur(LinearMap):
    """The blur of a scene that reaches as far past the picture as the kernel does. Its origin is at ``n // 2``."""

    def __init__(self, shape: Shape, psf: Array, steps: Shape) -> None:
        dims = as_shape(widened(shape, range(len(shape)), tuple(n // 2 for n in psf.shape)), any_axes=True)
        super().__init__(dims, tuple(length // step for length, step in zip(shape, steps, strict=True)), np.float64)
        self._psf, self._steps, self._seen = psf, steps, inside(dims, shape)
        self._transfers: dict[str, tuple[Array, Array]] = {}

    def forward(self, x: Array) -> Array:
        seen = self._filtered(x, 0)[self._seen]
        if prod(self._steps) == 1:
            return seen.copy()
        blocks = seen.reshape([n for pair in zip(self.dimsd, self._steps, strict=True) for n in pair])
        return blocks.mean(axis=tuple(range(1, blocks.ndim, 2)))

    def adjoint(self, y: Array) -> Array:
        x = np.zeros(self.dims, y.dtype)
        x[self._seen] = self._enlarged(y.reshape(self.dimsd) / prod(self._steps))
        return self._filtered(x, 1)

    def linear_image(self, y: Array) -> Array:
        """What the sensor saw, on the picture's grid and in its units."""
        margins = [(part.start, length - part.stop) for part, length in zip(self._seen, self.dims, strict=True)]
        return np.pad(self._enlarged(y.reshape(self.dimsd)), margins, "edge") / float(self._psf.sum() or 1)

    def sampling_picture(self) -> Array:
        return np.abs(self._psf).reshape(-1, *(1, *self._psf.shape)[-2:]).sum(axis=0)

    def _enlarged(self, y: Array) -> Array:
        for axis, step in enumerate(self._steps):
            y = y.repeat(step, axis) if step > 1 else y
        return y

    def _filtered(self, x: Array, direction: int) -> Array:
        if np.iscomplexobj(x):
            return self._filtered(x.real, direction) + 1j * self._filtered(x.imag, direction)
        if (code := x.dtype.char.upper()) not in self._transfers:
            self._transfers[code] = self._transfer.astype(code), self._transfer.conj().astype(code)
        return Spectra(x).filter(self._transfers[code][direction], x)

    @cached_property
    def _transfer(self) -> Array:
        kernel = np.zeros(self.dims)
        kernel[inside(self.dims, self._psf.shape)] = self._psf
        return fft.rfftn(fft.ifftshift(kernel))
