"""A single-pixel camera that shows Hadamard patterns, on the fast transform."""

from functools import cached_property
from math import prod, sqrt
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from csimaging._kernels.hadamard import transform
from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.operators._checks import Size, as_shape, float_dtype, generator, operand
from csimaging.operators.base import LinearMap
from csimaging.operators.patterns.pattern_map import PatternMap, count_of, held_out_of_fine

ORDERS = ("natural", "sequency", "coarse-first", "cake-cutting", "scrambled")


class HadamardMap(PatternMap):
    """yₖ = Σ patterns[k] · x, where a pattern is a row h of Sylvester's matrix if ``signed``, and else (1 + h)/2.

    ``count`` or ``ratio`` keeps the first patterns of an ``order``; every order starts with the all-on pattern.

    - natural: the rows of ``scipy.linalg.hadamard``.
    - sequency: row k has k sign changes, read as one long line. A partial scan resolves one axis before the other.
    - coarse-first: lowest sequencies along both axes first. This is the order for a partial scan.
    - cake-cutting: fewest connected regions first, ties in natural order.
    - scrambled: pixels and rows shuffled by ``seed``. It alone takes sides that are not powers of two.

    A row fills the picture row by row or, with ``column_major``, column by column as MATLAB's reshape does.
    """

    def __init__(
        self,
        shape: Size,
        order: str = "natural",
        *,
        count: int | None = None,
        ratio: float | None = None,
        seed: int = 0,
        signed: bool = False,
        column_major: bool = False,
        dtype: DTypeLike = np.float64,
    ) -> None:
        dims = as_shape(shape, square=True)
        pixels, length = prod(dims), _padded(prod(dims))
        if order not in ORDERS:
            raise InputError(f"the Hadamard order must be one of {', '.join(ORDERS)}, not {order!r}")
        if order != "scrambled" and length != pixels:
            raise InputError(f"the {order} order needs sides that are powers of two, not {dims}; scrambled takes any")
        count = count_of(count, ratio, pixels, length)
        places = None
        if order == "scrambled":
            stream = generator(seed).bit_generator
            places = _shuffled(length, stream)[:pixels]
            rows = np.append(0, 1 + _shuffled(length - 1, stream))
        elif column_major and len(dims) == 2:
            across, down = np.divmod(_ordered_rows(dims[::-1], order), dims[0])
            rows = down * dims[1] + across
        else:
            rows = _ordered_rows(dims, order)
        self._store(dims, rows[:count].copy(), places, bool(signed), dtype)

    def _store(self, dims: Shape, rows: Array, places: Array | None, signed: bool, dtype: DTypeLike) -> None:
        """``rows`` and ``places`` are the row of Sylvester's matrix for each pattern, and its column for each pixel."""
        super().__init__(dims, (len(rows),), float_dtype(dtype))
        self.signed, self._rows, self._places, self._length = signed, rows, places, _padded(prod(dims))

    def forward(self, x: Array) -> Array:
        spectrum = self._analyse(x)
        return spectrum[self._rows] if self.signed else (spectrum[self._rows] + spectrum[0]) / 2

    def adjoint(self, y: Array) -> Array:
        y = operand(y, self.dimsd)
        spectrum = np.zeros(self._length, y.dtype)
        spectrum[self._rows] = y if self.signed else y / 2
        if not self.signed:
            spectrum[0] += y.sum() / 2
        return self._synthesise(spectrum)

    def normal(self, x: Array) -> Array:
        spectrum = self._analyse(x)
        if not self.signed:
            spectrum += spectrum[0]
            spectrum /= 4
        spectrum *= self._shown
        if not self.signed:
            spectrum[0] += spectrum.sum()
        return self._synthesise(spectrum)

    def columns(self, index: Array) -> Array:
        pixels = np.asarray(index, np.intp)
        entries = self._entries(pixels if self._places is None else self._places[pixels], self._rows)
        return entries.T.astype(np.result_type(self.dtype, np.float64))

    def column_norms(self) -> Array:
        if self.signed:
            return np.full(self.shape[1], sqrt(self.shape[0]))
        return np.sqrt(self.adjoint(np.ones(self.dimsd))).ravel()

    def data_consistent(self, x: Array, y: Array) -> Array | None:
        if self._length != self.shape[1] or not (self.signed or self._shown[0]):
            return None
        misfit = y - self.forward(x)
        spectrum = np.zeros(self._length, misfit.dtype)
        spectrum[self._rows] = misfit if self.signed else 2 * misfit - misfit[self._rows.argmin()]
        return x + self._synthesise(spectrum) / self._length

    def hold_out(self, share: float, rng: "np.random.Generator") -> Array:
        fineness = _fineness(self.dims)[self._rows] if self._places is None else self._rows != 0
        return held_out_of_fine(fineness, share, rng)

    def without(self, held: Array) -> LinearMap:
        return self.take(~held)

    @cached_property
    def _shown(self) -> Array:
        shown = np.zeros(self._length, bool)
        shown[self._rows] = True
        return shown

    def _patterns_at(self, index: Array) -> Array:
        places = np.arange(self._length) if self._places is None else self._places
        return self._entries(self._rows[index], places).reshape(-1, *self.dims)

    def _subset(self, index: Array, signed: bool) -> Self:
        subset = type(self).__new__(type(self))
        subset._store(self.dims, self._rows[index], self._places, signed, self.dtype)
        return subset

    def _entries(self, rows: Array, columns: Array) -> Array:
        odd = (np.bitwise_count(rows.astype(np.uint32)[:, None] & columns.astype(np.uint32)) & 1).view(np.int8)
        return 1 - 2 * odd if self.signed else 1 - odd

    def _analyse(self, x: Array) -> Array:
        x = operand(x, self.dims)
        if self._places is None:
            return transform(x.flatten())
        placed = np.zeros(self._length, x.dtype)
        placed[self._places] = x.ravel()
        return transform(placed)

    def _synthesise(self, spectrum: Array) -> Array:
        placed = transform(spectrum)
        return (placed if self._places is None else placed[self._places]).reshape(self.dims)


