"""Coil sensitivities that come in a file of their own."""

from collections.abc import Sequence
from dataclasses import replace

from csimaging._typing import Shape
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import MAP_SET, SPACE
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri.axis_names import BART_MAP_SETS
from csimaging.instruments.mri.coils.sets import usable_sets
from csimaging.instruments.mri.complex_pairs import ComplexPairs, pair_axis
from csimaging.io.formats.registry import CFL, finite_floats, identify, open_array
from csimaging.io.labelled import Labelled, label_by_lengths, long_axes
from csimaging.io.limits import describe
from csimaging.io.source import Source

_PLANE = ("row", "column")


def shape_of_maps(source: Source) -> Shape | None:
    """The picture that coil maps are for: their two longest axes."""
    shape = open_array(source).shape
    axes = sorted(sorted(long_axes(shape), key=shape.__getitem__)[-2:])
    return tuple(int(shape[axis]) for axis in axes) if len(axes) == 2 else None


def with_maps(series: Series, source: Source) -> Series:
    """The series with coil sensitivities: the same for all its pictures, or others for each slice or picture."""
    first, array = series.load(series.middle()), open_array(source)
    axes = long_axes(array.shape)
    is_bart = identify(source) is CFL
    if has_bart_sets := is_bart and BART_MAP_SETS in axes:
        axes.remove(BART_MAP_SETS)
    space = series.space
    orders: list[Sequence[str]] = [series.file_order, ["coil", *space], [*space, "coil"]]
    if is_bart:
        orders.insert(0, [*space, "coil"] if len(long_axes(array.shape[:3])) == 3 else [*_PLANE, "coil", "slice"])
    spanned = SPACE[-len(first.shape) :]
    sizes = {"coil": first.channels} | dict(zip(spanned, first.shape, strict=True))
    maps = label_by_lengths(array, axes, source, series.axes, sizes, orders)
    if maps is None and (pairs := pair_axis(array)) is not None:
        joined = ComplexPairs(array, pairs)
        maps = label_by_lengths(joined, long_axes(joined.shape), source, series.axes, sizes, orders)
    if maps is not None and has_bart_sets:
        maps = Labelled(maps.array, {**maps.names, MAP_SET: BART_MAP_SETS}, source)
    if maps is None and not is_bart:
        orders.append([*space, "coil", MAP_SET])
        maps = label_by_lengths(array, axes, source, series.axes, sizes | {MAP_SET: 2}, orders)
    if maps is None:
        found, wanted = tuple(array.shape[axis] for axis in axes), series.axes | sizes
        raise InputError(
            f"{source}: the maps are {describe(found)}, but the scan is "
            f"{describe(tuple(wanted.values()))} ({', '.join(wanted)})"
        )
    order = ("coil", *[MAP_SET] * (MAP_SET in maps.names), *spanned)

    def attach(acquisition: Acquisition, at: dict[str, int]) -> Acquisition:
        values = finite_floats(maps.take(order, at), source)
        if not series.axes and not values.any():
            raise InputError(f"{source}: the maps are zero everywhere")
        return replace(acquisition, maps=usable_sets(values, first.shape, one_set=False)[0])

    return series.changed(attach)
