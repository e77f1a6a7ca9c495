"""A pass of the Walsh-Hadamard transform."""

import numpy as np

from csimaging._typing import Array


def two_bits(values: Array, first: Array, second: Array, third: Array, fourth: Array) -> None:
    pair = np.array([[1, 1], [1, -1]], values.dtype)
    first[:], second[:], third[:], fourth[:] = np.kron(pair, pair) @ values.reshape(-1, 4).T
