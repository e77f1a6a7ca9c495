"""JPEG pictures."""

import numpy as np
from PIL.ExifTags import Base
from PIL.JpegImagePlugin import JpegImageFile

from csimaging._typing import Array
from csimaging.io.formats import _imageio
from csimaging.io.formats.pixels import grey, unit_range
from csimaging.io.limits import check_picture_size
from csimaging.io.source import Source

# For each Exif orientation: whether to mirror left and right, then the quarter turns anticlockwise.
_UPRIGHT = {2: (True, 0), 3: (False, 2), 4: (True, 2), 5: (True, 1), 6: (False, 3), 7: (True, 3), 8: (False, 1)}


def read(source: Source) -> Array:
    """The grey levels, from 0 to 1, upright as a viewer shows them."""
    return grey(read_colours(source))


def read_colours(source: Source) -> Array:
    """(row, column, 3), from 0 to 1, upright."""
    source.refuse_name()
    with JpegImageFile(source.path) as header:
        check_picture_size(source, (header.height, header.width))
        mirrored, turns = _UPRIGHT.get(header.getexif().get(Base.Orientation, 1), (False, 0))
    with _imageio.reader(source.path, "pillow") as file:
        pixels = file.read(index=0, mode="RGB")
    return unit_range(np.rot90(pixels[:, ::-1] if mirrored else pixels, turns))
