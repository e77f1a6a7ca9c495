"""A picture or a stack as a sensor gave it, with its colours and its NaN, and with names for its axes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.grid import COLOUR, SPACE
from csimaging.errors import InputError
from csimaging.io.formats import registry as formats
from csimaging.io.formats.pixels import grey
from csimaging.io.limits import check_array_size, check_picture_size, describe
from csimaging.io.source import Source

PLANE = SPACE[1:]
_STACKED = ("repetition", "frame", "band", "slice")


@dataclass(frozen=True, eq=False)
class Pictures:
    """``values`` is (*axes, channel, row, column), with one channel or with red, green and blue."""

    values: Array = field(repr=False)
    axes: dict[str, int]
    # The names of the file's long axes, in its order.
    order: tuple[str, ...]
    notes: tuple[str, ...] = ()

    @property
    def plane(self) -> Shape:
        """The rows and columns."""
        return self.values.shape[-2:]


def read_values(source: Source) -> tuple[Array, bool]:
    """The real numbers in a file, without its axes of length 1; and whether its format says that they are colours."""
    has_channels = source.name is None and formats.identify(source) in (formats.PNG, formats.TIFF, formats.JPEG)
    if has_channels:
        values = formats.read_colours(source)
    else:
        stored = formats.open_array(source)
        check_array_size(source, stored.shape, 8)
        values = np.asarray(stored[...])
    if np.iscomplexobj(values):
        raise InputError(f"{source}: holds complex values, but light is measured in real ones")
    is_colour = has_channels and values.ndim > 2 and values.shape[-1] <= 4
    if is_colour:
        is_colour = values.shape[-1] > 2 and bool((np.ptp(values[..., :3], axis=-1) > 0).any())
        if not is_colour:
            values = grey(values)
        elif values.shape[-1] == 4:
            values = values[..., :3] * values[..., 3:]
    values = values if values.ndim == 2 + is_colour else values.squeeze()
    return values.astype(np.float32 if values.dtype == np.float32 else float, copy=False), is_colour


def axis_names(axes: str | Sequence[str]) -> tuple[str, ...]:
    """The words of ``--axes``."""
    return tuple(name.strip() for name in (axes.split(",") if isinstance(axes, str) else axes))


def read_pictures(source: Source, axes: str | Sequence[str] | None, stacked: str) -> Pictures:
    """Without ``axes``, a last axis of 3 is colour, and the pictures lie along one that is named ``stacked``."""
    values, _ = read_values(source)
    if values.ndim < 2:
        raise InputError(f"{source}: the array is {describe(values.shape)}, but a picture has rows and columns")
    order = _likely_order(values.shape, source, stacked) if axes is None else axis_names(axes)
    known = (*_STACKED, COLOUR, *PLANE)
    if len(order) != values.ndim or len(set(order) & set(known)) != len(order) or not set(PLANE) <= set(order):
        raise InputError(
            f"{source}: --axes must name each axis of its {describe(values.shape)} array once: "
            f"row, column, and any of {', '.join(known[:-2])}"
        )
    lengths = dict(zip(order, values.shape, strict=True))
    if lengths.get(COLOUR, 3) != 3:
        raise InputError(f"{source}: a colour axis is red, green and blue, but this one has {lengths[COLOUR]}")
    check_picture_size(source, tuple(lengths[name] for name in PLANE))
    values = values.transpose([order.index(name) for name in known if name in order])
    is_guess = axes is None and len(order) > 2 + (COLOUR in order)
    return Pictures(
        values if COLOUR in order else values[..., None, :, :],
        {name: lengths[name] for name in _STACKED if name in order},
        order,
        (f"the axes are taken as {','.join(order)}; --axes names others",) * is_guess,
    )


def _likely_order(shape: Shape, source: Source, stacked: str) -> tuple[str, ...]:
    colour = (COLOUR,) * (len(shape) > 2 and shape[-1] == 3)
    count = len(shape) - len(colour) - 2
    if count > 2:
        raise InputError(f"{source}: the array is {describe(shape)}; name its axes with --axes")
    leading = ((), (stacked,), ("frame", "slice"))[count]
    if formats.identify(source).column_major:
        return *PLANE, *leading[::-1], *colour
    return *leading, *PLANE, *colour
