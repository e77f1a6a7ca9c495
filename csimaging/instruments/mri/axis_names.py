"""What each axis of a bare array is, where the user or the format says so."""

import re
from collections.abc import Sequence

from csimaging._typing import Shape
from csimaging.errors import InputError
from csimaging.io.labelled import Labelled, long_axes
from csimaging.io.limits import describe
from csimaging.io.source import Source

GRID = ("partition", "row", "column")
POINTS = ("spoke", "sample")
# Each index along these is a picture of its own. A Series lists them in this order.
SEPARATE = ("set", "repetition", "frame", "phase", "contrast", "echo", "slice")
_GRID_ALIASES = {"kz": "partition", "ky": "row", "line": "row", "kx": "column", "sample": "column"}
# BART's dimensions after the three of space.
_BART = {3: "coil", 5: "echo", 6: "contrast", 10: "frame", 11: "phase", 13: "slice", 14: "average", 15: "set"}
BART_MAP_SETS = 4


def given(axes: str | Sequence[str], shape: Shape, source: Source, *, encoded: Sequence[str]) -> dict[str, int]:
    """The axes as ``--axes`` names them: all of them, or those longer than one."""
    words = [_GRID_ALIASES.get(word, word) if encoded == GRID else word for word in _words(axes)]
    known = (*dict.fromkeys(("partition", *encoded)), "coil", "average", *SEPARATE)
    for word in words:
        if word not in known:
            raise InputError(f"--axes: {word!r} is none of {', '.join(known)}")
        if words.count(word) > 1:
            raise InputError(f"--axes names the {word} axis twice")
    positions = range(len(shape)) if len(words) == len(shape) else long_axes(shape)
    if len(words) != len(positions):
        raise InputError(f"{source}: the array is {describe(shape)}, but --axes names {len(words)} axes")
    names = {word: axis for word, axis in zip(words, positions, strict=True) if shape[axis] > 1}
    for needed in ("row", "column") if encoded == GRID else ("sample",):
        if needed not in names:
            raise InputError(f"{source}: --axes must name a {needed} axis that is longer than one")
    return names


def names_every_axis(axes: str | Sequence[str] | None, shape: Shape) -> bool:
    """Whether ``--axes`` leaves no axis over."""
    return axes is not None and len(_words(axes)) in (len(shape), len(long_axes(shape)))


def _words(axes: str | Sequence[str]) -> list[str]:
    return re.split(r"[\s,]+", axes.strip("() ").lower()) if isinstance(axes, str) else list(axes)


def coil_position(coil_axis: int | None, shape: Shape, source: Source) -> int | None:
    """The axis that ``--coil-axis`` means, counted from 0."""
    if coil_axis is None:
        return None
    if not -len(shape) <= coil_axis < len(shape):
        raise InputError(f"{source}: the array is {describe(shape)}, so it has no axis {coil_axis}")
    return coil_axis % len(shape)


def of_bart(shape: Shape, source: Source, *, encoded: Sequence[str]) -> dict[str, int]:
    """The axes in BART's fixed order."""
    space = long_axes(shape[:3])
    if encoded == GRID and len(space) >= 2:
        names = dict(zip(GRID[-len(space) :], space, strict=True))
    elif encoded == POINTS and space in ([1], [1, 2]):
        names = dict(zip(("sample", "spoke"), space, strict=False))
    else:
        expected = "a grid of k-space" if encoded == GRID else "1 x samples x spokes"
        raise InputError(
            f"{source}: its first three dimensions, {describe(shape[:3])}, are not {expected}; give --axes"
        )
    for axis in long_axes(shape)[len(space) :]:
        if axis not in _BART:
            raise InputError(f"{source}: BART dimension {axis} has length {shape[axis]}; say what it is with --axes")
        names[_BART[axis]] = axis
    return names


def separate_axes(sizes: dict[str, int]) -> dict[str, int]:
    """The axes of a Series among these."""
    return {name: sizes[name] for name in SEPARATE if name in sizes}


def layout_note(data: Labelled) -> str:
    """How the axes were understood, for the user to check."""
    return f"the {describe(tuple(data.sizes.values()))} array is taken as --axes {','.join(data.sizes)}"
