"""JPEG pictures."""

import numpy as np
from PIL import ImageOps, JpegImagePlugin

from csimaging._typing import Array
from csimaging.io.formats.pixels import grey, unit_range
from csimaging.io.limits import check_picture_size
from csimaging.io.source import Source


def read(source: Source) -> Array:
    """The grey levels, from 0 to 1, upright as a viewer shows them."""
    source.refuse_name()
    with JpegImagePlugin.JpegImageFile(source.path) as picture:
        check_picture_size(source, (picture.height, picture.width))
        return grey(unit_range(np.asarray(ImageOps.exif_transpose(picture).convert("RGB"))))
