"""Trajectories as people store them, brought to cycles per pixel."""

from collections.abc import Mapping
from itertools import product
from math import pi

import numpy as np
from numpy.typing import ArrayLike

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.operators._checks import Size, as_shape

# Measured trajectories overshoot the edge of k-space a little, and spirals stop short of it.
OVERSHOOT = 1.02
SHORTFALL = 0.8
# A rim this near the edge of k-space was meant to lie on it.
_ON_THE_EDGE = 0.03
_SMALLEST_SIDE, _LARGEST_SIDE = 8, 2048
# A coordinate that reaches less than this share of another's is in a different unit.
_LEAST_REACH = 0.2
_NATIVE, _PER_FIELD = "cycles per pixel", "cycles per field of view"


def as_trajectory(trajectory: ArrayLike) -> Array:
    """A finite double-precision copy, (..., 2) or (..., 3). As in BART, a zero third column means 2-D."""
    values = np.asarray(trajectory)
    if values.dtype.kind not in "iufc" or values.ndim < 2 or values.shape[-1] not in (2, 3) or not values.size:
        raise InputError(f"a trajectory is numbers of shape (..., 2) or (..., 3), not {values.dtype} {values.shape}")
    if not np.isfinite(values).all():
        raise InputError("the trajectory holds NaN or infinite values")
    if np.iscomplexobj(values) and values.imag.any():
        raise InputError("the trajectory is complex; give its two coordinates as real numbers, in shape (..., 2)")
    return np.array(values[..., : 3 if values[..., 2:].any() else 2].real, np.float64, order="C")


def image_shape(size: Size, trajectory: Array) -> Shape:
    """The shape, checked to have a length for each coordinate of the trajectory."""
    shape, count = as_shape(size, square=True, any_axes=True), trajectory.shape[-1]
    if len(shape) != count:
        wanted = "(slices, rows, columns)" if count == 3 else "(rows, columns)"
        raise InputError(f"the trajectory is {count}-D, so the shape must be {wanted}, not {size!r}")
    return shape


def steps_along(trajectory: Array) -> Array:
    """The distance from each point to the next, in C order."""
    return np.hypot.reduce(np.diff(trajectory.reshape(-1, trajectory.shape[-1]), axis=0), axis=-1)


def typical_step(trajectory: Array) -> float:
    """The median distance between successive, distinct points, or infinity where there are none."""
    steps = steps_along(trajectory)
    return float(np.median(steps[steps > 0])) if steps.any() else np.inf


def pixel_sizes(field_of_view: tuple[float, ...], shape: Shape) -> tuple[float, ...]:
    """The millimetres of a pixel along each axis, from one length for all axes or one for each."""
    if len(field_of_view) not in (1, len(shape)):
        raise InputError(f"--fov has {len(field_of_view)} lengths, but the picture has {len(shape)} axes of space")
    return tuple(np.divide(field_of_view, shape).tolist())


def physical_units(pixel_size: tuple[float, ...]) -> dict[str, Array]:
    """The width of k-space in each unit of inverse length, for pixels of these millimetres."""
    return {
        f"{angle} per {length}": turn * millimetres / np.array(pixel_size)
        for angle, turn in (("cycles", 1), ("radians", 2 * pi))
        for length, millimetres in (("millimetre", 1), ("centimetre", 10), ("metre", 1000))
    }


def in_cycles_per_pixel(
    trajectory: ArrayLike, shape: Size | None = None, more_units: Mapping[str, Array] | None = None
) -> tuple[Array, Shape, str | None]:
    """The trajectory in cycles per pixel, the image's shape, and a note of whatever was converted or inferred.

    ``more_units`` gives the width of k-space in further units that a header makes possible for this ``shape``.
    """
    points = as_trajectory(trajectory)
    plane = None if shape is None else image_shape(shape, points)
    found = f"the trajectory runs from {points.min():.4g} to {points.max():.4g}"
    if points.min() >= 0:
        raise InputError(f"{found}; the centre of k-space must be at 0, and its edges at ±0.5 cycles per pixel")
    flat = points.reshape(-1, points.shape[-1])
    if flat.shape[1] == 3 and not ((flat.min(axis=0) < 0) & (flat.max(axis=0) >= 0)).all():
        raise InputError("the trajectory is 3-D, but one of its coordinates does not run through the centre, at 0")
    reach = np.abs(flat).max(axis=0)
    field = plane or _shape_from_reach(points, reach)
    units = _units_that_fit(reach, field)
    if more_units and plane:
        units = _likeliest(points, units, more_units)
    if len(units) != 1:
        fits = f"both {' and '.join(units)}" if units else "no known unit"
        image = f" for a {'×'.join(map(str, plane))} image" if plane else ""
        advice = "" if more_units else ", or give --fov and --shape if it is per metre"
        raise InputError(f"{found}, which fits {fits}{image}; scale it to cycles per pixel, from -0.5 to 0.5{advice}")
    ((unit, period),) = units.items()
    points /= period
    if len(reach) == 3 and (reach / period).min() < _LEAST_REACH * (reach / period).max():
        raise InputError(f"{found}, but hardly moves along one axis; give all three coordinates in cycles per pixel")
    notes = [] if unit == _NATIVE else [f"{found}, so it was read as {unit}"]
    if plane and not more_units and (share := 2 * np.linalg.norm(points, axis=-1).max()) < SHORTFALL:
        notes.append(f"{found}: as {unit}, that is only {share:.0%} of the way to the edge of k-space")
    if plane is None:
        plane, source = (field, "range") if field and unit == _PER_FIELD else (_shape_from_steps(points), "spacing")
        notes.append(f"the shape {'×'.join(map(str, plane))} was inferred from the trajectory's {source}")
    return points, plane, "; ".join(notes) or None


