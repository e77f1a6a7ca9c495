"""The data peak where their trajectory has its centre, and samples that it puts in one place agree."""

import numpy as np

from csimaging._typing import Array, Shape

# In cycles per field of view: the side of a place, and the ring in which readouts differ but still crowd.
_PLACE, _RING = 0.3, (2.5, 12)
_FEWEST_PAIRS = 40
_MOST_DISAGREEMENT = 0.4
_ADVICE = "check --trajectory, the order of its points, and --axes"


def misplaced(samples: Array, trajectory: Array, shape: Shape) -> str | None:
    """What is wrong with the trajectory of (coil, point) samples, if anything."""
    points = trajectory.reshape(-1, len(shape))
    energy, radius = (np.abs(samples) ** 2).sum(axis=0), np.hypot.reduce(points, axis=-1)
    inner = radius < 0.25 * radius.max()
    strongest = np.argsort(energy)[-max(8, len(energy) // 500) :]
    is_peaked = energy[strongest].min() > 30 * np.median(energy)
    # On a small grid, a gentle phase ramp moves the echo that far.
    if is_peaked and min(shape) >= 32 and radius.min() * max(shape) < 1 and inner[strongest].mean() < 0.5:
        return f"the data do not peak at the centre of their trajectory; {_ADVICE}"
    if disagreement(samples, points * shape, float(np.median(energy))) > _MOST_DISAGREEMENT:
        return f"samples that the trajectory puts in one place disagree, so its angles may be wrong; {_ADVICE}"
    return None


def disagreement(samples: Array, points: Array, floor: float) -> float:
    """Near 0 if samples in one place are equal, and near 1 if unrelated. ``floor`` bounds the energy of the noise."""
    radius = np.hypot.reduce(points, axis=-1)
    ring = np.flatnonzero((_RING[0] < radius) & (radius < _RING[1]))
    if len(ring) < _FEWEST_PAIRS:
        return 0.0
    # Gradient delays part the readouts that run inwards from those that run outwards.
    places = np.floor(points[ring] / _PLACE) @ (2, 2000, 2e6)[: points.shape[1]] + (np.gradient(radius)[ring] > 0)
    order = np.argsort(places, kind="stable")
    same = np.flatnonzero(np.diff(places[order]) == 0)
    if len(same) < _FEWEST_PAIRS:
        return 0.0
    first, second = samples[:, ring[order[same]]], samples[:, ring[order[same + 1]]]
    difference = (np.abs(first - second) ** 2).sum(axis=0).mean() - 4 * floor
    return float(difference / ((np.abs(first) ** 2 + np.abs(second) ** 2).sum(axis=0).mean() or 1))
