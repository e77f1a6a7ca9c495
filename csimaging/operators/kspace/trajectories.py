"""Paths through k-space for ``NonCartesian``, as (readout, sample, 2) in cycles per pixel.

Coordinates are in the image's axis order, and angles run from its first axis towards its second.
"""

from math import isfinite, pi, sqrt
from numbers import Integral, Real

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators._checks import MAX_PIXELS

__all__ = ["golden_angle", "radial", "spiral"]

GOLDEN_ANGLE = pi * (sqrt(5) - 1) / 2


def radial(spokes: int, samples: int) -> Array:
    """Make evenly turned spokes through the centre: spoke n is at 90° + n × 180° / spokes.

    Args:
        spokes: The number of spokes.
        samples: The samples on each. Sample i lies at ``(i − samples // 2) / samples`` from the centre.

    Returns:
        Coordinates of shape (spokes, samples, 2), in cycles per pixel and in the image's axis order.

    Examples:
        >>> import csimaging as cs
        >>> cs.trajectories.radial(spokes=8, samples=64).shape
        (8, 64, 2)
    """
    _check_counts(spokes=spokes, samples=samples)
    return _spokes(pi / spokes * np.arange(spokes), samples)


def golden_angle(spokes: int, samples: int) -> Array:
    """Make spokes of which any run covers k-space nearly evenly: spoke n is at 90° + n × 111.246°.

    Args:
        spokes: The number of spokes.
        samples: The samples on each. Sample i lies at ``(i − samples // 2) / samples`` from the centre.

    Returns:
        Coordinates of shape (spokes, samples, 2), in cycles per pixel and in the image's axis order.

    Examples:
        >>> import csimaging as cs
        >>> cs.trajectories.golden_angle(spokes=13, samples=64).shape
        (13, 64, 2)
    """
    _check_counts(spokes=spokes, samples=samples)
    return _spokes(GOLDEN_ANGLE * np.arange(spokes), samples)


def spiral(arms: int, samples: int, *, turns: float | None = None, power: float = 1.0) -> Array:
    """Make evenly turned arms that wind out from the centre.

    Args:
        arms: The number of arms, or interleaves.
        samples: The samples on each.
        turns: The turns of each arm. By default they lie as far apart as the samples do at the rim.
        power: The radius grows as the angle to this power. Above 1, it crowds the centre.

    Returns:
        Coordinates of shape (arms, samples, 2), in cycles per pixel and in the image's axis order.

    Examples:
        >>> import csimaging as cs
        >>> cs.trajectories.spiral(arms=4, samples=200, turns=3).shape
        (4, 200, 2)
    """
    _check_counts(arms=arms, samples=samples)
    turns = sqrt(samples / (2 * pi * arms)) if turns is None else turns
    for name, value in (("turns", turns), ("power", power)):
        if not isinstance(value, Real) or not isfinite(value) or value <= 0:
            raise InputError(f"{name} must be a number above 0, not {value!r}")
    progress = np.arange(samples) / samples
    return _polar(0.5 * progress**power, 2 * pi * (turns * progress + np.arange(arms)[:, None] / arms))


def _spokes(angles: Array, samples: int) -> Array:
    return _polar((np.arange(samples) - samples // 2) / samples, pi / 2 + angles[:, None])


def _polar(radius: Array, angle: Array) -> Array:
    """Angles run from the image's first axis towards its second."""
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)


def _check_counts(**counts: int) -> None:
    points = 1
    for name, count in counts.items():
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"{name} must be a whole number, 1 or more, not {count!r}")
        points *= int(count)
    if points > MAX_PIXELS:
        raise InputError(f"a trajectory of {points:,} points is past the limit of {MAX_PIXELS:,}")
