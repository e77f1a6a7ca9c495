"""Arrays laid out for kernels that work on sixteen floats at a time."""

from math import prod

import numpy as np
from numpy.typing import DTypeLike

from csimaging._typing import Array, Shape

LANES = 16
_CACHE_LINE = 64


def padded_length(length: int) -> int:
    """The length rounded up to whole vectors."""
    return -(-length // LANES) * LANES


def roomy_zeros(shape: Shape, dtype: DTypeLike) -> Array:
    """Zeros that start a cache line, with room behind them for two vectors."""
    room = np.zeros(prod(shape) + 3 * LANES, dtype)
    start = -room.ctypes.data % _CACHE_LINE // room.itemsize
    return room[start : start + prod(shape)].reshape(shape)
