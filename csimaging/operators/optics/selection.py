"""Some of a picture's pixels, as a sparse scan measures them."""

import numpy as np
from numpy.typing import ArrayLike

from csimaging._typing import Array
from csimaging.operators._checks import as_mask, operand
from csimaging.operators.base import LinearMap
from csimaging.operators.margins import inside, widened


class SelectionMap(LinearMap):
    """y = x[mask]."""

    def __init__(self, mask: ArrayLike) -> None:
        self.mask = as_mask(mask)
        self._places = np.flatnonzero(self.mask)
        super().__init__(self.mask.shape, self._places.shape, np.float64)

    def forward(self, x: Array) -> Array:
        return operand(x, self.dims).take(self._places)

    def adjoint(self, y: Array) -> Array:
        y = operand(y, self.dimsd)
        x = np.zeros(self.shape[1], y.dtype)
        x[self._places] = y
        return x.reshape(self.dims)

    def normal(self, x: Array) -> Array:
        return operand(x, self.dims) * self.mask

    def column_norms(self) -> Array:
        return self.mask.ravel().astype(float)

    def linear_image(self, y: Array) -> Array:
        return self.adjoint(y)

    def without(self, held: Array) -> "SelectionMap":
        return SelectionMap(self.adjoint(1.0 * ~held))

    def with_margin(self) -> "SelectionMap":
        mask = np.zeros(widened(self.dims, range(len(self.dims))[-2:]), bool)
        mask[inside(mask.shape, self.dims)] = self.mask
        return SelectionMap(mask)

    def sampling_picture(self) -> Array:
        return self.mask.reshape(-1, *(1, *self.dims)[-2:])[0]
