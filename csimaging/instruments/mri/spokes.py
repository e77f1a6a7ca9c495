"""Non-Cartesian k-space that comes as a bare array, with a trajectory from a file or by name."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import pairwise, permutations
from math import prod
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri import axis_inference, axis_names
from csimaging.instruments.mri.axis_names import POINTS
from csimaging.instruments.mri.checks.directions import go_full_circle
from csimaging.instruments.mri.given_maps import shape_of_maps
from csimaging.instruments.mri.hints import ScannerHints
from csimaging.instruments.mri.kspace import samples_at
from csimaging.instruments.mri.stars import volume_series
from csimaging.io.formats.registry import CFL, finite_floats, identify, read_array
from csimaging.io.labelled import Labelled, long_axes
from csimaging.io.limits import check_picture_size, describe
from csimaging.io.source import Source, error_context
from csimaging.operators.kspace import trajectories
from csimaging.operators.kspace.trajectory_units import in_cycles_per_pixel, physical_units, pixel_sizes

_BY_NAME = {"radial": trajectories.radial, "golden-angle": trajectories.golden_angle}
_STACKED = ("partition", *POINTS)


def is_named(trajectory: Source) -> bool:
    """Whether the trajectory is given by its name. A file of that name wins."""
    return str(trajectory).replace("_", "-") in _BY_NAME and not trajectory.path.is_file()


def read_series(
    array: Any,
    source: Source,
    trajectory: Source,
    hints: ScannerHints,
    *,
    names: dict[str, int] | None,
    coil_axis: int | None,
) -> Series:
    """The pictures in an array of samples. Without ``names``, its axes are inferred."""
    notes: list[str]
    grid: Shape
    shape, maps = hints.shape, hints.maps
    if names and {"partition", "slice"} <= names.keys():
        raise InputError(f"{source}: has both partitions and slices; name the slabs' axis `set` in --axes")
    depth = array.shape[names["partition"]] if names and "partition" in names else None
    if is_named(trajectory):
        shape = _in_plane(shape, depth, source)
        data = Labelled(array, names or axis_inference.of_spokes(array, source, coil_axis), source)
        (path, grid, notes), crop = _named(trajectory, data, shape), shape
    else:
        points, notes = _stored(trajectory)
        is_solid = bool(points[..., 2:].any())
        shape = shape if is_solid else _in_plane(shape, depth, source)
        if shape is None and maps is not None and not is_solid and depth is None:
            shape = shape_of_maps(maps)
        if names is None:
            names, points = _matched(array, source, points, trajectory, coil_axis)
            names = {"frame" if is_solid and name == "slice" else name: axis for name, axis in names.items()}
        if is_solid and "slice" in names:
            raise InputError(f"{source}: a 3-D trajectory makes its own slices; name the slabs' axis `set` in --axes")
        data = Labelled(array, names, source)
        path = _laid_against(data, points, trajectory)
        # Units are judged by the steps along a readout, so the samples must run fastest.
        order = [*axis_names.separate_axes(path.sizes), *_STACKED, "k"]
        with error_context(trajectory):
            units = physical_units(pixel_sizes(hints.fov[-len(shape) :], shape)) if hints.fov and shape else None
            points, grid, note = in_cycles_per_pixel(path.take(order, {}), shape, units)
        path = Labelled(points, {name: axis for axis, name in enumerate(order)}, trajectory)
        crop, notes = None, [*notes, *filter(None, [note])]
    check_picture_size(trajectory, grid)
    if len(data.names) > 1:
        notes.insert(0, axis_names.layout_note(data))
    if depth or len(grid) == 3:
        series = _volumes(data, path, grid, crop)
        return replace(series, notes=(*notes, *series.notes), readout_axis=series.readout_axis or 0)
    axes = axis_names.separate_axes(data.sizes)

    def load(index: tuple[int, ...]) -> Acquisition:
        at = dict(zip(axes, index, strict=True))
        values, _ = samples_at(data, None, POINTS, at)
        if not axes and not values.any():
            raise InputError(f"{source}: every sample is zero")
        where = path.take((*POINTS, "k"), at)
        samples = values.reshape(len(values), -1) if len(values) > 1 else values.ravel()
        return Acquisition(FOURIER, grid, samples, trajectory=where if len(where) > 1 else where[0], crop=crop)

    return Series(load, axes, notes=tuple(notes))


def _in_plane(shape: Shape | None, depth: int | None, source: Source) -> Shape | None:
    """The rows and columns for a 2-D trajectory. A first of three lengths must count the partitions."""
    if shape is not None and len(shape) == 3 and shape[0] != depth:
        found = f"it has {depth} partitions" if depth else "the trajectory is 2-D and --axes names no partition"
        raise InputError(f"{source}: --shape asks for {shape[0]} slices, but {found}")
    return shape and shape[-2:]


def _volumes(data: Labelled, path: Labelled, grid: Shape, crop: Shape | None) -> Series:
    """Scans on a 3-D trajectory, or on a 2-D one in each partition. Readouts of zeros were not measured."""
    axes, extent = axis_names.separate_axes(data.sizes), tuple(data.sizes.get(name, 1) for name in _STACKED)
    depth = () if len(grid) == 3 else extent[:1]
    shape = (*depth, *grid)
    check_picture_size(data.source, shape)

    @lru_cache(maxsize=1)
    def load(index: tuple[int, ...]) -> Acquisition:
        at = dict(zip(axes, index, strict=True))
        values, _ = samples_at(data, None, _STACKED, at)
        points = np.broadcast_to(path.take((*_STACKED, "k"), at), (*extent, len(grid)))
        if depth:
            kz = (np.arange(extent[0]) - extent[0] // 2) / extent[0]
            points = np.concatenate([np.broadcast_to(kz[:, None, None, None], (*extent, 1)), points], axis=-1)
        if not axes and not values.any():
            raise InputError(f"{data.source}: every sample is zero")
        measured = values.any(axis=(0, -1)) | (not values.any())
        samples = values[:, measured].reshape(len(values), -1)
        samples = samples if len(samples) > 1 else samples[0]
        return Acquisition(FOURIER, shape, samples, trajectory=points[measured], crop=crop and (*depth, *crop))

    return volume_series(load, lambda index: np.asarray(load(index).trajectory), axes, shape, (0, 2, 1))


def _named(name: Source, data: Labelled, shape: Shape | None) -> tuple[Labelled, Shape, list[str]]:
    """Spokes that span k-space. A smaller picture is cut from the whole field, which would otherwise fold into it."""
    spokes, samples = (data.sizes.get(axis, 1) for axis in POINTS)
    if spokes == 1:
        raise InputError(f"{data.source}: --trajectory {name} needs an axis of samples and one of spokes")
    if shape is not None and max(shape) > samples:
        raise InputError(f"{data.source}: spokes of {samples} samples cannot fill --shape {describe(shape)}")
    kind = str(name).replace("_", "-")
    # Golden angles run on from one frame to the next.
    frames = data.sizes.get("frame", 1) if kind == "golden-angle" else 1
    points = _BY_NAME[kind](frames * spokes, samples).reshape(frames, spokes, samples, 2)
    names = {"spoke": 1, "sample": 2, "k": 3} | ({"frame": 0} if frames > 1 else {})
    middle = {axis: length // 2 for axis, length in data.sizes.items() if axis in ("slice", "partition")}
    if kind == "radial" and go_full_circle(np.nan_to_num(data.take(("coil", *POINTS), middle))):
        turns = np.exp(1j * np.pi * np.arange(spokes) / spokes)[:, None] * (points @ (1, 1j))
        points = np.stack([turns.real, turns.imag], axis=-1)
        note = "the second half of the spokes mirrors the first, so they are taken to span 360°, and not 180°"
        return Labelled(points, names, name), (samples, samples), [note]
    return Labelled(points, names, name), (samples, samples), []


def _stored(source: Source) -> tuple[Array, list[str]]:
    """The file's points, with their coordinates last."""
    if not source.path.suffix and not source.path.exists() and not source.path.with_suffix(".cfl").exists():
        raise InputError(f"{source}: no such file or trajectory; the names are {', '.join(_BY_NAME)}")
    values = finite_floats(read_array(source).squeeze(), source)
    if np.iscomplexobj(values) and values.imag.any():
        return np.stack([values.imag, values.real], axis=-1), ["the trajectory is kx + i ky, with x along the columns"]
    fits = [axis for axis in (-1, 0) if values.ndim > 1 and values.shape[axis] in (2, 3)]
    if not fits:
        raise InputError(
            f"{source}: the array is {describe(values.shape)}, but a trajectory is complex, "
            "or has its 2 or 3 coordinates along its first or last axis"
        )
    # BART's third coordinate is zero, which tells it from three spokes.
    is_bart = len(values) == 3 and (not values[2].any() or identify(source) is CFL)
    axis = 0 if is_bart else fits[0]
    return np.moveaxis(values.real, axis, -1), []


