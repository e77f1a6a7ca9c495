"""Colours, bands or frames under the same patterns, as one problem."""

from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.instruments.prepared import Prepared
from csimaging.operators.balanced import BalancedMap, balance
from csimaging.operators.products import reshaped
from csimaging.operators.stacks import BlockDiagonal


class _Channels(BlockDiagonal):
    """The same patterns for each frame."""

    def hold_out(self, share: float, rng: np.random.Generator) -> Array:
        """The readings that one picture would hold out, in all."""
        return np.tile(self.members[0].hold_out(share, rng).ravel(), len(self.members))


def as_frames(one: Prepared, grid: Grid) -> Prepared:
    """The problem for x on this grid, from that of one picture whose y has a row for each frame."""
    A, y = one.A, one.y
    # Masks of 0 and 1 answer a flat scene overwhelmingly in each frame, and the solver would level only their sum.
    if isinstance(level := balance(A, y[0])[0], BalancedMap):
        A, y = level, np.stack([level.weigh(row) for row in y])
    return replace(one, A=reshaped(_Channels([A] * len(y)), grid.shape), y=y.ravel(), grid=grid)
