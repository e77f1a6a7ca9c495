"""The wider grid on which an object that overhangs the detector is solved."""

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.tomography.sinogram_setup import Setup
from csimaging.operators.radon import RadonMap

_WIDENING = 1.5
# The weight of a ray that is only a guess: nothing to a solve, yet back-projection does not leave it out.
_GUESSED = 1e-8


def wider_side(setup: Setup) -> int:
    """The side of the grid. A fan's source must stay outside it."""
    side = max(_WIDENING * setup.bins, 2 * max(setup.centre, setup.bins - setup.centre))
    return max(int(min(side, 1.4 * (setup.source_distance or np.inf))), setup.bins)


def widened(setup: Setup, sinogram: Array) -> tuple[RadonMap, Array, Array]:
    """The map, the sinogram and its weights. The views are continued, so that back-projection meets no cliff."""
    side = wider_side(setup)
    before, after = (max(round(side / 2 - reach), 0) for reach in (setup.centre, setup.bins - setup.centre))
    views = np.hstack([_continued(sinogram[:, ::-1], before)[:, ::-1], sinogram, _continued(sinogram, after)])
    weights = np.ones_like(sinogram) if setup.weights is None else setup.weights
    A = RadonMap((side, side), setup.angles, setup.source_distance, bins=views.shape[1], centre=setup.centre + before)
    return A, views, np.pad(weights, ((0, 0), (before, after)), constant_values=_GUESSED)


def _continued(sinogram: Array, count: int) -> Array:
    """The next bins of each view, as if it ended in a round edge, whose chords' squares fall in a straight line."""
    span = max(sinogram.shape[1] // 16, 2)
    last, earlier = (np.maximum(sinogram[:, [at]], 0) ** 2 for at in (-1, -1 - span))
    fall = np.maximum((earlier - last) / span, last / (count + 1))
    return np.sqrt(np.maximum(last - fall * np.arange(1, count + 1), 0)).astype(sinogram.dtype)
