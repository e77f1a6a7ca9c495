"""Products with a matrix of bits, compiled into vector adds under a mask.

The bits are uint32 words of shape (tile, reading, LANES), with the readings padded to a multiple of GROUP. Pixels have
shape (tile, 32, LANES): bit b of the word in lane w belongs to pixel [b, w]. So neighbouring lanes read neighbouring
floats, one tile of pixels stays in the first-level cache, and the bits stream past it in order.
"""

import numpy as np

from csimaging._jit import inlined, kernel
from csimaging._typing import Array

LANES = 64
GROUP = 8
# Sums run in the argument's precision over this many readings, or over one tile, and go on in double precision.
_BATCH = 64 * GROUP


@inlined
def _where(word: np.uint32, bit: np.uint32, total: float, value: float) -> float:
    return total + value if np.uint32(word & bit) else total


@kernel
def sum_lit_pixels(words: Array, pixels: Array, readings: Array) -> None:
    """readings += B pixels."""
    zero = pixels.dtype.type(0)
    for tile in range(len(words)):
        bits, values = words[tile].reshape(-1), pixels[tile].reshape(-1)
        for group in range(words.shape[1] // 4):
            start = np.uintp(group * 4 * LANES)
            sum0 = sum1 = sum2 = sum3 = zero
            for lane in range(LANES):
                at = start + np.uintp(lane)
                word0, word1 = bits[at], bits[at + np.uintp(LANES)]
                word2, word3 = bits[at + np.uintp(2 * LANES)], bits[at + np.uintp(3 * LANES)]
                for place in range(32):
                    bit, value = np.uint32(1 << place), values[place * LANES + lane]
                    sum0, sum1 = _where(word0, bit, sum0, value), _where(word1, bit, sum1, value)
                    sum2, sum3 = _where(word2, bit, sum2, value), _where(word3, bit, sum3, value)
            readings[4 * group] += sum0
            readings[4 * group + 1] += sum1
            readings[4 * group + 2] += sum2
            readings[4 * group + 3] += sum3


@kernel
def spread_readings(words: Array, readings: Array, pixels: Array) -> None:
    """pixels += Bᵀ readings."""
    partial = np.empty(32 * LANES, readings.dtype)
    for tile in range(len(words)):
        bits, totals = words[tile].reshape(-1), pixels[tile].reshape(-1)
        for batch in range(0, len(readings), _BATCH):
            partial[:] = 0
            for first in range(batch, min(batch + _BATCH, len(readings)), GROUP):
                for place in range(32):
                    bit = np.uint32(1 << place)
                    for lane in range(LANES):
                        total = partial[place * LANES + lane]
                        for offset in range(GROUP):
                            word = bits[np.uintp((first + offset) * LANES + lane)]
                            total = _where(word, bit, total, readings[np.uintp(first + offset)])
                        partial[place * LANES + lane] = total
            for pixel in range(32 * LANES):
                totals[pixel] += partial[pixel]
