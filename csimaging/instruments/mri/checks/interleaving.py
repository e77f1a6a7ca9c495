"""Evenly interleaved frames can be pooled for calibration only if they change slowly."""

from collections.abc import Sequence

import numpy as np

from csimaging.instruments.mri.coils.calibration import WIDTH, centre
from csimaging.instruments.mri.coils.maps import is_regular
from csimaging.instruments.mri.coils.planes import is_noisy
from csimaging.instruments.mri.coils.pooling import FrameSamples, change_between_repeats

# A quarter turn of phase between the repeats of a sample gives 1.
_MOST_CHANGE = 0.9


def unsteady(frames: Sequence[FrameSamples]) -> tuple[str, ...]:
    """The warning for Cartesian frames whose pooled k-space holds ghosts that the maps would copy."""
    masks = np.array([frame.sampling.mask for frame in frames])
    middles = masks[:, *centre(masks.shape[1:], (WIDTH, WIDTH))]
    if middles.all(axis=0).any() or not all(map(is_regular, middles)):
        return ()
    if change_between_repeats(frames) < _MOST_CHANGE or is_noisy(np.concatenate([frame.y for frame in frames], axis=1)):
        return ()
    return (
        "the frames interleave evenly spaced lines, and change too fast for coil maps to be found from them together, "
        "so the pictures may be shifted or have ghosts; give --maps",
    )
