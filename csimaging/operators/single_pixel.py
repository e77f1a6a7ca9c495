"""A single-pixel camera: each reading is the scene's total under one binary pattern."""

from collections.abc import Callable
from functools import cached_property
from math import prod, sqrt
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.operators._bit_kernel import GROUP, LANES, spread_readings, sum_lit_pixels
from csimaging.operators._checks import Size, as_shape, float_dtype, generator, operand, share_of
from csimaging.operators.base import LinearMap

MAX_BITS = 2**35
_TILE = 32 * LANES
# Patterns are packed this many pixels at a time, so that no temporary grows with their number.
_CHUNK_PIXELS = 2**22


class SinglePixelMap(LinearMap):
    """yₖ = Σ patterns[k] · x, for patterns of 0 and 1, or of −1 and 1, with shape (reading, row, column).

    The patterns are held as bits. ``signed`` says whether they are ±1.
    """

    def __init__(self, patterns: ArrayLike, *, dtype: DTypeLike = np.float64) -> None:
        values = np.asarray(patterns)
        if values.ndim not in (2, 3) or values.size == 0 or values.dtype.kind not in "biuf":
            raise InputError(
                f"patterns must be real, of shape (reading, row, column), not {values.dtype} {values.shape}"
            )
        signed = bool(values.min() < 0)

        def packed(start: int, stop: int) -> Array:
            chunk = values[start:stop].reshape(stop - start, -1)
            lit = chunk == 1
            if not (lit | (chunk == (-1 if signed else 0))).all():
                raise InputError("patterns must hold only 0 and 1, or only -1 and 1")
            return np.packbits(lit, axis=1, bitorder="little")

        self._store(packed, len(values), as_shape(values.shape[1:]), signed, dtype)

    @classmethod
    def bernoulli(
        cls, shape: Size, *, ratio: float, seed: int = 0, signed: bool = False, dtype: DTypeLike = np.float64
    ) -> Self:
        """ratio × pixels patterns of fair coin flips. A larger ratio adds patterns to those of a smaller one."""
        dims = as_shape(shape)
        pixels, stream = prod(dims), generator(seed).bit_generator

        def packed(start: int, stop: int) -> Array:
            # NumPy keeps a bit generator's raw stream fixed, so a saved seed names the same patterns for ever.
            raw = stream.random_raw((stop - start, -(-pixels // 64))).astype("<u8", copy=False)
            raw[:, -1] &= np.uint64(2**64 - 1 >> (-pixels % 64))
            return raw.view(np.uint8)

        camera = cls.__new__(cls)
        camera._store(packed, share_of(pixels, ratio), dims, bool(signed), dtype)
        return camera

    def _store(
        self, packed: Callable[[int, int], Array], count: int, dims: Shape, signed: bool, dtype: DTypeLike
    ) -> None:
        """Lay out for the kernels the bytes that ``packed(start, stop)`` gives for each run of patterns, in turn."""
        tiles = -(-prod(dims) // _TILE)
        if count * tiles * _TILE > MAX_BITS:
            raise InputError(
                f"{count:,} patterns of shape {dims} are past the limit of {MAX_BITS // 2**33} GiB of bits"
            )
        super().__init__(dims, (count,), float_dtype(dtype))
        self.signed = signed
        self._words = np.zeros((tiles, count + -count % GROUP, LANES), np.uint32)
        self._lit_per_pattern = np.empty(count)
        step = max(1, _CHUNK_PIXELS // (tiles * _TILE))
        for start in range(0, count, step):
            stop = min(start + step, count)
            chunk = packed(start, stop)
            padded = np.zeros((stop - start, tiles * _TILE // 8), np.uint8)
            padded[:, : chunk.shape[1]] = chunk
            self._words[:, start:stop] = padded.view("<u4").reshape(-1, tiles, LANES).swapaxes(0, 1)
            self._lit_per_pattern[start:stop] = np.bitwise_count(padded.view(np.uint64)).sum(axis=1)

    def patterns(self, start: int = 0, stop: int | None = None) -> Array:
        """The patterns ``start:stop``, unpacked as int8."""
        words = np.ascontiguousarray(self._words[:, : self.shape[0]][:, start:stop].swapaxes(0, 1), "<u4")
        packed = words.reshape(len(words), len(self._words) * LANES).view(np.uint8)
        lit = np.unpackbits(packed, axis=1, count=self.shape[1], bitorder="little").view(np.int8)
        return self._entries(lit).reshape(-1, *self.dims)

    def forward(self, x: Array) -> Array:
        return self._apply(self._sum_lit, self._lit_per_pattern, operand(x, self.dims).ravel())

    def adjoint(self, y: Array) -> Array:
        return self._apply(self._spread, self._lit_per_pixel, operand(y, self.dimsd)).reshape(self.dims)

    def columns(self, index: Array) -> Array:
        tile, within = np.divmod(np.asarray(index, np.intp), _TILE)
        lit = self._words[tile, : self.shape[0], within // 32] >> (within % 32).astype(np.uint32)[:, None] & 1
        return self._entries(lit.T.astype(np.result_type(self.dtype, np.float64)))

    def column_norms(self) -> Array:
        return np.full(self.shape[1], sqrt(self.shape[0])) if self.signed else np.sqrt(self._lit_per_pixel)

    def sampling_picture(self) -> Array:
        """The first pattern."""
        return np.atleast_2d(self.patterns(0, 1)[0])

    def _entries(self, lit: Array) -> Array:
        return 2 * lit - 1 if self.signed else lit

    @cached_property
    def _lit_per_pixel(self) -> Array:
        # Exact: single precision holds the count of each batch, and batches are added in double.
        return self._spread(np.ones(self.shape[0], np.float32))

    def _apply(self, product: Callable[[Array], Array], lit_counts: Array, vector: Array) -> Array:
        if vector.dtype.kind == "c":
            real, imaginary = (self._apply(product, lit_counts, part) for part in (vector.real, vector.imag))
            return real + 1j * imaginary
        # The mean's share is added in double precision, or its rounding would drown the detail.
        mean = vector.dtype.type(vector.mean(dtype=np.float64))
        result = product(vector - mean) + float(mean) * lit_counts
        if self.signed:
            result = 2 * result - vector.sum(dtype=np.float64)
        return result.astype(vector.dtype, copy=False)

    def _sum_lit(self, image: Array) -> Array:
        pixels = np.zeros((len(self._words), LANES, 32), image.dtype)
        pixels.reshape(-1)[: len(image)] = image
        readings = np.zeros(self._words.shape[1])
        sum_lit_pixels(self._words, np.ascontiguousarray(pixels.swapaxes(1, 2)), readings)
        return readings[: self.shape[0]]

    def _spread(self, readings: Array) -> Array:
        padded = np.zeros(self._words.shape[1], readings.dtype)
        padded[: len(readings)] = readings
        pixels = np.zeros((len(self._words), 32, LANES))
        spread_readings(self._words, padded, pixels)
        return pixels.swapaxes(1, 2).reshape(-1)[: self.shape[1]]
