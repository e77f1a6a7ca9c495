"""TIFF pictures."""

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffFile

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.limits import check_array_size, check_picture_size
from csimaging.io.pixels import grey, unit_range
from csimaging.io.source import Source

_READABLE = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE)


def read(source: Source) -> Array:
    """The grey levels of a single-page file: from 0 to 1, or as stored if they are floats."""
    source.refuse_name()
    with TiffFile(source.path) as file:
        page = file.pages.first
        check_picture_size(source, (page.imagelength, page.imagewidth))
        check_array_size(source, page.shape, 8)
        if (pages := sum(not other.aspage().is_reduced for other in file.pages)) > 1:
            raise InputError(f"{source}: holds {pages} pages where one picture is needed")
        decodes_to_rgb = page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG
        if page.photometric not in _READABLE and not decodes_to_rgb:
            raise InputError(f"{source}: its colours are {PHOTOMETRIC(page.photometric).name}; save it as grey or RGB")
        end = max(start + count for start, count in zip(page.dataoffsets, page.databytecounts, strict=True))
        if end > file.filehandle.size:
            raise InputError(f"{source}: truncated: the pixels end at byte {end:,} of {file.filehandle.size:,}")
        stored = page.asarray()
        if "S" in page.axes:
            stored = np.moveaxis(stored, page.axes.index("S"), -1)
        if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
            indices = stored if stored.ndim == 2 else stored[..., 0]
            return grey(unit_range(page.colormap.T[indices.astype(np.intp)]))
        pixels = unit_range(stored, page.bitspersample if stored.dtype.kind == "u" else None)
        if page.photometric == PHOTOMETRIC.MINISWHITE:
            levels = pixels if pixels.ndim == 2 else pixels[..., 0]
            levels[:] = 1 - levels
        if pixels.ndim > 2 and pixels.shape[-1] > 4:
            raise InputError(f"{source}: holds {pixels.shape[-1]} channels where one picture is needed")
        return grey(pixels, premultiplied=EXTRASAMPLE.ASSOCALPHA in page.extrasamples)
