"""Operators that are diagonal in Fourier space, applied to real or complex arrays."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy import fft

from csimaging._threads import threads
from csimaging._typing import Array, Shape
from csimaging.operators.base import LinearMap

# Smaller transforms are slower on two threads than on one.
_LARGE = 400 * 400


class Spectra:
    """The DFT of arrays like ``example``. For real arrays it keeps half of the spectrum, at half the cost."""

    def __init__(self, example: Array) -> None:
        self._shape, self._real, self._precision = example.shape, not np.iscomplexobj(example), example.real.dtype
        self._size = example.size

    @property
    def _workers(self) -> int:
        return threads(self._size) if self._size >= _LARGE else 1

    def forward(self, x: Array) -> Array:
        """The spectrum of x."""
        return fft.rfftn(x, workers=self._workers) if self._real else fft.fftn(x, workers=self._workers)

    def inverse(self, spectrum: Array) -> Array:
        """The array with this spectrum, which is overwritten."""
        return (
            fft.irfftn(spectrum, self._shape, overwrite_x=True, workers=self._workers)
            if self._real
            else fft.ifftn(spectrum, overwrite_x=True, workers=self._workers)
        )

    def gains(self, diagonal: Array) -> Array:
        """A whole Fourier diagonal, DC first, cut and cast to multiply a spectrum."""
        kept = diagonal[..., : self._shape[-1] // 2 + 1] if self._real else diagonal
        return np.ascontiguousarray(kept, self._precision)

    def filter(self, gains: Array, x: Array) -> Array:
        """x with its spectrum multiplied by ``gains``."""
        spectrum = self.forward(x)
        spectrum *= gains
        return self.inverse(spectrum)


def mirrored(diagonal: Array, axes: Sequence[int] | None = None) -> Array:
    """d(−ω) for a Fourier diagonal d(ω) with DC first, along these axes or all."""
    axes = tuple(range(diagonal.ndim) if axes is None else axes)
    return np.roll(np.flip(diagonal, axes), 1, axes)


def frequency_radius(shape: Shape, axes: Sequence[int] | None = None) -> Array:
    """|ω| in cycles per pixel along these axes or all, DC first."""
    frequencies = np.ix_(*map(fft.fftfreq, shape))
    squares = sum(frequencies[axis] ** 2 for axis in (range(len(shape)) if axes is None else axes))
    return np.broadcast_to(np.sqrt(squares), shape)


def is_normal_diagonal(A: LinearMap, diagonal: Array, tol: float = 1e-6) -> bool:
    """Whether AᴴA is the convolution with this Fourier diagonal, by its effect on one random array."""
    probe = np.random.default_rng(0).standard_normal(A.dims)
    expected = fft.ifftn(diagonal * fft.fftn(probe))
    return bool(np.linalg.norm(A.normal(probe) - expected) <= tol * np.linalg.norm(expected))


def pseudo_inverse(diagonal: Array, floor: float = 0.0) -> Array:
    """1 / d where d is above the floor, and zero elsewhere."""
    return np.divide(1, diagonal, out=np.zeros_like(diagonal), where=diagonal > floor)


def blurred(x: Array, width: float, axes: Sequence[int] | None = None) -> Array:
    """x under a periodic Gaussian blur with this standard deviation in pixels, along these axes or all."""
    spectra, frequencies = Spectra(x), np.ix_(*map(fft.fftfreq, x.shape))
    factors = [np.exp(-2 * (np.pi * width * along) ** 2) for along in frequencies]
    gains = reduce(np.multiply, factors if axes is None else [factors[axis] for axis in axes])
    return spectra.filter(spectra.gains(gains), x)
