"""The orthonormal basis of periodized wavelets."""

from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from csimaging._threads import in_parallel, slices, threads
from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.operators._checks import Size, operand
from csimaging.operators._wavelet_filters import polyphase_taps
from csimaging.operators.bases import BasisMap


class WaveletMap(BasisMap):
    """Periodized orthonormal wavelets, with the coarsest band in the first corner.

    ``wavelet`` is haar, dbN, symN or coifN. By default ``levels`` is as many as leave the coarsest band about a filter
    long. Where a length is odd, its last sample passes to the next level unchanged.
    """

    def __init__(
        self,
        shape: Size,
        wavelet: str = "db4",
        levels: int | None = None,
        *,
        axes: Size | None = None,
        dtype: DTypeLike = np.float64,
    ) -> None:
        super().__init__(shape, axes=axes, dtype=dtype)
        taps, lengths = polyphase_taps(wavelet), [self.dims[axis] for axis in self.axes]
        self._taps = {"d": taps, "f": taps.astype(np.float32)}
        most = max(1, (max(lengths) - 1).bit_length())
        if levels is None:
            shortest = min((length for length in lengths if length > 1), default=1)
            levels = max(1, (shortest // (2 * len(taps) - 1)).bit_length() - 1)
        elif not isinstance(levels, int | np.integer) or not 1 <= levels <= most:
            raise InputError(f"levels must be a whole number from 1 to {most} for shape {self.dims}, not {levels!r}")
        self.wavelet, self.levels = wavelet, int(levels)
        self.shifted_atoms = all(length % 2**self.levels == 0 for length in lengths)
        # The corner that each level splits, finest first, and last the coarsest band.
        self._corners = [
            tuple(slice(-(-length >> level * (axis in self.axes))) for axis, length in enumerate(self.dims))
            for level in range(self.levels + 1)
        ]
        # The kernel splits the last two axes at once. Any other is split by a sparse matrix.
        last = range(len(self.dims))[-2:]
        self._uses_kernel = all(axis in self.axes for axis in last)
        self._matrix_axes = [axis for axis in self.axes if not (self._uses_kernel and axis in last)]

    @property
    def identity(self) -> tuple[object, ...]:
        return *super().identity, self.wavelet, self.levels

    def forward(self, x: Array) -> Array:
        return self._by_frames(self._merged, operand(x, self.dims))

    def adjoint(self, y: Array) -> Array:
        return self._by_frames(self._split, operand(y, self.dims))

    def bands(self) -> Array:
        """Label each coefficient by its sub-band.

        Returns:
            Whole numbers in the image's shape. The coarsest band is 0, and the others follow from coarse to fine.

        Examples:
            >>> import csimaging as cs
            >>> cs.Wavelet(8, "haar", levels=2).bands().tolist()
            [0, 0, 1, 1, 2, 2, 2, 2]
        """
        labels, label = np.zeros(self.dims, np.intp), 0
        for level in reversed(range(self.levels)):
            halves = [
                (low, slice(low.stop, whole.stop)) for whole, low in zip(*self._corners[level : level + 2], strict=True)
            ]
            for band in list(product(*halves))[1:]:
                if labels[band].size:
                    label += 1
                    labels[band] = label
        return labels

    def _by_frames(self, transform: Callable[[Array], Array], x: Array) -> Array:
        """The transform, shared among the threads along the first axis if that is not one of its own."""
        if 0 in self.axes or x.ndim < 3 or threads(x.size) == 1:
            return transform(x)
        return np.concatenate(in_parallel(lambda part: transform(x[part]), slices(len(x), threads(x.size)), x.size))

    def _merged(self, bands: Array) -> Array:
        coef = bands.copy()
        for corner in self._corners[-2:0:-1]:
            coef[corner] = self._level(coef[corner], merging=True)
        return self._level(coef, merging=True)

    def _split(self, image: Array) -> Array:
        coef = self._level(image, merging=False)
        for corner in self._corners[1:-1]:
            coef[corner] = self._level(coef[corner], merging=False)
        return coef

    def _level(self, block: Array, *, merging: bool) -> Array:
        """A new array with the block split into its bands, or with its bands merged."""
        precision = block.dtype.char.lower()
        for axis in self._matrix_axes:
            matrix = _splitting_matrix(self.wavelet, block.shape[axis], precision)
            lines = np.ascontiguousarray(np.moveaxis(block, axis, 0))
            floats = (matrix.T if merging else matrix) @ lines.reshape(len(lines), -1).view(precision)
            block = np.moveaxis(floats.view(block.dtype).reshape(lines.shape), 0, axis)
        # The kernel would be compiled a second time for a read-only array.
        block = np.require(block, requirements=["C", "W"])
        return self._planes(block, (1, *block.shape)[-2:], merging) if self._uses_kernel else block

    def _planes(self, block: Array, plane: Shape, merging: bool) -> Array:
        from csimaging._kernels.wavelet import analyse, synthesise

        (rows, columns), taps, out = plane, self._taps[block.dtype.char.lower()], np.empty_like(block)
        work = np.empty(4 * columns + 2 * len(taps), block.dtype)
        for given, made in zip(block.reshape(-1, rows * columns), out.reshape(-1, rows * columns), strict=True):
            if merging:
                synthesise(made, rows, columns, given, columns, taps, work)
            else:
                analyse(given, rows, columns, made, columns, taps, work)
        return out


@lru_cache(maxsize=64)
def _splitting_matrix(wavelet: str, length: int, precision: str) -> Any:
    """One level along one axis, with the low band first."""
    from scipy.sparse import csr_array

    taps, half = polyphase_taps(wavelet), length // 2
    output, pair, band, sample = np.indices((half, *taps.shape)).reshape(4, -1)
    rows = output + band * (length - half)
    columns = (2 * (output + pair) - len(taps) + 1 + sample) % max(2 * half, 1)
    values = taps[pair, band, sample]
    if length % 2:
        rows, columns, values = np.append(rows, half), np.append(columns, length - 1), np.append(values, 1)
    return csr_array((values.astype(precision), (rows, columns)), (length, length))
