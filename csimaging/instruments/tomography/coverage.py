"""Which directions a set of views covers."""

import numpy as np

from csimaging._typing import Array

# In degrees. A narrower gap does no more harm than the gaps of any scan of few views.
_NARROWEST_WEDGE = 15


def look_like_radians(angles: Array) -> bool:
    """Whether several angles all lie within what would be one turn in radians."""
    return len(angles) > 2 and 0 < float(np.ptp(angles)) <= 1.01 * 2 * np.pi


def missing_wedge(angles: Array) -> float:
    """The degrees of the widest range of directions with no view, if it stands out from the other gaps, or else 0."""
    directions = np.sort(angles % 180)
    *others, widest = np.sort(np.diff(directions, append=directions[0] + 180))
    # Each gap counts by its width, so that views which repeat a direction change nothing.
    usual = np.sum(np.square(others)) / max(180 - widest, 1e-9)
    return float(widest) if widest > max(_NARROWEST_WEDGE, 2.5 * usual) else 0.0


def evenly_spread(angles: Array, count: int, *, is_fan: bool) -> Array:
    """The numbers of so many views. Opposite views of a parallel beam are the same, so there it is directions."""
    order = np.argsort(np.round(angles - angles.min(), 6) % (360 if is_fan else 180), kind="stable")
    return np.sort(order[np.arange(count) * len(angles) // count])
