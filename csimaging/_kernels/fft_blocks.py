"""The layout of the blocks that the compiled FFT transforms, and the order in which it leaves their frequencies."""

import numpy as np

from csimaging._typing import Array

LANES = 8
# The floats in a row of a block.
WIDTH = 2 * LANES
RADICES = (8, 4, 2, 3, 5, 7)


def frequency_order(stages: Array) -> Array:
    """The frequency that ends at each place, after stages of (groups, stride, radix)."""
    order = np.zeros(1, np.intp)
    for groups, _, radix in stages:
        order = (order[:, None] + groups * np.arange(radix)).ravel()
    return order