def _units_that_fit(reach: Array, field: Shape | None) -> dict[str, Array]:
    """The width of k-space in each unit that puts the trajectory's rim near its edge."""
    if 0.05 <= reach.max() <= 0.5 * OVERSHOOT:
        return {_NATIVE: np.ones(len(reach))}
    widths = {
        "fractions of the edge of k-space": np.full(len(reach), 2.0),
        "radians per pixel": np.full(len(reach), 2 * pi),
    }
    if field:
        widths[_PER_FIELD] = np.array(field, float)
    return {unit: width for unit, width in widths.items() if SHORTFALL <= (2 * reach / width).max() <= OVERSHOOT}


def _likeliest(points: Array, usual: dict[str, Array], more: Mapping[str, Array]) -> dict[str, Array]:
    """The unit that puts the rim on the edge of k-space, or else one that puts it near, or else the usual."""
    widths, points = {**usual, **more}, points.reshape(-1, points.shape[-1])
    reaches = {unit: 2 * np.abs(points).max(axis=0) / width for unit, width in widths.items()}
    # A few spokes may miss both axes, so the radius counts first. A square trajectory has corners beyond it.
    radii = {unit: np.hypot.reduce(2 * points / width, axis=-1).max() for unit, width in widths.items()}
    sides = {unit: reach.max() for unit, reach in reaches.items()}
    for least, rims in product((1 - _ON_THE_EDGE, SHORTFALL), (radii, sides)):
        if fitting := [unit for unit, rim in rims.items() if least <= rim <= OVERSHOOT]:
            # Where pixels are not square, two units may fit along one axis, but only one fits along both.
            unit = max(fitting, key=lambda unit: round(reaches[unit].min() / sides[unit], 2))
            return {unit: widths[unit]}
    return usual


def _shape_from_reach(points: Array, reach: Array) -> Shape | None:
    """The even shape that just holds a trajectory in cycles per field of view, or None if it is in another unit."""
    # Readouts step by at most one cycle per field of view; in cycles per metre they step by several.
    if 2 * reach.max() < _SMALLEST_SIDE - 1 or typical_step(points) > 1.5:
        return None
    stacked = _stacked_levels(points)
    swept = np.delete(reach, list(stacked))
    if len(reach) == 3 and 2 * swept.min() < _SMALLEST_SIDE - 1:
        return None
    if swept.min() > SHORTFALL * swept.max():
        reach = np.full(len(reach), swept.max())
    lengths = [max(2, 2 * int(np.ceil(half - 0.01))) for half in reach]
    for axis, levels in stacked.items():
        lengths[axis] = round(max(-2 * levels[0], 2 * levels[-1] + 1))
    return as_shape(lengths, any_axes=True)


def _stacked_levels(points: Array) -> dict[int, Array]:
    """The axis of a 3-D trajectory along which no readout moves, if there is one, with its values in rising order."""
    flat = points.reshape(-1, points.shape[-1])
    still = (np.diff(flat, axis=0) == 0).mean(axis=0) if flat.shape[1] == 3 else np.zeros(1)
    axis = int(still.argmax())
    return {axis: np.unique(flat[:, axis])} if still[axis] > 0.75 else {}


def _shape_from_steps(points: Array) -> Shape:
    """The square or cube that the readouts sample without aliasing."""
    steps = steps_along(points)
    steps = steps[steps < 4 * typical_step(points)]
    # The widest steps set the field of view, as ramps and the start of a spiral are sampled more finely.
    widest = np.quantile(steps, 0.9) if steps.size else 0
    if not 1 / (_LARGEST_SIDE + 0.5) < widest < 1 / (_SMALLEST_SIDE - 0.5):
        raise InputError("the spacing of the trajectory does not tell the image's shape; give the shape")
    lengths = [round(1 / widest)] * points.shape[-1]
    for axis, levels in _stacked_levels(points).items():
        lengths[axis] = round(1 / np.diff(levels).min())
    return as_shape(lengths, any_axes=True)
