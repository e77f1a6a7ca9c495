"""PNG pictures."""

from functools import partial
from typing import IO, Any

import numpy as np
from PIL.PngImagePlugin import PngImageFile

from csimaging._typing import Array, Shape
from csimaging.io.formats import _imageio
from csimaging.io.formats.pixels import grey, unit_range
from csimaging.io.limits import check_picture_size
from csimaging.io.outputs import Writer
from csimaging.io.source import Source
from csimaging.io.stack import Stack

_DEPTH_AT = 24
_GREY = 0


def read(source: Source) -> Array:
    """The grey levels, from 0 to 1."""
    return grey(read_colours(source))


def read_colours(source: Source) -> Array:
    """(row, column[, channel]), from 0 to 1."""
    return unit_range(read_stored(source))


def read_stored(source: Source) -> Array:
    """(row, column[, channel]), as integers of 8 or 16 bits."""
    source.refuse_name()
    with source.path.open("rb") as stream:
        depth, colour_type = stream.read(_DEPTH_AT + 2)[_DEPTH_AT:]
    # imageio tells no size before Pillow has applied a limit of its own, and tests no checksum.
    with PngImageFile(source.path) as header:
        check_picture_size(source, (header.height, header.width))
        is_keyed = "transparency" in header.info
        mode = "RGBA" if is_keyed else {"1": "L", "P": "RGB"}.get(header.mode)
        header.verify()
    # imageio cuts 16-bit channels to 8 bits, and keeps a transparent grey only at 8 bits.
    if (is_keyed and depth != 8) if colour_type == _GREY else depth == 16:
        import imagecodecs

        return imagecodecs.png_decode(source.path.read_bytes())
    with _imageio.reader(source.path, "pillow") as file:
        return file.read(index=0, mode=mode).astype(np.uint16 if depth == 16 else np.uint8, copy=False)


def writers(stack: Stack) -> list[Writer]:
    """Each picture's magnitude in 8 bits, the peak of them all white: pictures to look at."""
    return [partial(_write, stack, index) for index in stack.indices()]


def write_levels(stream: IO[bytes], levels: Array, **options: Any) -> None:
    """Write bytes of shape (row, column) or (row, column, 3). The options are Pillow's."""
    with _imageio.writer(stream, "pillow", ".png") as file:
        file.write(levels, is_batch=False, **options)


def _write(stack: Stack, index: Shape, stream: IO[bytes]) -> None:
    write_levels(stream, stack.levels(index, np.uint8))
