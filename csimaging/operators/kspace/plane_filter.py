"""AᴴA for one plane of k-space, with or without coils, in single precision, where solves spend their time."""

from math import log2, prod

import numpy as np
from scipy import fft

from csimaging._kernels.fft_blocks import LANES, RADICES, WIDTH, frequency_order
from csimaging._kernels.simd import roomy_zeros
from csimaging._threads import in_parallel, slices, threads
from csimaging._typing import Array, Shape

# Each group of coils adds up an image of its own, so more groups would cost more than further threads gain.
_COILS_A_GROUP, _MOST_GROUPS = 2, 8


class PlaneFilter:
    """Images of this shape are padded with zeros to the shape of a Fourier ``diagonal``, filtered and cut back.

    The first transform runs along the axis on which the diagonal has the most empty lines, and those are left out of
    the second. That one is not needed at all if the diagonal is constant along each line.
    """

    def __init__(self, diagonal: Array, shape: Shape) -> None:
        self._axis = min((0, 1), key=lambda axis: _cost(np.moveaxis(diagonal, axis, 0)))
        self._shape = shape[self._axis], shape[1 - self._axis]
        diagonal = _with_quick_length(np.moveaxis(diagonal, self._axis, 0))
        self._down, order = plan_axis(len(diagonal))
        self._across: tuple[Array, Array] | None = None
        if _is_by_lines(diagonal) and diagonal.shape[1] == self._shape[1]:
            self._gains = (diagonal[order, 0] / len(order)).astype(np.float32)
            return
        diagonal = _with_quick_length(diagonal.T).T[order]
        self._across, order = plan_axis(diagonal.shape[1])
        places = np.flatnonzero(diagonal.any(axis=1))
        spare = -len(places) % LANES
        gains = np.pad(diagonal[np.ix_(places, order)] / diagonal.size, ((0, spare), (0, 0))).astype(np.float32)
        self._gains = gains.reshape(-1, LANES, len(order)).swapaxes(1, 2).reshape(-1, LANES * len(order)).copy()
        self._places = np.r_[places, places[:1].repeat(spare)]

    def laid_out(self, images: Array) -> Array:
        """Images (..., row, column) in the strips that the kernels take."""
        images = images.swapaxes(-1, -2) if self._axis else images
        rows, columns = self._shape
        whole, spare = divmod(columns, LANES)
        floats = roomy_zeros((*images.shape[:-2], whole + bool(spare), rows * WIDTH), np.float32)
        strips = floats.view(np.complex64).reshape(*floats.shape[:-1], rows, LANES)
        _copy(strips[..., :whole, :, :], _in_strips(images, whole))
        if spare:
            strips[..., whole, :, :spare] = images[..., whole * LANES :]
        return floats

    def apply(self, x: Array, maps: Array) -> Array:
        """Σ_c conj(maps[c]) · filter(Σ_s maps[c, s] · x[s]), for ``laid_out`` maps (coil, set, row, column)."""
        strips = self.laid_out(x.reshape(-1, *x.shape[-2:]))
        floats = self._by_lines(strips, maps) if self._across is None else self._by_planes(strips, maps, self._across)
        (rows, columns), result = self._shape, np.empty((len(strips), *x.shape[-2:]), np.complex64)
        images, whole = result.swapaxes(1, 2) if self._axis else result, columns // LANES
        strips = floats.view(np.complex64).reshape(len(floats), -1, rows, LANES)
        _copy(_in_strips(images, whole), strips[:, :whole])
        images[..., whole * LANES :] = strips[:, -1, :, : columns % LANES]
        return result.reshape(x.shape)

    def _by_lines(self, x: Array, maps: Array) -> Array:
        from csimaging._kernels.coil_filter import filter_lines

        out, pixels = roomy_zeros(x.shape, np.float32), maps.size // 8

        def through(part: slice) -> None:
            filter_lines(x, maps, out, self._gains, self._down, _block(len(self._gains)), part.start, part.stop)

        in_parallel(through, slices(x.shape[1], threads(pixels)), pixels)
        return out

    def _by_planes(self, x: Array, maps: Array, across: tuple[Array, Array]) -> Array:
        from csimaging._kernels.coil_filter import filter_planes

        def through(coils: slice) -> Array:
            out, strips = roomy_zeros(x.shape, np.float32), x.shape[1]
            rooms = map(_block, (len(self._down[0]), strips * len(self._places), max(len(across[0]), strips * LANES)))
            filter_planes(x, maps[coils], out, self._gains, self._down, across, self._places, *rooms)
            return out

        total, *rest = in_parallel(through, slices(len(maps), min(len(maps) // _COILS_A_GROUP, _MOST_GROUPS)), x.size)
        for more in rest:
            total += more
        return total


def plan_axis(length: int) -> tuple[tuple[Array, Array], Array]:
    """The roots of unity and the (groups, stride, radix) of each stage, then the frequency that ends at each place."""
    stages, stride = [], length
    while stride > 1:
        radix = next(radix for radix in RADICES if stride % radix == 0)
        stride //= radix
        stages.append((length // (stride * radix), stride, radix))
    roots = np.exp(2j * np.pi * np.arange(length) / length).astype(np.complex64)
    table = np.array(stages, np.intp).reshape(-1, 3)
    return (roots, table), frequency_order(table)


def _is_quick(length: int) -> bool:
    return prod(RADICES) ** length.bit_length() % length == 0


def _is_by_lines(diagonal: Array) -> bool:
    return bool((diagonal == diagonal[:, :1]).all())


def _cost(diagonal: Array) -> float:
    """The work for each pixel, if the first transform runs along the first axis."""
    down, across = (log2(length) * (1 if _is_quick(length) else 2.4) for length in diagonal.shape)
    lines = diagonal.any(axis=1).mean() if _is_quick(len(diagonal)) else 2.2
    return down + (0 if _is_by_lines(diagonal) else lines * across)


def _with_quick_length(diagonal: Array) -> Array:
    """The same circular convolution along the first axis, embedded in a longer one if no radices make up its length."""
    if _is_quick(length := len(diagonal)):
        return diagonal
    lags = np.arange(1 - length, length)
    kernel = np.zeros((fft.next_fast_len(len(lags), real=True), diagonal.shape[1]), complex)
    kernel[lags] = fft.ifft(diagonal, axis=0)[lags]
    longer = fft.fft(kernel, axis=0).real
    return np.broadcast_to(longer[:, :1], longer.shape) if _is_by_lines(diagonal) else longer


def _block(rows: int) -> Array:
    """Uninitialised floats that start a cache line, so that no vector straddles two."""
    room = np.empty((rows + 1) * WIDTH, np.float32)
    start = -room.ctypes.data % (WIDTH * room.itemsize) // room.itemsize
    return room[start : start + rows * WIDTH]


def _in_strips(images: Array, count: int) -> Array:
    """A view (..., strip, row, lane) of the first whole strips."""
    return images[..., : count * LANES].reshape(*images.shape[:-1], count, LANES).swapaxes(-2, -3)


def _copy(target: Array, source: Array) -> None:
    """Copying the lanes of a row as one item is much quicker than copying them one by one."""
    if source.dtype == target.dtype and source.strides[-1] == target.strides[-1] == source.itemsize:
        target, source = (each.view((np.void, LANES * each.itemsize)) for each in (target, source))
    target[...] = source
