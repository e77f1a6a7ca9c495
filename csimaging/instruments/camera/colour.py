"""Red, green and blue, as the frames of one problem."""

from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import COLOUR, Grid
from csimaging.instruments.prepared import Prepared
from csimaging.operators.balanced import BalancedMap, balance
from csimaging.operators.stacks import BlockDiagonal

# Brightness and two colour differences. The last two are far smoother than red, green or blue, and as the rows are
# orthonormal all three have the same noise.
_OPPONENTS = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


class _Channels(BlockDiagonal):
    """The same patterns for each colour."""

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        """The readings that a grey picture would hold out, in all three."""
        return np.tile(self.members[0].hold_out(share, rng).ravel(), len(self.members))


def in_colour(grey: Prepared, *, as_opponents: bool) -> Prepared:
    """The problem for x as (colour, row, column), from one whose y has a row each for red, green and blue."""
    mixing = _OPPONENTS if as_opponents else np.eye(3)
    A, y = grey.A, (mixing @ grey.y).astype(grey.y.dtype)
    # Masks of 0 and 1 answer a flat scene overwhelmingly in each colour, and the solver would level only their sum.
    if isinstance(level := balance(A, y[0])[0], BalancedMap):
        A, y = level, np.stack([level.weigh(row) for row in y])
    return replace(
        grey,
        A=_Channels([A] * 3),
        y=y.ravel(),
        grid=Grid({COLOUR: 3, **Grid.of(grey.A.dims).axes}),
        colours=mixing,
    )
