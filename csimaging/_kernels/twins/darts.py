"""Dart throwing on a grid."""

import numpy as np

from csimaging._typing import Array


def throw_darts(order: Array, spacing: Array) -> Array:
    rows, columns = np.indices(spacing.shape).reshape(2, -1)
    covered, kept = np.zeros(spacing.size, bool), []
    for index in order:
        if not covered[index]:
            kept.append(index)
            covered |= (rows - rows[index]) ** 2 + (columns - columns[index]) ** 2 < spacing.flat[index] ** 2
    return np.array(kept, order.dtype)
