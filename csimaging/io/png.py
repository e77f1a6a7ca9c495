"""PNG pictures."""

from typing import IO

import numpy as np
from PIL import Image, PngImagePlugin

from csimaging._typing import Array
from csimaging.io.limits import check_picture_size
from csimaging.io.pixels import grey, unit_range
from csimaging.io.source import Source


def read(source: Source) -> Array:
    """The grey levels, from 0 to 1."""
    import imagecodecs  # Pillow would cut 16-bit colour to 8 bits.

    source.refuse_name()
    with PngImagePlugin.PngImageFile(source.path) as header:
        check_picture_size(source, (header.height, header.width))
        header.verify()
    return grey(unit_range(imagecodecs.png_decode(source.path.read_bytes())))


def write(stream: IO[bytes], image: Array) -> None:
    """The magnitude in 8 bits, its peak white: a picture to look at."""
    magnitude = np.abs(image)
    levels = np.rint(255 * (magnitude / (magnitude.max() or 1)))
    Image.fromarray(levels.astype(np.uint8)).save(stream, format="PNG")
