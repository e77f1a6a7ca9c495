"""The fast Walsh-Hadamard transform.

Each pass transforms the index's lowest bits and rotates them to the top. All passes then have the same long,
regular loop, which vectorises where the usual butterflies of stride 1, 2 and 4 do not.
"""

import numpy as np

from csimaging._kernels.jit import lean_kernel
from csimaging._typing import Array


def transform(values: Array) -> Array:
    """Hv in Sylvester's order, for a contiguous vector whose length is a power of two. It overwrites the vector."""
    if values.dtype.kind == "c":
        return transform(values.real.copy()) + 1j * transform(values.imag.copy())
    spare = np.empty_like(values)
    bits = len(values).bit_length() - 1
    for _ in range(bits // 2):
        two_bits(values, *spare.reshape(4, -1))
        values, spare = spare, values
    if bits % 2:
        return np.concatenate([values[::2] + values[1::2], values[::2] - values[1::2]])
    return values


@lean_kernel
def two_bits(values: Array, first: Array, second: Array, third: Array, fourth: Array) -> None:
    for i in range(len(first)):
        a, b, c, d = values[4 * i], values[4 * i + 1], values[4 * i + 2], values[4 * i + 3]
        first[i] = (a + b) + (c + d)
        second[i] = (a - b) + (c - d)
        third[i] = (a + b) - (c + d)
        fourth[i] = (a - b) - (c - d)
