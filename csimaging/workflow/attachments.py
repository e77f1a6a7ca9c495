"""What is laid against a series once it is read: a truth, a noise level, a choice of slices."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from numpy.typing import ArrayLike

from csimaging._arguments import check_amount
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import SPACE
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.registry import instrument_of
from csimaging.io import images
from csimaging.io.formats.registry import companions, finite_floats, open_array, read_array
from csimaging.io.labelled import Labelled, label_by_lengths, long_axes
from csimaging.io.limits import describe
from csimaging.io.source import Source
from csimaging.operators.adapters import as_numbers


def with_truth_file(series: Series, source: Source) -> Series:
    """The series with images to score against: one for all its pictures, or one for each slice or picture."""
    middle = series.load(series.middle())
    shape, is_colour = middle.image_shape, instrument_of(middle).grid(middle).is_colour
    series = replace(series, inputs=(*series.inputs, *(path.absolute() for path in companions(source))))
    if is_colour or not series.axes or images.is_phantom(source) or len(long_axes(open_array(source).shape)) <= 2:
        truth = (images.read_colour_truth if is_colour else images.read_truth)(source, shape)
        return series.changed(lambda acquisition, at: replace(acquisition, truth=truth))
    stack: Labelled | None
    spanned = SPACE[-len(shape) :]
    if series.readout_axis is None:
        whole = images.read_truth(source, (*series.axes.values(), *shape), axes=series.axes)
        stack = Labelled(whole, {name: axis for axis, name in enumerate((*series.axes, *spanned))}, source)
    else:
        whole, sizes = finite_floats(read_array(source), source), dict(zip(spanned, shape, strict=True))
        stack = label_by_lengths(whole, long_axes(whole.shape), source, series.axes, sizes, [series.space])
    if stack is None:
        wanted = describe((*series.axes.values(), *shape))
        raise InputError(f"{source}: the truth is {describe(whole.shape)} but the pictures are {wanted}")
    return series.changed(lambda acquisition, at: replace(acquisition, truth=stack.take(spanned, at)))


def with_truth(series: Series, truth: ArrayLike) -> Series:
    """The series with an array to score against, in the shape of its whole image or of one picture."""
    middle, values = series.load(series.middle()), finite_floats(as_numbers(truth, "truth"), "truth")
    picture = instrument_of(middle).grid(middle)
    whole = series.grid_around(picture)
    if values.shape not in (whole.shape, picture.shape):
        raise InputError(f"truth has shape {values.shape}, but the image has shape {whole.shape}")
    grid = whole if values.shape == whole.shape else picture
    return series.changed(lambda acquisition, at: replace(acquisition, truth=values[grid.part(at)]))


def with_sigma(series: Series, sigma: float | None) -> Series:
    """The series with this noise level in place of what its file states, if one is given."""
    if sigma is None:
        return series
    level = check_amount("sigma", sigma)
    return series.changed(lambda acquisition, _: replace(acquisition, sigma=level))


def only_slices(series: Series, slices: str | int | Iterable[int], source: Source) -> Series:
    """The series cut down to some slices, counted from 0: a number, several, or text such as ``0,4:8``."""
    count = series.axes.get("slice", 1)
    if count == 1 and len(series.middle_picture.shape) == 3:
        raise InputError(f"{source}: its volume or film is solved as a whole, so --slices does not apply")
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
        voxel_size = (voxel_size[0] * min(steps), *voxel_size[1:]) if len(steps) == 1 else None
    note = f"of its {count} slices, only {', '.join(map(str, chosen))}"
    placements = series.placements
    if placements is not None:
        placements = placements[..., chosen, :, :].reshape(*axes.values(), 4, 4)
    notes = (*series.notes, note)
    coordinates = {
        name: replace(each, values=each.values[chosen]) if name == "slice" else each
        for name, each in series.coordinates.items()
        if name in axes
    }
    series = replace(series, is_volume=series.is_volume and len(steps) == 1, coordinates=coordinates)
    return replace(series, load=load, axes=axes, voxel_size=voxel_size, notes=notes, placements=placements)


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
