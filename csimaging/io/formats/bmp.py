"""BMP pictures, as a projector's patterns often are."""

from PIL.BmpImagePlugin import BmpImageFile

from csimaging._typing import Array
from csimaging.io.formats import _imageio
from csimaging.io.limits import check_picture_size
from csimaging.io.source import Source


def read_stored(source: Source) -> Array:
    """Bytes of shape (row, column) or (row, column, 3)."""
    with BmpImageFile(source.path) as header:
        check_picture_size(source, (header.height, header.width))
        mode = "L" if header.mode in ("1", "L") else "RGB"
    with _imageio.reader(source.path, "pillow") as file:
        return file.read(index=0, mode=mode)
