"""Coil sensitivities that come in a file of their own."""

from collections.abc import Sequence
from dataclasses import replace

from csimaging._typing import Shape
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import SPACE
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri.axis_names import BART_MAP_SETS
from csimaging.instruments.mri.complex_pairs import ComplexPairs, pair_axis
from csimaging.io.formats.registry import CFL, finite_floats, identify, open_array
from csimaging.io.labelled import label_by_lengths, long_axes
from csimaging.io.limits import describe
from csimaging.io.source import Source

_PLANE = ("row", "column")


def shape_of_maps(source: Source) -> Shape | None:
    """The picture that coil maps are for: their two longest axes."""
    shape = open_array(source).shape
    axes = sorted(sorted(long_axes(shape), key=shape.__getitem__)[-2:])
    return tuple(int(shape[axis]) for axis in axes) if len(axes) == 2 else None


def with_maps(series: Series, source: Source) -> Series:
    """The series with coil sensitivities: one set for all its pictures, or one for each slice or picture."""
    first, array = series.load(series.middle()), open_array(source)
    axes, notes = long_axes(array.shape), series.notes
    is_bart = identify(source) is CFL
    if is_bart and BART_MAP_SETS in axes:
        axes.remove(BART_MAP_SETS)
        notes += (f"of the {array.shape[BART_MAP_SETS]} sets of maps, the first is used",)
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
    if maps is None:
        found, wanted = tuple(array.shape[axis] for axis in axes), series.axes | sizes
        raise InputError(
            f"{source}: the maps are {describe(found)}, but the scan is "
            f"{describe(tuple(wanted.values()))} ({', '.join(wanted)})"
        )

    def attach(acquisition: Acquisition, at: dict[str, int]) -> Acquisition:
        values = finite_floats(maps.take(("coil", *spanned), at), source)
        if not series.axes and not values.any():
            raise InputError(f"{source}: the maps are zero everywhere")
        return replace(acquisition, maps=values)

    return replace(series.changed(attach), notes=notes)
