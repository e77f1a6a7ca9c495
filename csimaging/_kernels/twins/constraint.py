"""The step of the bounds' dual variable."""

import numpy as np

from csimaging._typing import Array


def step_bounds(
    fitted: Array, wanted: Array, u: Array, steps: Array, thresholds: Array, relaxation: np.float32
) -> None:
    fitted, wanted, u = (each.view(np.complex64) for each in (fitted, wanted, u))
    ahead = u + steps * (wanted - fitted)
    size = np.maximum(np.abs(ahead), 1e-18)
    move = ahead * (np.maximum(size - thresholds, 0) / size) - u
    fitted[...] = u + 2 * move
    u += relaxation * move
