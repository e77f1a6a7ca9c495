"""AᴴA for one plane of k-space, with or without coils, in single precision, where solves spend their time."""

from math import log2, prod
from threading import local

import numpy as np
from scipy import fft

from csimaging._kernels.fft_blocks import LANES, RADICES, WIDTH, frequency_order
from csimaging._kernels.simd import roomy_zeros
from csimaging._threads import in_parallel, slices, threads
from csimaging._typing import Array, Shape

# Each group of coils adds up an image of its own, so more groups would cost more than further threads gain.
_COILS_A_GROUP, _MOST_GROUPS = 2, 8
# This many floats of the maps are as much work as a pixel is elsewhere.
_WORK_A_PIXEL = 24
_SCRATCH = local()


class PlaneFilter:
    """Images of this shape are padded with zeros to the shape of a Fourier ``diagonal``, filtered and cut back.

    The first transform runs along the axis on which the diagonal has the most empty lines, and those are left out of
    the second. That one is not needed at all if the diagonal is constant along each line.
    """

    def __init__(self, diagonal: Array, shape: Shape) -> None:
        self._axis = min((0, 1), key=lambda axis: _cost(np.moveaxis(diagonal, axis, 0)))
        steps = shape[1], 1
        self._layout = shape[self._axis], shape[1 - self._axis], steps[self._axis], steps[1 - self._axis]
        diagonal = _with_quick_length(np.moveaxis(diagonal, self._axis, 0))
        self._down, order = plan_axis(len(diagonal))
        self._across: tuple[Array, Array] | None = None
        if _is_by_lines(diagonal) and diagonal.shape[1] == self._layout[1]:
            self._gains = (diagonal[order, 0] / len(order)).astype(np.float32)
            return
        diagonal = _with_quick_length(diagonal.T).T[order]
        self._across, order = plan_axis(diagonal.shape[1])
        places = np.flatnonzero(diagonal.any(axis=1))
        spare = -len(places) % LANES
        gains = np.pad(diagonal[np.ix_(places, order)] / diagonal.size, ((0, spare), (0, 0))).astype(np.float32)
        self._gains = gains.reshape(-1, LANES, len(order)).swapaxes(1, 2).reshape(-1, LANES * len(order)).copy()
        self._places = np.r_[places, places[:1].repeat(spare)]

    def laid_out(self, maps: Array) -> Array:
        """Maps (coil, set, row, column) in the strips that the kernels take."""
        maps, (rows, columns, *_) = maps.swapaxes(2, 3) if self._axis else maps, self._layout
        maps = np.pad(maps, [(0, 0)] * 3 + [(0, -columns % LANES)]).reshape(*maps.shape[:3], -1, LANES)
        floats = roomy_zeros((len(maps), maps.shape[3], maps.shape[1] * rows * WIDTH), np.float32)
        floats.view(np.complex64).reshape(*floats.shape[:2], -1, rows, LANES)[...] = np.moveaxis(maps, 3, 1)
        return floats

    def apply(self, x: Array, maps: Array) -> Array:
        """Σ_c conj(maps[c]) · filter(Σ_s maps[c, s] · x[s]), for maps that are ``laid_out``."""
        items = np.require(x, np.complex64, ["C", "W"]).reshape(-1).view(np.int64)
        made = self._by_lines(items, maps) if self._across is None else self._by_planes(items, maps, self._across)
        return made.reshape(x.shape)

    def _by_lines(self, x: Array, maps: Array) -> Array:
        from csimaging._kernels.coil_filter import filter_lines

        out, work = np.empty_like(x), maps.size // _WORK_A_PIXEL

        def through(part: slice) -> None:
            rooms = _rooms(maps.shape[2:], maps.shape[2:], (len(self._gains) * WIDTH,))
            filter_lines(x, self._layout, maps, out, self._gains, self._down, part.start, part.stop, *rooms)

        in_parallel(through, slices(maps.shape[1], threads(work)), work)
        return out.view(np.complex64)

    def _by_planes(self, x: Array, maps: Array, across: tuple[Array, Array]) -> Array:
        from csimaging._kernels.coil_filter import filter_planes

        groups = max(min(len(maps) // _COILS_A_GROUP, _MOST_GROUPS), 1)
        edges, outs = len(maps) * np.arange(groups + 1) // groups, np.empty((groups, len(x)), x.dtype)
        rows = len(self._down[0]), maps.shape[1] * len(self._places), max(len(across[0]), maps.shape[1] * LANES)
        tables, work = (self._gains, self._down, across, self._places), maps.size // _WORK_A_PIXEL

        def through(part: slice) -> None:
            rooms = _rooms(maps.shape[1:], maps.shape[1:], *((count * WIDTH,) for count in rows))
            filter_planes(x, self._layout, maps, outs[part], edges[part.start :], *tables, *rooms)

        in_parallel(through, slices(groups, threads(work)), work)
        return outs.view(np.complex64).sum(axis=0)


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


def _rooms(*shapes: Shape) -> list[Array]:
    """Scratch floats that start cache lines. Each thread keeps its last set for the next call."""
    if getattr(_SCRATCH, "shapes", None) != shapes:
        _SCRATCH.shapes, _SCRATCH.rooms = shapes, [roomy_zeros(shape, np.float32) for shape in shapes]
    return _SCRATCH.rooms
