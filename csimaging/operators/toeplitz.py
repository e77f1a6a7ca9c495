"""A convolution without wrap-around, which is what AᴴA is for any set of Fourier samples."""

import numpy as np
from scipy import fft

from csimaging._typing import Array, Shape

# Rows are filtered in blocks of about this size, which stay in the cache between the two transforms.
_BLOCK_BYTES = 2**18


def embedding_shape(shape: Shape) -> Shape:
    """The quickest FFT shape that holds every offset between two pixels."""
    return tuple(fft.next_fast_len(2 * length - 1, real=True) for length in shape)


class Toeplitz:
    """The convolution with a Hermitian kernel, given on ``embedding_shape`` with offset zero first."""

    def __init__(self, kernel: Array, dtype: np.dtype) -> None:
        # Complex gains, because NumPy multiplies like by like faster than it casts.
        self._gains = (fft.fft2(kernel).real / kernel.size).astype(dtype)

    def apply_in_place(self, images: Array) -> Array:
        """Convolve each of (image, row, column). The padding's columns are never transformed."""
        _, rows, columns = images.shape
        height, width = self._gains.shape
        # A row length that is no power of two keeps a column's entries from evicting each other from the cache.
        tall = np.empty((height, columns + 8), images.dtype)[:, :columns]
        step = max(8, _BLOCK_BYTES // (width * images.itemsize) // 8 * 8)
        wide = np.empty((step, width), images.dtype)
        for image in images:
            tall[:rows], tall[rows:] = image, 0
            half_done = fft.fft(tall, axis=0, overwrite_x=True)
            for start in range(0, height, step):
                part = half_done[start : start + step]
                block = wide[: len(part)]
                block[:, :columns], block[:, columns:] = part, 0
                block = fft.fft(block, overwrite_x=True)
                block *= self._gains[start : start + step]
                part[:] = fft.ifft(block, norm="forward", overwrite_x=True)[:, :columns]
            image[:] = fft.ifft(half_done, axis=0, norm="forward", overwrite_x=True)[:rows]
        return images
