"""Complex values that are stored as real and imaginary parts, on an axis of length 2."""

from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.io.labelled import long_axes


def pair_axis(array: Any, fewest_others: int = 2) -> int | None:
    """The axis of a real array that may hold the two parts: the last if it can be, or else the first that can."""
    axes = long_axes(array.shape)
    if array.dtype.kind not in "if" or len(axes) <= fewest_others:
        return None
    return next((axis for axis in (axes[-1], *axes) if array.shape[axis] == 2), None)


class ComplexPairs:
    """The complex array without that axis, read only as it is sliced."""

    def __init__(self, parts: Any, axis: int) -> None:
        self._parts, self._axis = parts, axis
        self.shape = (*parts.shape[:axis], *parts.shape[axis + 1 :])
        self.dtype = np.result_type(parts.dtype, np.complex64)

    def __getitem__(self, key: tuple[int | slice, ...]) -> Array:
        real, imaginary = (self._parts[(*key[: self._axis], part, *key[self._axis :])] for part in (0, 1))
        values = np.array(real, self.dtype)
        values.imag = imaginary
        return values
