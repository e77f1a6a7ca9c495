"""Dart throwing on a grid, compiled."""

import numpy as np

from csimaging._kernels.jit import kernel_with_twin
from csimaging._typing import Array


@kernel_with_twin
def throw_darts(order: Array, spacing: Array) -> Array:
    """Visit flat indices in order, and keep each that is not within ``spacing`` of one kept before."""
    rows, columns = spacing.shape
    covered = np.zeros((rows, columns), np.bool_)
    kept, count = np.empty_like(order), 0
    for index in order:
        row, column = index // columns, index % columns
        if covered[row, column]:
            continue
        kept[count] = index
        count += 1
        radius = spacing[row, column]
        reach = int(radius)
        for near_row in range(max(row - reach, 0), min(row + reach + 1, rows)):
            for near_column in range(max(column - reach, 0), min(column + reach + 1, columns)):
                if (near_row - row) ** 2 + (near_column - column) ** 2 < radius * radius:
                    covered[near_row, near_column] = True
    return kept[:count]
