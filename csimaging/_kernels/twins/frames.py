"""A pass of a periodic filter bank."""

import numpy as np

from csimaging._kernels.frames import DUAL_NORM, MODULI, TAPS
from csimaging._typing import Array


def sweep(action: int, image: Array, out: Array, state: Array, weights: Array, filters: Array, channels: Array,
          starts: Array, room: Array, step: float, relaxation: float) -> float:  # fmt: skip
    columns = image.shape[1]
    weights = weights[..., :columns]
    bands = [
        _filter(_filter(image[..., plane], filters[down], 0), filters[across], 1) for plane, down, across in channels
    ]
    values = np.stack(bands, axis=1)
    if action != MODULI:
        values = state[..., :columns] + step * values
    moduli = np.sqrt(np.add.reduceat(values**2, starts[:-1], axis=1))
    if action == MODULI:
        if len(state):
            state[..., :columns] = moduli
        return float(np.sum(weights * moduli, dtype=np.float64))
    if action == DUAL_NORM:
        return float(np.divide(moduli, weights, out=np.zeros_like(moduli), where=weights > 0).max())
    shrink = np.divide(weights, moduli, out=np.ones_like(moduli), where=moduli > weights)
    projected, old = values * shrink.repeat(np.diff(starts), axis=1), state[..., :columns]
    out[...] = 0
    for band, (plane, down, across) in zip((2 * projected - old).swapaxes(0, 1), channels, strict=True):
        out[..., plane] += _filter(_filter(band, filters[down], 0, adjoint=True), filters[across], 1, adjoint=True)
    old += relaxation * (projected - old)
    return 0.0


def _filter(plane: Array, taps: Array, axis: int, *, adjoint: bool = False) -> Array:
    total = np.zeros_like(plane)
    for lag in np.flatnonzero(taps[:TAPS]):
        total += taps[lag] * np.roll(plane, lag if adjoint else -lag, axis)
    return total
