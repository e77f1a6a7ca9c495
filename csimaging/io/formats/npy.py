"""NumPy's .npy."""

from math import prod
from typing import IO

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.lazy import LazyArray, raw_array
from csimaging.io.limits import check_array_size, check_stored_size
from csimaging.io.outputs import Writer
from csimaging.io.source import Source
from csimaging.io.stack import Stack


def open_array(source: Source) -> LazyArray:
    """The file's array, read as it is sliced."""
    source.refuse_name()
    with source.path.open("rb") as stream:
        shape, column_major, dtype = _believable_header(stream, source.path.stat().st_size, source)
        array = raw_array(source, source.path, stream.tell(), shape[::-1] if column_major else shape, dtype)
    return array.T if column_major else array


def read_header(stream: IO[bytes]) -> tuple[Shape, np.dtype]:
    """The shape and type that a stream claims, leaving it at the first value."""
    shape, _, dtype = _parse_header(stream)
    return shape, dtype


def read_stream(stream: IO[bytes], length: int, source: Source) -> Array:
    """The array in a stream of ``length`` bytes."""
    shape, _, dtype = _believable_header(stream, length, source)
    check_array_size(source, shape, dtype.itemsize)
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def writers(stack: Stack) -> list[Writer]:
    """The image as it is: unscaled, and complex where it is complex."""
    return [lambda stream: np.save(stream, stack.as_given()[0], allow_pickle=False)]


def _parse_header(stream: IO[bytes]) -> tuple[Shape, bool, np.dtype]:
    major, _ = np.lib.format.read_magic(stream)
    # Version 3 differs from 2 only in the encoding of field names, which numeric arrays lack.
    parse = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    return parse(stream)


def _believable_header(stream: IO[bytes], length: int, source: Source) -> tuple[Shape, bool, np.dtype]:
    shape, column_major, dtype = _parse_header(stream)
    if dtype.hasobject:
        raise InputError(f"{source}: holds pickled Python objects, which are never loaded; save a numeric array")
    if min(shape, default=0) < 0:
        raise ValueError("a dimension is negative")
    check_stored_size(source, shape, dtype.itemsize)
    promised, present = prod(shape) * dtype.itemsize, length - stream.tell()
    if present < promised:
        raise InputError(f"{source}: truncated: the header promises {promised:,} bytes and {present:,} follow")
    return shape, column_major, dtype
