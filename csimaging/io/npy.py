"""NumPy's .npy."""

from math import prod
from typing import IO

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.limits import check_array_size
from csimaging.io.source import Source


def read(source: Source) -> Array:
    """The file's array."""
    source.refuse_name()
    with source.path.open("rb") as stream:
        return read_stream(stream, source.path.stat().st_size, source)


def read_header(stream: IO[bytes]) -> tuple[Shape, np.dtype]:
    """The shape and type that a stream claims, leaving it at the first value."""
    major, _ = np.lib.format.read_magic(stream)
    # Version 3 differs from 2 only in the encoding of field names, which numeric arrays lack.
    parse = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, _, dtype = parse(stream)
    return shape, dtype


def read_stream(stream: IO[bytes], length: int, source: Source) -> Array:
    """The array in a stream of ``length`` bytes, once its header has proved believable."""
    shape, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(f"{source}: holds pickled Python objects, which are never loaded; save a numeric array")
    check_array_size(source, shape, dtype.itemsize)
    promised, present = prod(shape) * dtype.itemsize, length - stream.tell()
    if present < promised:
        raise InputError(f"{source}: truncated: the header promises {promised:,} bytes and {present:,} follow")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)


def write(stream: IO[bytes], image: Array) -> None:
    """The image as it is: unscaled, and complex where it is complex."""
    np.save(stream, image, allow_pickle=False)
