"""The sizes past which input is refused, before any of it is allocated."""

import os
from collections.abc import Iterable
from math import prod

from csimaging._typing import Shape
from csimaging.errors import InputError

GIB = 2**30
MAX_BYTES = 64 * GIB
MAX_PIXELS = 8192 * 8192


def describe(shape: Shape) -> str:
    """A shape as people write it."""
    return "x".join(map(str, shape)) or "scalar"


def listed(items: Iterable[object], most: int = 6) -> str:
    """The first few, for a message."""
    words = list(map(str, items))
    return ", ".join(words[:most]) + ", ..." * (len(words) > most)


def check_array_size(what: object, shape: Shape, itemsize: float) -> None:
    """Refuse an array that is past the limit, or that this machine could never hold."""
    check_stored_size(what, shape, itemsize)
    memory = _physical_memory()
    _check_fits(what, shape, itemsize, memory, f"more than this machine's {memory / GIB:.1f} GiB of memory")


def check_stored_size(what: object, shape: Shape, itemsize: float) -> None:
    """Refuse an array that is past the limit, even if it is only ever read in parts."""
    _check_fits(what, shape, itemsize, MAX_BYTES, f"over the size limit of {MAX_BYTES // GIB} GiB")


def check_picture_size(what: object, shape: Shape) -> None:
    """Refuse a picture that is past the limit."""
    if prod(map(int, shape)) > MAX_PIXELS:
        raise InputError(f"{what}: a {describe(shape)} picture is over the size limit of {MAX_PIXELS:,} pixels")


def _check_fits(what: object, shape: Shape, itemsize: float, room: int, complaint: str) -> None:
    if (size := prod(map(int, shape)) * itemsize) > room:
        raise InputError(f"{what}: a {describe(shape)} array takes {size / GIB:,.1f} GiB, {complaint}")


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):  # Windows has no sysconf.
        return MAX_BYTES
