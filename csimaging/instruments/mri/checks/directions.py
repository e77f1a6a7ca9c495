"""Which way readouts ran, as the pictures and projections of a bare array show it."""

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.instruments.mri.checks.centres import AXES
from csimaging.instruments.mri.coils.calibration import centre, low_resolution

# A mirror image must leave at most this share of the difference, and that difference must be of some size.
_MIRRORED, _LEAST_DIFFERENCE = 0.25, 1e-3
_WIDTH = 32


def reversed_echo(first: Acquisition, second: Acquisition) -> str | None:
    """The warning if the second of two Cartesian echoes shows the mirror image of the first."""
    assert first.mask is not None and second.mask is not None
    block, pictures = centre(first.shape, (_WIDTH, _WIDTH)), []
    for echo in (first, second):
        kspace = np.zeros((echo.channels, *echo.shape), complex)
        kspace[:, echo.mask] = echo.measurements / (np.abs(echo.measurements).max() or 1)
        shared = (kspace * first.mask * second.mask)[:, *block]
        pictures.append(np.linalg.norm(low_resolution(shared, (2 * _WIDTH, 2 * _WIDTH)), axis=0))
    straight = _difference(*pictures)
    for axis, name in enumerate(AXES[::-1]):
        if straight > _LEAST_DIFFERENCE and _difference(pictures[0], _mirror(pictures[1], axis)) < _MIRRORED * straight:
            return (
                f"this echo is the mirror image of the one before, as when bipolar echoes are read in both directions; "
                f"reverse the {name} of every other echo first"
            )
    return None


def go_full_circle(spokes: Array) -> bool:
    """Whether evenly turned (coil, spoke, sample) spokes span 360°, so that the second half opposes the first."""
    # A gradient delay changes only the phase of a projection.
    projections = np.linalg.norm(np.fft.fftshift(np.fft.ifft(spokes / (np.abs(spokes).max() or 1)), -1), axis=0)
    half = len(projections) // 2
    if half < 4:
        return False
    # With an odd number, a spoke's opposite lies between two others.
    first, second = projections[:half], (projections[half : 2 * half] + projections[-half:]) / 2
    otherwise = min(_difference(first, second), _difference(first, _mirror(first, 1)))
    return otherwise > _LEAST_DIFFERENCE and _difference(first, _mirror(second, 1)) < _MIRRORED * otherwise


def _mirror(values: Array, axis: int) -> Array:
    """About the pixel at ``n // 2``."""
    return np.roll(np.flip(values, axis), 1 - values.shape[axis] % 2, axis)


def _difference(first: Array, second: Array) -> float:
    """The share of one's energy that no multiple of the other explains."""
    return 1 - float(np.vdot(first, second) ** 2 / ((np.vdot(first, first) * np.vdot(second, second)) or np.inf))