def _matched(
    array: Any, source: Source, points: Array, trajectory: Source, coil_axis: int | None
) -> tuple[dict[str, int], Array]:
    """The data's axes, found by the trajectory's lengths, and the trajectory in the shape of those axes."""
    free = [axis for axis in long_axes(array.shape) if axis != coil_axis]
    extent = points.shape[:-1]
    if len(extent) > 2:
        raise InputError(f"{trajectory}: has more axes than spokes and samples, so name those of {source} with --axes")
    fits = _orders(free, array.shape, extent)
    if not fits:
        # One of the two is flat.
        runs = [*((axis,) for axis in free), *pairwise(free)]
        fits = [run for run in runs if len(run) != len(extent) and prod(array.shape[a] for a in run) == prod(extent)]
        if not fits:
            raise _mismatch(points, trajectory, array.shape, source)
        points = _smoothest(points, tuple(array.shape[axis] for axis in fits[-1]))
    # Where lengths tie, coils come first, and spokes and samples lie in the trajectory's order.
    encoded = max(fits, key=lambda axes: (list(axes) == sorted(axes), axes))
    if len(encoded) == 2 and _roughness(points, 0) < _roughness(points, 1):
        encoded, points = encoded[::-1], points.swapaxes(0, 1)
    names = dict(zip(POINTS[-len(encoded) :], encoded, strict=True))
    rest = [axis for axis in free if axis not in encoded]
    if coil_axis is None and len(rest) == 1:
        coil_axis = rest[0]
    names = axis_inference.with_coils_and_slices(names, array, source, coil_axis)
    return names, points.swapaxes(0, 1) if list(encoded) != sorted(encoded) else points


