"""A camera that measures each block of the scene with the same patterns."""

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.operators._checks import operand
from csimaging.operators.base import LinearMap


class BlockMap(LinearMap):
    """The readings (block, reading), flat, of ``masks`` (reading, row, column) laid on each block.

    ``places`` is (block, 2): each block's row and column in a ``grid`` of blocks, which they need not fill.
    """

    def __init__(self, masks: Array, places: Array, grid: Shape) -> None:
        count, height, width = masks.shape
        super().__init__((grid[0] * height, grid[1] * width), (len(places) * count,), np.float64)
        self.masks, self.places, self.grid = masks, places, grid
        self._matrix = masks.reshape(count, -1).astype(np.float64)
        self._single = self._matrix.astype(np.float32)

    def forward(self, x: Array) -> Array:
        x = operand(x, self.dims)
        blocks = self._tiles(x)[*self.places.T].reshape(len(self.places), -1)
        return (blocks @ self._matrix_for(x).T).ravel()

    def adjoint(self, y: Array) -> Array:
        y = operand(y, self.dimsd)
        return self._picture(y.reshape(len(self.places), -1) @ self._matrix_for(y))

    def column_norms(self) -> Array:
        return self._picture(np.tile(np.linalg.norm(self._matrix, axis=0), (len(self.places), 1))).ravel()

    def sampling_picture(self) -> Array:
        """The middle pattern on every block."""
        return self._picture(np.tile(self._matrix[len(self._matrix) // 2], (len(self.places), 1)))

    def _matrix_for(self, values: Array) -> Array:
        return self._single if values.real.dtype == np.float32 else self._matrix

    def _tiles(self, x: Array) -> Array:
        """A view as (block row, block column, row, column)."""
        return x.reshape(self.grid[0], self.masks.shape[1], self.grid[1], -1).swapaxes(1, 2)

    def _picture(self, blocks: Array) -> Array:
        x = np.zeros(self.dims, blocks.dtype)
        self._tiles(x)[*self.places.T] = blocks.reshape(-1, *self.masks.shape[1:])
        return x
