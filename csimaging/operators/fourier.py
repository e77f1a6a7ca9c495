"""Chosen samples of the centred, unitary Fourier transform."""

from collections.abc import Sequence
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from csimaging._typing import Array, Shape
from csimaging.operators._checks import as_mask, float_dtype, operand
from csimaging.operators.base import LinearMap
from csimaging.operators.holdout import hold_out_kspace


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
        self._dc_first_mask = fft.ifftshift(self.mask)
        # Shifting k-space is a choice of index and shifting the image is a phase, so neither array is ever moved.
        self._index = np.ravel_multi_index(self._frequencies, shape, mode="wrap")
        turns = sum(k * (n // 2) % n / n for k, n in zip(self._frequencies, shape, strict=True))
        phase = np.exp(2j * np.pi * turns)
        if all(length % 2 == 0 for length in shape):
            phase = phase.round()
        self._phases = {"D": phase, "F": phase.astype(np.complex64)}

    def forward(self, x: Array) -> Array:
        samples = fft.fftn(operand(x, self.dims), norm="ortho").take(self._index)
        samples *= self._phases[samples.dtype.char]
        return samples

    def adjoint(self, y: Array) -> Array:
        y = operand(y, self.dimsd)
        phase = self._phases[y.dtype.char.upper()]
        spectrum = np.zeros(self.shape[1], phase.dtype)
        spectrum[self._index] = y * phase.conj()
        return fft.ifftn(spectrum.reshape(self.dims), norm="ortho", overwrite_x=True)

    def normal(self, x: Array) -> Array:
        spectrum = fft.fftn(operand(x, self.dims), norm="ortho")
        spectrum *= self._dc_first_mask
        return fft.ifftn(spectrum, norm="ortho", overwrite_x=True)

    def columns(self, index: Array) -> Array:
        pixels = np.unravel_index(np.asarray(index, np.intp), self.dims)
        return dft_entries(self._frequencies, self._from_centre(pixels), self.dims)

    def column_norms(self) -> Array:
        return np.full(self.shape[1], sqrt(self.shape[0] / self.shape[1]))

    def fourier_diagonal(self) -> Array:
        return self._dc_first_mask.astype(np.float64)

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