def _smoothest(points: Array, extent: Shape) -> Array:
    """The points in another shape. A flat list runs along one readout after another, whichever axis those lie on."""
    if len(extent) == 1:
        readouts = points.swapaxes(0, 1) if _roughness(points, 0) < _roughness(points, 1) else points
        return readouts.reshape(*extent, -1)
    by_rows, by_columns = points.reshape(*extent, -1), points.reshape(*extent[::-1], -1).swapaxes(0, 1)

    def longest_step(candidate: Array, axis: int) -> float:
        return float(np.abs(np.diff(candidate, axis=axis)).max())

    return by_columns if longest_step(by_columns, 0) < longest_step(by_rows, 1) else by_rows


def _roughness(points: Array, axis: int) -> float:
    """How long and uneven the steps along an axis are. Along a readout they are short and even."""
    steps = np.linalg.norm(np.diff(points, axis=axis), axis=-1)
    return float(np.sqrt(np.mean(steps**2)) * (0.1 + steps.std() / (steps.mean() or 1)))


def _laid_against(data: Labelled, points: Array, trajectory: Source) -> Labelled:
    """The trajectory with its axes named as the data's. It is the same along those that it lacks."""
    sizes = {name: length for name, length in data.sizes.items() if name not in ("coil", "average")}
    names, encoded = list(sizes), [name for name in sizes if name in POINTS]
    if points.ndim == 2 and len(encoded) == 2 and len(points) == sizes["spoke"] * sizes["sample"]:
        points = points.reshape(sizes["spoke"], sizes["sample"], -1)
        points = points if encoded[0] == "spoke" else points.swapaxes(0, 1)
    needed = {*encoded, *({"partition"} & sizes.keys() if points[..., 2:].any() else ())}
    for order in _orders(range(len(names)), tuple(sizes.values()), points.shape[:-1]):
        found = {names[position]: axis for axis, position in enumerate(order)}
        if found.keys() >= needed:
            return Labelled(points, found | {"k": points.ndim - 1}, trajectory)
    raise _mismatch(points, trajectory, tuple(data.sizes.values()), data.source)


def _orders(axes: Sequence[int], shape: Shape, extent: Shape) -> list[tuple[int, ...]]:
    return [order for order in permutations(axes, len(extent)) if tuple(shape[axis] for axis in order) == extent]


def _mismatch(points: Array, trajectory: Source, shape: Shape, source: Source) -> InputError:
    return InputError(f"{trajectory}: has {describe(points.shape[:-1])} points, but {source} is {describe(shape)}")