def walsh_rows(shape: Shape) -> Array:
    """The row of Sylvester's matrix for each pattern, indexed by its sign changes down and across."""
    down, across = (np.argsort(_sign_changes(side)) for side in shape)
    return down[:, None] * shape[1] + across


def _padded(pixels: int) -> int:
    return 1 << (pixels - 1).bit_length()


def _shuffled(length: int, stream: "np.random.BitGenerator") -> Array:
    """A permutation from the raw stream, which NumPy keeps fixed, so a seed names the same patterns for ever."""
    return np.argsort(stream.random_raw(length), kind="stable")


def _sign_changes(length: int) -> Array:
    """The sequency of each row of Sylvester's matrix."""
    changes = np.zeros(1, np.int64)
    while len(changes) < length:
        # Rows double to (h, h) and (h, −h). The seam adds a change to the first if h ends on −1, else to the second.
        ends_low = changes & 1
        changes = np.concatenate([2 * changes + ends_low, 2 * changes + 1 - ends_low])
    return changes


def _fineness(dims: Shape) -> Array:
    """Each row's squared sign changes per pixel, summed over the axes and scaled to whole numbers."""
    height, width = (1, *dims)[-2:]
    return np.add.outer((_sign_changes(height) * width) ** 2, (_sign_changes(width) * height) ** 2).ravel()


def _ordered_rows(dims: Shape, order: str) -> Array:
    if order == "natural":
        return np.arange(prod(dims))
    if order == "sequency":
        return np.argsort(_sign_changes(prod(dims)))
    if order == "coarse-first":
        return np.argsort(_fineness(dims), kind="stable")
    height, width = (1, *dims)[-2:]
    regions = np.outer(_sign_changes(height) + 1, _sign_changes(width) + 1)
    return np.argsort(regions.ravel(), kind="stable")
