"""BART's pair of files: dimensions as text in .hdr, and column-major complex64 values in .cfl."""

import os
from collections.abc import Iterable, Mapping
from itertools import pairwise
from math import prod
from pathlib import Path
from typing import IO

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.lazy import LazyArray, raw_array
from csimaging.io.limits import check_stored_size, describe
from csimaging.io.outputs import Writer
from csimaging.io.source import Source
from csimaging.io.stack import Stack

_VALUE = np.dtype("<c8")
_DIMENSION_COUNT = 16
_MAX_HEADER_BYTES = 2**16
# The numbers are those of BART's src/misc/mri.h.
_DIMENSIONS = {
    "partition": 2,
    "coil": 3,
    "echo": 5,
    "contrast": 5,
    "repetition": 10,
    "frame": 10,
    "phase": 11,
    "slice": 13,
    "average": 14,
}
_SPARE_DIMENSIONS = (6, 7, 8, 9, 12, 15, 11, 14, 10, 5, 4)


def pair(path: Path) -> tuple[Path, Path]:
    """The .cfl and the .hdr, from the name of either or from their stem."""
    suffix = path.suffix.lower()
    stem = path.with_suffix("") if suffix in (".cfl", ".hdr") else path
    return path if suffix == ".cfl" else Path(f"{stem}.cfl"), path if suffix == ".hdr" else Path(f"{stem}.hdr")


def is_named_by(path: Path) -> bool:
    """Whether the path is one half of a pair that exists, or the stem of a pair and no file itself."""
    present = [os.path.isfile(half) for half in pair(path)]  # noqa: PTH113 (Path.is_file raises on overlong names)
    if path.suffix.lower() in (".cfl", ".hdr"):
        return all(present)
    return any(present) and not os.path.isfile(path)  # noqa: PTH113


def open_array(source: Source) -> LazyArray:
    """The values in BART's order of dimensions, without its trailing ones."""
    source.refuse_name()
    values, header = pair(source.path)
    for half in (values, header):
        if not half.is_file():
            raise InputError(f"{source}: BART data are a .cfl and a .hdr, and {half} is missing")
        if not half.stat().st_size:
            raise InputError(f"{half}: the file is empty")
    shape = _read_shape(header)
    check_stored_size(source, shape, _VALUE.itemsize)
    promised, present = prod(shape) * _VALUE.itemsize, values.stat().st_size
    if present != promised:
        cause = "truncated" if present < promised else "too long"
        raise InputError(f"{values}: {cause}: {describe(shape)} values take {promised:,} bytes and it has {present:,}")
    return raw_array(source, values, 0, shape[::-1], _VALUE).T


def writers(stack: Stack) -> list[Writer]:
    """The image unscaled: rows and columns on dimensions 0 and 1, and each axis on the one that BART has for it."""
    kept = stack.bart_dimensions
    places = [kept[name] for name in (*stack.axes, "row", "column")] if kept else usual_dimensions(stack.axes)
    lengths = dict(zip(places, stack.image.shape, strict=True))
    header = "# Dimensions\n" + " ".join(str(lengths.get(place, 1)) for place in range(_DIMENSION_COUNT)) + "\n"
    slowest_first = stack.image.transpose(np.argsort(places)[::-1])

    def write_values(stream: IO[bytes]) -> None:
        for index in np.ndindex(slowest_first.shape[:-2]):
            stream.write(slowest_first[index].astype(_VALUE).tobytes())

    return [write_values, lambda stream: stream.write(header.encode())]


def usual_dimensions(axes: Iterable[str]) -> list[int]:
    """The dimensions on which an image of (*axes, row, column) is written."""
    return [*_places(axes), 0, 1]


def as_stack(array: Array, shape: Shape, axes: Mapping[str, int] | None) -> Array:
    """An array in BART's order as (*axes, row, column): by the axes' names if they fit, or else by their lengths."""
    found = {place: length for place, length in enumerate(array.shape) if place > 1 and length > 1}
    wanted = list(shape[:-2])
    if array.shape[:2] != shape[-2:] or sorted(found.values()) != sorted(wanted):
        return array.squeeze()
    places = _places(axes or {})
    if [found.get(place) for place in places] != wanted:
        slices = [place for place in (_DIMENSIONS["slice"], _DIMENSIONS["partition"]) if found.get(place) == wanted[-1]]
        last = slices[:1]
        by_length = {length: place for place, length in found.items() if place not in last}
        if len(by_length) + len(last) < len(wanted):
            raise InputError("has several dimensions of one length, whose order is unclear; save it as .npy")
        places = [by_length[length] for length in wanted[: len(by_length)]] + last
    return np.moveaxis(array, [*places, 0, 1], range(len(shape))).reshape(shape)


def _places(names: Iterable[str]) -> list[int]:
    """The dimension for each axis. One that BART has no name for takes a spare."""
    names = list(names)
    owners = {_DIMENSIONS[name]: name for name in reversed(names) if name in _DIMENSIONS}
    own = {name: place for place, name in owners.items()}
    spares = (place for place in _SPARE_DIMENSIONS if place not in owners)
    return [own.get(name) or next(spares) for name in names]


def _read_shape(header: Path) -> Shape:
    with header.open("rb") as stream:
        lines = [line.strip() for line in stream.read(_MAX_HEADER_BYTES).splitlines() if line.strip()]
    words = next((line.split() for title, line in pairwise(lines) if title.endswith(b"# Dimensions")), [])
    if not words or not all(word.isdigit() for word in words):
        raise InputError(f"{header}: damaged, or no BART header: it needs '# Dimensions' and a line of whole numbers")
    shape = [int(word) for word in words]
    while len(shape) > 1 and shape[-1] == 1:
        shape.pop()
    return tuple(shape)
