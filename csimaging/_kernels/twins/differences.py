"""Total variation of a complex series or volume."""

import numpy as np

from csimaging._kernels.frames import DUAL_NORM, MODULI
from csimaging._typing import Array


def sweep_differences(action: int, image: Array, out: Array, state: Array, gains: Array, weights: Array, is_joint: bool,
                      room: Array, step: float, relaxation: float) -> float:  # fmt: skip
    x = image.view(np.complex64)
    values = np.stack([gain * (np.roll(x, -1, axis) - x) for axis, gain in enumerate(gains)])
    if action != MODULI:
        old = np.moveaxis(state.view(np.complex64), 2, 0)[..., : x.shape[2]]
        values = old + np.float32(step) * values
    squares = np.abs(values) ** 2
    moduli = np.sqrt([squares.sum(axis=0)] * 3 if is_joint else [squares[0], *[squares[1:].sum(axis=0)] * 2])
    limits = weights[[0, 1, 1], None, None, None]
    if action == MODULI:
        return float(np.sum((limits * moduli)[int(is_joint) : 2], dtype=np.float64))
    if action == DUAL_NORM:
        return float((moduli / limits).max())
    values *= limits / np.maximum(moduli, limits)
    for axis, (gain, band) in enumerate(zip(gains, 2 * values - old, strict=True)):
        out.view(np.complex64)[...] += gain * (np.roll(band, 1, axis) - band)
    old += np.float32(relaxation) * (values - old)
    return 0.0
