"""PNG pictures."""

from functools import partial
from typing import IO

import numpy as np
from PIL import Image, PngImagePlugin

from csimaging._typing import Array, Shape
from csimaging.io.formats.pixels import grey, unit_range
from csimaging.io.limits import check_picture_size
from csimaging.io.outputs import Writer
from csimaging.io.source import Source
from csimaging.io.stack import Stack


def read(source: Source) -> Array:
    """The grey levels, from 0 to 1."""
    import imagecodecs  # Pillow would cut 16-bit colour to 8 bits.

    source.refuse_name()
    with PngImagePlugin.PngImageFile(source.path) as header:
        check_picture_size(source, (header.height, header.width))
        header.verify()
    return grey(unit_range(imagecodecs.png_decode(source.path.read_bytes())))


def writers(stack: Stack) -> list[Writer]:
    """Each picture's magnitude in 8 bits, the peak of them all white: pictures to look at."""
    return [partial(_write, stack, index) for index in stack.indices()]


def _write(stack: Stack, index: Shape, stream: IO[bytes]) -> None:
    Image.fromarray(stack.levels(index, np.uint8)).save(stream, format="PNG")
