"""A convolution without wrap-around, which is what AᴴA is for any set of Fourier samples.

Both precisions pad one axis at a time, so the columns that hold only padding are never transformed.
"""

from math import ceil, prod

import numpy as np
from scipy import fft

from csimaging._kernels.fft_blocks import LANES, RADICES, frequency_order
from csimaging._kernels.toeplitz import convolve
from csimaging._typing import Array, Shape

_CACHE_LINE = 64
_BLOCK_VALUES = 2**16


def embedding_shape(shape: Shape) -> Shape:
    """The quickest FFT shape that holds every offset between two pixels."""
    if len(shape) == 3:
        return tuple(fft.next_fast_len(2 * length - 1) for length in shape)
    return tuple(LANES * fft.next_fast_len(ceil((2 * length - 1) / LANES), real=True) for length in shape)


class DoubleToeplitz:
    """The convolution with a Hermitian kernel, given on ``embedding_shape`` with offset zero first."""

    def __init__(self, kernel: Array) -> None:
        self._gains = fft.fft2(kernel).real.copy()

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
    """The same along three axes, in the precision ``dtype``, with the kernel on ``embedding_shape``."""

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


class SingleToeplitz:
    """The convolution of planes in single precision, where solves spend their time, by a compiled kernel."""

    def __init__(self, kernel: Array) -> None:
        self._height, self._width = kernel.shape
        (self._down, row_order), (self._across, column_order) = map(plan_axis, kernel.shape)
        gains = fft.fft2(kernel, norm="forward").real[np.ix_(row_order, column_order)]
        blocks = gains.reshape(-1, LANES, self._width).transpose(0, 2, 1)
        self._gains = np.ascontiguousarray(blocks.reshape(len(blocks), -1), np.float32)

    def apply_in_place(self, images: Array) -> Array:
        """Convolve each of (image, row, column)."""
        _, rows, columns = images.shape
        whole, spare = divmod(columns, LANES)
        floats = aligned_floats((whole + bool(spare), 2 * self._height * LANES))
        wide = aligned_floats((2 * self._width * LANES,))
        strips = floats.view(np.complex64).reshape(len(floats), -1, LANES)[:, :rows]
        # Copying the lanes of a row as one item is much quicker than copying them one by one.
        lanes = np.dtype((np.void, LANES * images.itemsize))
        packed = strips[:whole].view(lanes)[..., 0].T
        for image in images:
            body, edge = image[:, : whole * LANES].view(lanes), image[:, whole * LANES :]
            packed[:] = body
            strips[whole:, :, :spare], strips[whole:, :, spare:] = edge, 0
            convolve(floats, wide, self._gains, self._down, self._across, rows)
            body[:] = packed
            edge[:] = strips[-1, :, :spare]
        return images


def plan_axis(length: int) -> tuple[tuple[Array, Array], Array]:
    """The roots of unity and the (groups, stride, radix) of each stage, then the frequency that ends at each place."""
    stages, stride = [], length
    while stride > 1:
        radix = next(radix for radix in RADICES if stride % radix == 0)
        stride //= radix
        stages.append((length // (stride * radix), stride, radix))
    roots = np.exp(2j * np.pi * np.arange(length) / length).astype(np.complex64)
    table = np.array(stages, np.intp)
    return (roots, table), frequency_order(table)


def aligned_floats(shape: Shape) -> Array:
    """Uninitialised floats that start a cache line, so that no vector straddles two."""
    room = np.empty(prod(shape) + _CACHE_LINE, np.float32)
    start = -room.ctypes.data % _CACHE_LINE // room.itemsize
    return room[start : start + prod(shape)].reshape(shape)
