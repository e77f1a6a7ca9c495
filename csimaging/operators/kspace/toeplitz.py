"""A convolution without wrap-around, which is what AᴴA is for any set of Fourier samples.

One axis is padded at a time, so the columns that hold only padding are never transformed.
"""

from math import ceil

import numpy as np
from scipy import fft

from csimaging._kernels.fft_blocks import LANES
from csimaging._typing import Array, Shape

_BLOCK_VALUES = 2**16


def embedding_shape(shape: Shape) -> Shape:
    """The quickest FFT shape that holds every offset between two pixels."""
    if len(shape) == 3:
        return tuple(fft.next_fast_len(2 * length - 1) for length in shape)
    return tuple(LANES * fft.next_fast_len(ceil((2 * length - 1) / LANES), real=True) for length in shape)


class PlaneToeplitz:
    """The convolution with a Hermitian kernel on ``embedding_shape`` with offset zero first, in ``dtype``."""

    def __init__(self, kernel: Array, dtype: np.dtype) -> None:
        self._gains = fft.fft2(kernel).real.astype(np.finfo(dtype).dtype)

    def apply_in_place(self, images: Array) -> Array:
        """Convolve each of (image, row, column)."""
        _, rows, columns = images.shape
        height, width = self._gains.shape
        for image in images:
            spectrum = fft.fft(fft.fft(image, height, axis=0), width)
            spectrum *= self._gains
            image[:] = fft.ifft(fft.ifft(spectrum, overwrite_x=True)[:, :columns], axis=0, overwrite_x=True)[:rows]
        return images


class VolumeToeplitz:
    """The same along three axes."""

    def __init__(self, kernel: Array, dtype: np.dtype) -> None:
        self._gains = fft.fftn(kernel, overwrite_x=True).real.astype(np.finfo(dtype).dtype)

    def apply_in_place(self, images: Array) -> Array:
        """Convolve each of (image, slice, row, column)."""
        _, slices, rows, columns = images.shape
        depth, height, width = self._gains.shape
        # A few planes at a time are padded, so the whole embedding is never in memory.
        step = max(1, _BLOCK_VALUES // (height * width))
        for image in images:
            planes = fft.fft(image, depth, axis=0)
            for first in range(0, depth, step):
                block = slice(first, first + step)
                spectrum = fft.fft(fft.fft(planes[block], height, axis=1), width)
                spectrum *= self._gains[block]
                planes[block] = fft.ifft(fft.ifft(spectrum, overwrite_x=True)[..., :columns], axis=1)[:, :rows]
            image[:] = fft.ifft(planes, axis=0, overwrite_x=True)[:slices]
        return images
