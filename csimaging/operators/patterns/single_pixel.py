"""A single-pixel camera: each reading is the scene's total under one binary pattern."""

from collections.abc import Callable
from functools import cached_property
from math import prod, sqrt
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from csimaging._kernels.bits import BLOCK, empty_words, multiply, transposed
from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.operators._checks import Size, as_shape, float_dtype, generator, operand
from csimaging.operators.base import LinearMap
from csimaging.operators.patterns.pattern_map import PatternMap, count_of, held_out_of_stored, pair_layouts

MAX_BITS = 2**34
# Patterns are packed this many pixels at a time, so that no temporary grows with their number.
_CHUNK_PIXELS = 2**22


class SinglePixelMap(PatternMap):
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
        cls,
        shape: Size,
        *,
        ratio: float | None = None,
        count: int | None = None,
        seed: int = 0,
        signed: bool = False,
        dtype: DTypeLike = np.float64,
    ) -> Self:
        """Draw patterns of fair coin flips. With the same seed, a longer run starts with a shorter one.

        Args:
            shape: The scene's (rows, columns). A lone number is a 1-D length.
            ratio: Patterns per pixel, above 0 and at most 1.
            count: The number of patterns, in place of ``ratio``. With neither, there is one for each pixel.
            seed: Seeds the patterns.
            signed: Whether the patterns are −1 and 1, rather than 0 and 1.
            dtype: The type that the operator declares to PyLops. A result always has the precision of its argument.

        Returns:
            The operator of those patterns.

        Examples:
            >>> import csimaging as cs
            >>> A = cs.SinglePixel.bernoulli((16, 16), ratio=0.25)
            >>> A.dims, A.dimsd
            ((16, 16), (64,))
        """
        dims = as_shape(shape)
        pixels, stream = prod(dims), generator(seed).bit_generator

        def packed(start: int, stop: int) -> Array:
            # NumPy keeps a bit generator's raw stream fixed, so a saved seed names the same patterns for ever.
            raw = stream.random_raw((stop - start, -(-pixels // 64))).astype("<u8", copy=False)
            raw[:, -1] &= np.uint64(2**64 - 1 >> (-pixels % 64))
            return raw.view(np.uint8)

        count = count_of(count, ratio, pixels, pixels if count is None else MAX_BITS)
        camera = cls.__new__(cls)
        camera._store(packed, count, dims, bool(signed), dtype)
        return camera

    def _store(
        self, packed: Callable[[int, int], Array], count: int, dims: Shape, signed: bool, dtype: DTypeLike
    ) -> None:
        """Lay out for the kernels the bytes that ``packed(start, stop)`` gives for each run of patterns, in turn."""
        if count * prod(dims) > MAX_BITS:
            raise InputError(f"{count:,} patterns of shape {dims} are past the limit of {MAX_BITS:,} pattern pixels")
        super().__init__(dims, (count,), float_dtype(dtype))
        self.signed = signed
        self._by_pattern = empty_words(*self.shape)
        width = self._by_pattern.shape[1]
        step = max(1, _CHUNK_PIXELS // (32 * width * BLOCK))
        for first in range(0, len(self._by_pattern), step):
            blocks = self._by_pattern[first : first + step]
            chunk = packed(first * BLOCK, min((first + step) * BLOCK, count))
            padded = np.zeros((len(blocks) * BLOCK, 4 * width), np.uint8)
            padded[: len(chunk), : chunk.shape[1]] = chunk
            blocks[...] = padded.view("<u4").reshape(-1, BLOCK, width).swapaxes(1, 2)

    def complementary_pairs(self) -> tuple[LinearMap, Array, Array] | None:
        if self.signed:
            return None
        for a, b in pair_layouts(self.shape[0]):
            differing = (np.bitwise_count(self._bytes(i) ^ self._bytes(j)).sum() for i, j in zip(a, b, strict=True))
            if all(pixels == self.shape[1] for pixels in differing):
                return self._subset(a, signed=True), a, b
        return None

    def forward(self, x: Array) -> Array:
        return self._apply(self._by_pattern, self._lit_per_pattern, operand(x, self.dims).ravel())

    def adjoint(self, y: Array) -> Array:
        return self._apply(self._by_pixel, self._lit_per_pixel, operand(y, self.dimsd)).reshape(self.dims)

    def columns(self, index: Array) -> Array:
        entries = self._unpack(self._by_pixel, np.asarray(index, np.intp), self.shape[0])
        return entries.T.astype(np.result_type(self.dtype, np.float64))

    def column_norms(self) -> Array:
        return np.full(self.shape[1], sqrt(self.shape[0])) if self.signed else np.sqrt(self._lit_per_pixel)

    def hold_out(self, share: float, rng: "np.random.Generator") -> Array:
        return held_out_of_stored(self._roughness, self.shape[1], share, rng)

    def sampling_picture(self) -> Array:
        """The first pattern."""
        return np.atleast_2d(self.patterns(0, 1)[0])

    @cached_property
    def _by_pixel(self) -> Array:
        """The kernel is fast along rows only, so the adjoint has a transposed copy of the bits."""
        return transposed(self._by_pattern)

    @cached_property
    def _lit_per_pattern(self) -> Array:
        return _count_by_row(self._by_pattern)[: self.shape[0]]

    @cached_property
    def _lit_per_pixel(self) -> Array:
        return _count_by_row(self._by_pixel)[: self.shape[1]]

    @cached_property
    def _roughness(self) -> Array:
        """Counted on each pattern as one long integer, which is many times faster than unpacking it."""
        pixels, width = self.shape[1], self.dims[-1]
        has_right = _as_integer(np.packbits(np.arange(1, pixels + 1) % width > 0, bitorder="little"))
        has_below = (1 << pixels - width) - 1
        changes = np.empty(self.shape[0])
        for index in range(len(changes)):
            bits = _as_integer(self._bytes(np.array([index])))
            changes[index] = ((bits ^ bits >> 1) & has_right).bit_count() + (
                (bits ^ bits >> width) & has_below
            ).bit_count()
        lit = self._lit_per_pattern / pixels
        by_chance = 2 * lit * (1 - lit) * (has_right.bit_count() + has_below.bit_count())
        return changes / np.where(by_chance > 0, by_chance, 1)

    def _patterns_at(self, index: Array) -> Array:
        return self._unpack(self._by_pattern, index, self.shape[1]).reshape(-1, *self.dims)

    def _subset(self, index: Array, signed: bool) -> Self:
        subset = type(self).__new__(type(self))
        subset._store(lambda start, stop: self._bytes(index[start:stop]), len(index), self.dims, signed, self.dtype)
        return subset

    def _bytes(self, index: Array) -> Array:
        return np.ascontiguousarray(self._by_pattern[index // BLOCK, :, index % BLOCK], "<u4").view(np.uint8)

    def _unpack(self, words: Array, rows: Array, length: int) -> Array:
        packed = np.ascontiguousarray(words[rows // BLOCK, :, rows % BLOCK], "<u4").view(np.uint8)
        lit = np.unpackbits(packed, axis=1, count=length, bitorder="little").view(np.int8)
        return 2 * lit - 1 if self.signed else lit

    def _apply(self, words: Array, lit_counts: Array, vector: Array) -> Array:
        if vector.dtype.kind == "c":
            real, imaginary = (self._apply(words, lit_counts, part) for part in (vector.real, vector.imag))
            return real + 1j * imaginary
        # The mean's share is added in double precision, or its rounding would drown the detail.
        mean = vector.dtype.type(vector.mean(dtype=np.float64))
        detail = vector - mean
        result = multiply(words, detail)[: len(lit_counts)]
        if self.signed:
            result, lit_counts = 2 * result - detail.sum(dtype=np.float64), 2 * lit_counts - len(vector)
        return (result + float(mean) * lit_counts).astype(vector.dtype, copy=False)


def _as_integer(packed: Array) -> int:
    return int.from_bytes(packed.tobytes(), "little")


def _count_by_row(words: Array) -> Array:
    return np.concatenate([np.bitwise_count(block).sum(axis=0, dtype=np.uint32) for block in words], dtype=np.float64)
