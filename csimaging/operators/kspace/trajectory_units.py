"""Trajectories as people store them, brought to cycles per pixel."""

from collections.abc import Mapping
from itertools import product
from math import pi

import numpy as np
from numpy.typing import ArrayLike

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators._checks import Size, as_plane

# Measured trajectories overshoot the edge of k-space a little, and spirals stop short of it.
OVERSHOOT = 1.02
SHORTFALL = 0.8
# A rim this near the edge of k-space was meant to lie on it.
_ON_THE_EDGE = 0.03
_SMALLEST_SIDE, _LARGEST_SIDE = 8, 2048
_NATIVE, _PER_FIELD = "cycles per pixel", "cycles per field of view"


def as_trajectory(trajectory: ArrayLike) -> Array:
    """A finite double-precision copy, (..., 2). As BART stores it, it may be complex and have a zero third column."""
    values = np.asarray(trajectory)
    if values.dtype.kind not in "iufc" or values.ndim < 2 or values.shape[-1] not in (2, 3) or not values.size:
        raise InputError(f"a trajectory is an array of numbers of shape (..., 2), not {values.dtype} {values.shape}")
    if not np.isfinite(values).all():
        raise InputError("the trajectory holds NaN or infinite values")
    if np.iscomplexobj(values) and values.imag.any():
        raise InputError("the trajectory is complex; give its two coordinates as real numbers, in shape (..., 2)")
    if values[..., 2:].any():
        raise InputError("the trajectory is 3-D, and only 2-D trajectories are supported")
    return np.array(values[..., :2].real, np.float64, order="C")


def steps_along(trajectory: Array) -> Array:
    """The distance from each point to the next, in C order."""
    return np.hypot(*np.diff(trajectory.reshape(-1, 2), axis=0).T)


def typical_step(trajectory: Array) -> float:
    """The median distance between successive, distinct points, or infinity where there are none."""
    steps = steps_along(trajectory)
    return float(np.median(steps[steps > 0])) if steps.any() else np.inf


def physical_units(pixel_size: tuple[float, float]) -> dict[str, Array]:
    """The width of k-space in each unit of inverse length, for pixels of these millimetres."""
    return {
        f"{angle} per {length}": turn * millimetres / np.array(pixel_size)
        for angle, turn in (("cycles", 1), ("radians", 2 * pi))
        for length, millimetres in (("millimetre", 1), ("centimetre", 10), ("metre", 1000))
    }


def in_cycles_per_pixel(
    trajectory: ArrayLike, shape: Size | None = None, more_units: Mapping[str, Array] | None = None
) -> tuple[Array, tuple[int, int], str | None]:
    """The trajectory in cycles per pixel, the image's shape, and a note of whatever was converted or inferred.

    ``more_units`` gives the width of k-space in further units that a header makes possible for this ``shape``.
    """
    points = as_trajectory(trajectory)
    plane = None if shape is None else as_plane(shape)
    found = f"the trajectory runs from {points.min():.4g} to {points.max():.4g}"
    if points.min() >= 0:
        raise InputError(f"{found}; the centre of k-space must be at 0, and its edges at ±0.5 cycles per pixel")
    reach = np.abs(points).reshape(-1, 2).max(axis=0)
    field = plane or _shape_from_reach(points, reach)
    units = _units_that_fit(reach, field)
    if more_units and plane:
        units = _likeliest(points, units, more_units)
    if len(units) != 1:
        fits = f"both {' and '.join(units)}" if units else "no known unit"
        image = f" for a {plane[0]}×{plane[1]} image" if plane else ""
        raise InputError(f"{found}, which fits {fits}{image}; scale it to cycles per pixel, from -0.5 to 0.5")
    ((unit, period),) = units.items()
    points /= period
    notes = [] if unit == _NATIVE else [f"{found}, so it was read as {unit}"]
    if plane and not more_units and (share := 2 * np.linalg.norm(points, axis=-1).max()) < SHORTFALL:
        notes.append(f"{found}: as {unit}, that is only {share:.0%} of the way to the edge of k-space")
    if plane is None:
        plane, source = (field, "range") if field and unit == _PER_FIELD else (_shape_from_steps(points), "spacing")
        notes.append(f"the shape {plane[0]}×{plane[1]} was inferred from the trajectory's {source}")
    return points, plane, "; ".join(notes) or None


def _units_that_fit(reach: Array, field: tuple[int, int] | None) -> dict[str, Array]:
    """The width of k-space in each unit that puts the trajectory's rim near its edge."""
    if 0.05 <= reach.max() <= 0.5 * OVERSHOOT:
        return {_NATIVE: np.ones(2)}
    widths = {"fractions of the edge of k-space": np.full(2, 2.0), "radians per pixel": np.full(2, 2 * pi)}
    if field:
        widths[_PER_FIELD] = np.array(field, float)
    return {unit: width for unit, width in widths.items() if SHORTFALL <= (2 * reach / width).max() <= OVERSHOOT}


def _likeliest(points: Array, usual: dict[str, Array], more: Mapping[str, Array]) -> dict[str, Array]:
    """The unit that puts the rim on the edge of k-space, or else one that puts it near, or else the usual."""
    widths, points = {**usual, **more}, points.reshape(-1, 2)
    reaches = {unit: 2 * np.abs(points).max(axis=0) / width for unit, width in widths.items()}
    # A few spokes may miss both axes, so the radius counts first. A square trajectory has corners beyond it.
    radii = {unit: np.hypot(*(2 * points / width).T).max() for unit, width in widths.items()}
    sides = {unit: reach.max() for unit, reach in reaches.items()}
    for least, rims in product((1 - _ON_THE_EDGE, SHORTFALL), (radii, sides)):
        if fitting := [unit for unit, rim in rims.items() if least <= rim <= OVERSHOOT]:
            # Where pixels are not square, two units may fit along one axis, but only one fits along both.
            unit = max(fitting, key=lambda unit: round(reaches[unit].min() / sides[unit], 2))
            return {unit: widths[unit]}
    return usual


def _shape_from_reach(points: Array, reach: Array) -> tuple[int, int] | None:
    """The even shape that just holds a trajectory in cycles per field of view, or None if it is in another unit."""
    # Readouts step by at most one cycle per field of view; in cycles per metre they step by several.
    if 2 * reach.max() < _SMALLEST_SIDE - 1 or typical_step(points) > 1.5:
        return None
    if reach.min() > SHORTFALL * reach.max():
        reach = np.full(2, reach.max())
    return as_plane([max(2, 2 * int(np.ceil(half - 0.01))) for half in reach])


def _shape_from_steps(points: Array) -> tuple[int, int]:
    """The square that the readouts sample without aliasing."""
    steps = steps_along(points)
    steps = steps[steps < 4 * typical_step(points)]
    # The widest steps set the field of view, as ramps and the start of a spiral are sampled more finely.
    widest = np.quantile(steps, 0.9) if steps.size else 0
    if not 1 / (_LARGEST_SIDE + 0.5) < widest < 1 / (_SMALLEST_SIDE - 0.5):
        raise InputError("the spacing of the trajectory does not tell the image's shape; give the shape")
    return as_plane(round(1 / widest))
