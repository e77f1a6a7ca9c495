"""Red, green and blue, as the frames of one problem."""

from dataclasses import replace

import numpy as np

from csimaging.data.grid import COLOUR, Grid
from csimaging.instruments.camera.frames import as_frames
from csimaging.instruments.prepared import Prepared

# Brightness and two colour differences. The last two are far smoother than red, green or blue, and as the rows are
# orthonormal all three have the same noise.
OPPONENTS = np.array([[1, 1, 1], [1, 0, -1], [1, -2, 1]]) / np.sqrt([[3], [2], [6]])


def in_colour(grey: Prepared, *, as_opponents: bool) -> Prepared:
    """The problem for x as (colour, row, column), from one whose y has a row each for red, green and blue."""
    mixing = OPPONENTS if as_opponents else np.eye(3)
    mixed = replace(grey, y=(mixing @ grey.y).astype(grey.y.dtype))
    return replace(as_frames(mixed, Grid({COLOUR: 3, **Grid.of(grey.A.dims).axes})), colours=mixing)
