"""What is laid against a series once it is read: coil maps, a truth, a choice of slices."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, pairwise, permutations
from typing import Any

from csimaging._typing import Shape
from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri.axis_names import BART_MAP_SETS
from csimaging.io.formats.registry import CFL, finite_floats, identify, open_array, read_array
from csimaging.io.labelled import Labelled, long_axes
from csimaging.io.limits import describe
from csimaging.io.source import Source
from csimaging.workflow import images

_PLANE = ("row", "column")


def shape_of_maps(source: Source) -> Shape | None:
    """The picture that coil maps are for: their two longest axes."""
    shape = open_array(source).shape
    axes = sorted(sorted(long_axes(shape), key=shape.__getitem__)[-2:])
    return tuple(int(shape[axis]) for axis in axes) if len(axes) == 2 else None


def with_maps(series: Series, source: Source, data_order: Sequence[str] = ()) -> Series:
    """The series with coil sensitivities: one set for all its pictures, or one for each slice or picture."""
    first, array = series.load(series.middle()), open_array(source)
    if first.sensing != FOURIER:
        raise InputError(f"{source}: --maps applies only to k-space")
    axes, notes = long_axes(array.shape), series.notes
    is_bart = identify(source) is CFL
    if is_bart and BART_MAP_SETS in axes:
        axes.remove(BART_MAP_SETS)
        notes += (f"of the {array.shape[BART_MAP_SETS]} sets of maps, the first is used",)
    space = series.space
    orders = [data_order, ["coil", *space], [*space, "coil"]]
    if is_bart:
        orders.insert(0, [*space, "coil"] if len(long_axes(array.shape[:3])) == 3 else [*_PLANE, "coil", "slice"])
    sizes = {"coil": first.coils} | dict(zip(_PLANE, first.shape, strict=True))
    maps = _fitted(array, axes, source, series, sizes, orders)
    if maps is None:
        found, wanted = tuple(array.shape[axis] for axis in axes), series.axes | sizes
        raise InputError(
            f"{source}: the maps are {describe(found)}, but the scan is "
            f"{describe(tuple(wanted.values()))} ({', '.join(wanted)})"
        )

    def attach(acquisition: Acquisition, at: dict[str, int]) -> Acquisition:
        values = finite_floats(maps.take(("coil", *_PLANE), at), source)
        if not series.axes and not values.any():
            raise InputError(f"{source}: the maps are zero everywhere")
        return replace(acquisition, maps=values)

    return replace(series.changed(attach), notes=notes)


def with_truth(series: Series, source: Source) -> Series:
    """The series with images to score against: one for all its pictures, or one for each slice or picture."""
    shape = series.load(series.middle()).image_shape
    if not series.axes or images.is_phantom(source) or len(long_axes(open_array(source).shape)) <= 2:
        truth = images.read_truth(source, shape)
        return series.changed(lambda acquisition, at: replace(acquisition, truth=truth))
    stack: Labelled | None
    if series.readout_axis is None:
        whole = images.read_truth(source, (*series.axes.values(), *shape), axes=series.axes)
        stack = Labelled(whole, {name: axis for axis, name in enumerate((*series.axes, *_PLANE))}, source)
    else:
        whole, sizes = finite_floats(read_array(source), source), dict(zip(_PLANE, shape, strict=True))
        stack = _fitted(whole, long_axes(whole.shape), source, series, sizes, [series.space])
    if stack is None:
        wanted = describe((*series.axes.values(), *shape))
        raise InputError(f"{source}: the truth is {describe(whole.shape)} but the pictures are {wanted}")
    return series.changed(lambda acquisition, at: replace(acquisition, truth=stack.take(_PLANE, at)))


def _fitted(
    array: Any, axes: list[int], source: Source, series: Series, sizes: dict[str, int], orders: Iterable[Sequence[str]]
) -> Labelled | None:
    """The array with names for its axes: the first of the usual orders that fits their lengths, or else any order."""
    lengths = [array.shape[axis] for axis in axes]
    slices = {name: length for name, length in series.axes.items() if name == "slice"}
    for outer in (series.axes, slices, {}):
        wanted = {name: length for name, length in (outer | sizes).items() if length > 1}
        if sorted(wanted.values()) != sorted(lengths):
            continue
        usual = [
            [*(name for name in wanted if name not in order), *(name for name in order if name in wanted)]
            for order in orders
        ]
        for order in chain(usual, permutations(wanted)):
            if [wanted[name] for name in order] == lengths:
                return Labelled(array, dict(zip(order, axes, strict=True)), source)
    return None


def only_slices(series: Series, slices: str | int | Iterable[int], source: Source) -> Series:
    """The series cut down to some slices, counted from 0: a number, several, or text such as ``0,4:8``."""
    count = series.axes.get("slice", 1)
    wanted = (
        _parsed(slices, count)
        if isinstance(slices, str)
        else list(slices)
        if isinstance(slices, Iterable)
        else [slices]
    )
    if not wanted or not all(-count <= position < count for position in wanted):
        raise InputError(f"{source}: its slices run from 0 to {count - 1}, which --slices {slices} does not fit")
    if count == 1:
        return series
    chosen = list(dict.fromkeys(position % count for position in wanted))
    axes = {name: length for name, length in (series.axes | {"slice": len(chosen)}).items() if length > 1}

    def load(index: tuple[int, ...]) -> Acquisition:
        return series.load((*index[:-1], chosen[index[-1]]) if "slice" in axes else (*index, chosen[0]))

    voxel_size, steps = series.voxel_size, {abs(after - before) for before, after in pairwise(chosen)}
    if voxel_size is not None and steps:
        voxel_size = (voxel_size[0] * steps.pop(), *voxel_size[1:]) if len(steps) == 1 else None
    note = f"of its {count} slices, only {', '.join(map(str, chosen))}"
    return replace(series, load=load, axes=axes, voxel_size=voxel_size, notes=(*series.notes, note))


def _parsed(text: str, count: int) -> list[int]:
    positions: list[int] = []
    for part in text.replace(" ", "").split(","):
        if re.fullmatch(r"-?\d{1,9}", part):
            positions.append(int(part))
        elif re.fullmatch(r"(-?\d{1,9})?:(-?\d{1,9})?(:[1-9]\d{0,8})?", part):
            positions += range(count)[slice(*(int(bound) if bound else None for bound in part.split(":")))]
        else:
            raise InputError(f"--slices takes numbers and ranges, such as 3 or 0,4:8, not {text!r}")
    return positions
