"""Calibration data that vary smoothly through a volume.

Maps take up the phase of their calibration data. If each plane had its own, the image that they leave would jump from
plane to plane wherever signal is weak.
"""

from collections.abc import Sequence

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.mri.coils.pooling import FrameSamples

# The weights of a plane and of those 1, 2 and 3 away.
_WEIGHTS = (1.0, 0.8, 0.4, 0.15)
# Planes whose data correlate less than this show different things, unless noise hides the likeness.
_ALIKE = 0.7
# A plane is mostly noise if the mean energy of its samples is within this factor of their median.
_NOISY = 3.0


def blended(planes: Sequence[Sequence[FrameSamples]], place: int) -> list[FrameSamples]:
    """A plane's frames, each averaged with the same frame of the planes nearby that are sampled alike."""
    reach = len(_WEIGHTS) - 1
    own = planes[place]
    totals = [frame.y.copy() for frame in own]
    for direction in (-1, 1):
        last, turn = own, 1 + 0j
        for distance in range(1, reach + 1):
            if not 0 <= place + direction * distance < len(planes):
                break
            other = planes[place + direction * distance]
            if not all(map(_are_sampled_alike, own, other)):
                break
            before, after = _flat(last), _flat(other)
            likeness = complex(np.vdot(after, before))
            if abs(likeness) < _ALIKE and not (is_noisy(before) or is_noisy(after)):
                break
            # An echo off the centre of the readout turns the phase from each plane to the next.
            last, turn = other, turn * complex(np.exp(1j * np.angle(likeness)))
            for total, frame in zip(totals, other, strict=True):
                total += _WEIGHTS[distance] * turn * frame.y
    return [FrameSamples(frame.sampling, total) for frame, total in zip(own, totals, strict=True)]


def _are_sampled_alike(first: FrameSamples, second: FrameSamples) -> bool:
    name = "mask" if first.sampling.on_grid() else "trajectory"
    return np.array_equal(getattr(first.sampling, name), getattr(second.sampling, name))


def _flat(plane: Sequence[FrameSamples]) -> Array:
    """All of a plane's samples, with unit norm."""
    samples = np.concatenate([frame.y.ravel() for frame in plane]).astype(np.complex128)
    return samples / (np.linalg.norm(samples) or 1)


def is_noisy(samples: Array) -> bool:
    """Whether samples of k-space lack the peak that signal has."""
    energy = np.abs(samples) ** 2
    return bool(energy.mean() <= _NOISY * np.median(energy))
