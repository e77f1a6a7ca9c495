"""Chosen samples of the centred, unitary Fourier transform."""

from collections.abc import Sequence
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from csimaging._typing import Array, Shape
from csimaging.operators._checks import Size, as_axes, as_mask, float_dtype
from csimaging.operators.base import CoilImages
from csimaging.operators.kspace.encoding import EncodingMap
from csimaging.operators.kspace.holdout import hold_out_kspace, hold_out_lines
from csimaging.operators.kspace.plane_filter import PlaneFilter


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


class FourierMap(EncodingMap):
    """y = centred_fft(x, axes)[mask]: the samples of k-space that a centred mask keeps, in C order."""

    def __init__(self, mask: ArrayLike, *, axes: Size | None = None, dtype: DTypeLike = np.complex128) -> None:
        self.mask = as_mask(mask)
        shape = self.mask.shape
        super().__init__(shape, (int(self.mask.sum()),), np.result_type(float_dtype(dtype), np.complex64))
        self.axes = as_axes(axes, shape)
        self._frames = tuple(axis for axis in range(len(shape)) if axis not in self.axes)
        self._kept = fft.ifftshift(self.mask, self.axes).astype(np.complex64)
        # Shifting k-space is a choice of index and shifting the image is a phase, so neither array is ever moved.
        places = self._from_centre(np.nonzero(self.mask))
        self._index = np.ravel_multi_index(places, shape, mode="wrap")
        turns = sum(places[axis] * (shape[axis] // 2) % shape[axis] / shape[axis] for axis in self.axes)
        phase = np.exp(2j * np.pi * turns)
        if all(shape[axis] % 2 == 0 for axis in self.axes):
            phase = phase.round()
        self._phases = {"D": phase, "F": phase.astype(np.complex64)}
        self._batch_axes = tuple(axis + 1 for axis in self.axes)
        # AᴴA needs no transform along an axis where the mask is constant, such as a fully sampled readout.
        self._varying_axes = tuple(axis + 1 for axis in self.axes if self._varies_along(axis))

    def forward_batch(self, images: Array) -> Array:
        spectra = fft.fftn(images, axes=self._batch_axes, norm="ortho")
        samples = spectra.reshape(len(images), -1).take(self._index, axis=1)
        samples *= self._phases[samples.dtype.char]
        return samples

    def adjoint_batch(self, samples: Array) -> Array:
        phase = self._phases[samples.dtype.char.upper()]
        spectra = np.zeros((len(samples), self.shape[1]), phase.dtype)
        spectra[:, self._index] = samples * phase.conj()
        return fft.ifftn(spectra.reshape(-1, *self.dims), axes=self._batch_axes, norm="ortho", overwrite_x=True)

    def normal_batch(self, images: Array) -> Array:
        if not self._varying_axes:
            return images if self.shape[0] == self.shape[1] else images * self._kept
        spectra = fft.fftn(images, axes=self._varying_axes, overwrite_x=True)
        spectra *= self._kept
        return fft.ifftn(spectra, axes=self._varying_axes, overwrite_x=True)

    def plane_filter(self) -> PlaneFilter | None:
        is_plane = self.axes == (0, 1) and not self._frames and min(self.dims) > 1 and self.shape[0]
        return PlaneFilter(self._kept.real, self.dims) if is_plane else None

    def columns(self, index: Array) -> Array:
        samples = self._from_centre(np.nonzero(self.mask))
        pixels = self._from_centre(np.unravel_index(np.asarray(index, np.intp), self.dims))
        frequencies, positions = ([each[axis] for axis in self.axes] for each in (samples, pixels))
        block = dft_entries(frequencies, positions, tuple(self.dims[axis] for axis in self.axes))
        for axis in self._frames:
            block *= samples[axis][:, None] == pixels[axis]
        return block

    def column_norms(self) -> Array:
        return np.broadcast_to(np.sqrt(self.mask.mean(axis=self.axes, keepdims=True)), self.dims).flatten()

    def fourier_diagonal(self) -> Array | None:
        return None if any(map(self._varies_along, self._frames)) else self._kept.real.astype(np.float64)

    def on_grid(self) -> bool:
        return True

    def data_consistent(self, x: Array, y: Array) -> Array:
        return x + self.adjoint(y - self.forward(x))

    def coil_images(self) -> CoilImages | None:
        return None if self._frames else CoilImages(self.mask, lambda x: x[None], lambda coils: coils[0])

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        return hold_out_kspace(self.mask, self.axes, share, rng)

    def hold_out_readouts(self, share: float, rng: np.random.Generator) -> Array:
        return hold_out_lines(self.mask, self.axes, share, rng)

    def without(self, held: Array) -> "FourierMap":
        mask = self.mask.copy()
        mask[self.mask] = ~held
        return FourierMap(mask, axes=self.axes, dtype=self.dtype)

    def sampling_picture(self) -> Array:
        """The mask, or its middle plane along the axes where it varies least."""
        picture = np.atleast_2d(self.mask)
        while picture.ndim > 2:
            axis = min(range(picture.ndim), key=lambda axis: np.count_nonzero(np.diff(picture, axis=axis)))
            picture = picture.take(picture.shape[axis] // 2, axis)
        return picture

    def _varies_along(self, axis: int) -> bool:
        return bool(np.diff(self.mask, axis=axis).any())

    def _from_centre(self, coordinates: Sequence[Array]) -> tuple[Array, ...]:
        return tuple(along - self.dims[axis] // 2 * (axis in self.axes) for axis, along in enumerate(coordinates))
