"""Chosen samples of the centred, unitary Fourier transform."""

from collections.abc import Sequence
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from csimaging._typing import Array, Shape
from csimaging.operators._checks import as_mask, float_dtype, operand
from csimaging.operators.base import LinearMap
from csimaging.operators.kspace.holdout import hold_out_kspace


def centred_fft(x: Array, axes: Sequence[int] = (-2, -1)) -> Array:
    """The unitary DFT, with the origin of both the image and k-space at n // 2."""
    return fft.fftshift(fft.fftn(fft.ifftshift(x, axes), axes=axes, norm="ortho"), axes)


def centred_ifft(x: Array, axes: Sequence[int] = (-2, -1)) -> Array:
    """The inverse of ``centred_fft``."""
    return fft.fftshift(fft.ifftn(fft.ifftshift(x, axes), axes=axes, norm="ortho"), axes)


def dft_entries(frequencies: Sequence[Array], positions: Sequence[Array], shape: Shape) -> Array:
    """The block of the unitary DFT matrix at these coordinates, which are given as one integer array an axis."""
    block = np.ones((len(positions[0]), len(frequencies[0])), np.complex128)
    for frequency, position, length in zip(frequencies, positions, shape, strict=True):
        roots = np.exp(-2j * np.pi * np.arange(length) / length) / sqrt(length)
        block *= roots[np.outer(position, frequency) % length]
    return block.T


class FourierMap(LinearMap):
    """y = centred_fft(x)[mask]: the samples of k-space that a centred mask keeps, in C order."""

    def __init__(self, mask: ArrayLike, *, dtype: DTypeLike = np.complex128) -> None:
        self.mask = as_mask(mask)
        shape = self.mask.shape
        super().__init__(shape, (int(self.mask.sum()),), np.result_type(float_dtype(dtype), np.complex64))
        self._frequencies = self._from_centre(np.nonzero(self.mask))
        self._kept = fft.ifftshift(self.mask).astype(np.complex64)
        # Shifting k-space is a choice of index and shifting the image is a phase, so neither array is ever moved.
        self._index = np.ravel_multi_index(self._frequencies, shape, mode="wrap")
        turns = sum(k * (n // 2) % n / n for k, n in zip(self._frequencies, shape, strict=True))
        phase = np.exp(2j * np.pi * turns)
        if all(length % 2 == 0 for length in shape):
            phase = phase.round()
        self._phases = {"D": phase, "F": phase.astype(np.complex64)}
        self._axes = tuple(range(1, len(shape) + 1))
        # AᴴA needs no transform along an axis where the mask is constant, such as a fully sampled readout.
        self._varying_axes = tuple(axis for axis in self._axes if np.diff(self.mask, axis=axis - 1).any())

    def forward(self, x: Array) -> Array:
        return self.forward_batch(operand(x, self.dims)[None])[0]

    def adjoint(self, y: Array) -> Array:
        return self.adjoint_batch(operand(y, self.dimsd)[None])[0]

    def normal(self, x: Array) -> Array:
        x = operand(x, self.dims)
        return self.normal_batch(x.astype(np.result_type(x, np.complex64))[None])[0]

    def forward_batch(self, images: Array) -> Array:
        """Ax for each image along the first axis."""
        samples = fft.fftn(images, axes=self._axes, norm="ortho").reshape(len(images), -1).take(self._index, axis=1)
        samples *= self._phases[samples.dtype.char]
        return samples

    def adjoint_batch(self, samples: Array) -> Array:
        """Aᴴy for each row of samples."""
        phase = self._phases[samples.dtype.char.upper()]
        spectra = np.zeros((len(samples), self.shape[1]), phase.dtype)
        spectra[:, self._index] = samples * phase.conj()
        return fft.ifftn(spectra.reshape(-1, *self.dims), axes=self._axes, norm="ortho", overwrite_x=True)

    def normal_batch(self, images: Array) -> Array:
        """AᴴAx for each complex image along the first axis. The argument is overwritten."""
        if not self._varying_axes:
            return images
        spectra = fft.fftn(images, axes=self._varying_axes, overwrite_x=True)
        spectra *= self._kept
        return fft.ifftn(spectra, axes=self._varying_axes, overwrite_x=True)

    def columns(self, index: Array) -> Array:
        pixels = np.unravel_index(np.asarray(index, np.intp), self.dims)
        return dft_entries(self._frequencies, self._from_centre(pixels), self.dims)

    def column_norms(self) -> Array:
        return np.full(self.shape[1], sqrt(self.shape[0] / self.shape[1]))

    def fourier_diagonal(self) -> Array:
        return self._kept.real.astype(np.float64)

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        return hold_out_kspace(self.mask, share, rng)

    def without(self, held: Array) -> LinearMap:
        mask = self.mask.copy()
        mask[self.mask] = ~held
        return FourierMap(mask, dtype=self.dtype)

    def sampling_picture(self) -> Array | None:
        return np.atleast_2d(self.mask) if self.mask.ndim <= 2 else None

    def _from_centre(self, coordinates: Sequence[Array]) -> tuple[Array, ...]:
        return tuple(along - length // 2 for along, length in zip(coordinates, self.dims, strict=True))
