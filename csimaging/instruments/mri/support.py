"""The central part of the field of view that holds the whole object, which is small if readouts are oversampled."""

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.instruments.mri.coils.calibration import gridded_centre, low_resolution
from csimaging.operators.base import LinearMap
from csimaging.operators.convolution import frequency_radius
from csimaging.operators.kspace.non_cartesian import NonCartesianMap

# The coarse picture has this many pixels a side. Nearly any trajectory samples that much of k-space in full.
_COARSE = 40
# The object is what exceeds this share of its peak. Something else is there if the coarse picture exceeds the second
# share of the object's brightness, or the sharp one the third.
_BODY, _FAINT, _ABOVE_STREAKS = 0.15, 0.05, 0.35
_MARGIN, _STEP = 4, 16
# A smaller grid is worth having if the field has this many pixels, and it keeps at most this share of them.
_FEWEST_PIXELS, _MOST_SHARE = 160**2, 0.6


def on_support(A: LinearMap, samples: Array) -> LinearMap:
    """The operator for the central part outside which (coil, point) samples show nothing, or else A itself."""
    assert isinstance(A, NonCartesianMap)
    shape = _occupied_shape(A, samples)
    return A if shape == A.dims else NonCartesianMap(A.trajectory, shape)


def _occupied_shape(A: NonCartesianMap, samples: Array) -> Shape:
    if len(A.dims) != 2 or A.shape[1] < _FEWEST_PIXELS:
        return A.dims
    samples = (samples / (np.abs(samples).max() or 1)).astype(np.complex64)
    if not (block := gridded_centre(samples, A.trajectory, A.dims, _COARSE)).any():
        return A.dims
    coarse = np.linalg.norm(low_resolution(block, A.dims), axis=0)
    body = coarse >= _BODY * coarse.max()
    # Spokes alias into the corners, so only the sharp picture speaks for those.
    occupied = (coarse >= _FAINT * np.median(coarse[body])) & (np.fft.fftshift(frequency_radius(A.dims)) <= 0.5)
    if _holding(occupied := occupied | body) == A.dims:
        return A.dims
    # A small, bright marker is lost in the coarse picture.
    sharp = np.linalg.norm(A.linear_batch(samples), axis=0)
    return _holding(occupied | (sharp >= _ABOVE_STREAKS * np.quantile(sharp[body], 0.9)))


def _holding(occupied: Array) -> Shape:
    """At least half of each side is kept, as a scanner would keep it."""
    reaches = [
        max(np.abs(at - n // 2).max(), n // 4 - _MARGIN)
        for at, n in zip(np.nonzero(occupied), occupied.shape, strict=True)
    ]
    shape = [
        min(-int(-2 * (far + _MARGIN) // _STEP) * _STEP, n) for far, n in zip(reaches, occupied.shape, strict=True)
    ]
    return tuple(shape) if np.prod(shape) <= _MOST_SHARE * occupied.size else occupied.shape
