"""How densely a trajectory covers k-space, in samples for each cell of the Cartesian grid.

Density is measured with the Fejér kernel, |⟨aᵢ, aⱼ⟩|² for two rows of the operator, so a full grid has density 1.
"""

from collections.abc import Callable
from functools import reduce

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.operators.kspace._nufft import plan
from csimaging.operators.kspace.trajectory_units import steps_along, typical_step

_COMPENSATION_ROUNDS = 10


def compensation(points: Array, shape: Shape) -> Array:
    """Weights under which the density is 1 at every point, by the fixed-point iteration of Pipe and Menon."""
    density_of = _density_at_points(points, shape)
    weights = np.ones(len(points))
    for _ in range(_COMPENSATION_ROUNDS):
        weights /= density_of(weights)
    return weights


def hold_out_readouts(points: Array, shape: Shape, share: float, rng: np.random.Generator) -> Array:
    """A boolean for each point, true for about this share: whole readouts, less the crowded centre.

    Neighbours along a readout give each other away, as do the readouts where they crowd together.
    """
    crowded = _density_at_points(points, shape)(np.ones(len(points))) > 2 * _readout_density(points, shape)
    radius = np.hypot.reduce(points, axis=-1)
    outer = radius >= np.quantile(radius, np.clip(crowded.mean(), 0.05, 0.5))
    wanted = share * len(points)
    runs = _runs(points, longest=max(1, int(wanted / 2)))
    sizes = np.bincount(runs, outer)
    order = rng.permutation(np.flatnonzero(sizes))
    count = 1 + np.abs(np.cumsum(sizes[order]) - wanted).argmin()
    # Some runs always stay, or nothing would be known of the outer part.
    return outer & np.isin(runs, order[: min(count, 2 * len(order) // 3)])


def _runs(points: Array, longest: int) -> Array:
    """A label for each point, which changes where the trajectory jumps and after ``longest`` points."""
    index = np.arange(len(points))
    jumps = np.r_[True, steps_along(points) > 4 * typical_step(points)]
    position = index - np.maximum.accumulate(index * jumps)
    return np.cumsum(position % longest == 0) - 1


def _readout_density(points: Array, shape: Shape) -> float:
    """The density along a readout with no neighbours."""
    return max(1.0, 1 / typical_step(points * shape))


def _density_at_points(points: Array, shape: Shape) -> Callable[[Array], Array]:
    """The function from weights to the weighted density at each point."""
    spread, gather = (plan(kind, points, _doubled(shape), 1e-4, "complex64", upsampfac=1.25) for kind in (1, 2))
    overlap = _overlap(shape).astype(np.float32)

    def density_of(weights: Array) -> Array:
        density = gather.execute(spread.execute(weights.astype(np.complex64)) * overlap).real
        # A point's own weight is a lower bound, which rounding must not break.
        return np.maximum(density, weights)

    return density_of


def _overlap(shape: Shape) -> Array:
    """The Fejér kernel's transform: how much the image overlaps itself at each offset from −n to n − 1."""
    return reduce(np.multiply.outer, [(length - np.abs(np.arange(-length, length))) / length**2 for length in shape])


def _doubled(shape: Shape) -> Shape:
    return tuple(2 * length for length in shape)
