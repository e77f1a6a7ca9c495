"""Patterns as files store them: one a row, eight pixels a byte, the first pixel in the lowest bit."""

from math import prod

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.operators.patterns.single_pixel import SinglePixelMap

_PIXELS_AT_ONCE = 2**22


class PackedPatterns(SinglePixelMap):
    """A camera made from stored bits without unpacking them, which would take eight times the memory."""

    def __init__(self, bits: Array, shape: Shape, *, signed: bool) -> None:
        used_in_last_byte = 0xFF >> (-prod(shape) % 8)

        def rows(start: int, stop: int) -> Array:
            chunk = bits[start:stop].copy()
            chunk[:, -1] &= used_in_last_byte
            return chunk

        self._store(rows, len(bits), shape, signed, np.float64)


def pack(camera: SinglePixelMap) -> Array:
    """The camera's patterns as rows of bytes."""
    count, pixels = camera.shape
    bits = np.empty((count, -(-pixels // 8)), np.uint8)
    step = max(1, _PIXELS_AT_ONCE // pixels)
    for start in range(0, count, step):
        lit = camera.patterns(start, start + step).reshape(-1, pixels) > 0
        bits[start : start + step] = np.packbits(lit, axis=1, bitorder="little")
    return bits
