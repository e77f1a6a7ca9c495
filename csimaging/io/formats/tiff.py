"""TIFF pictures."""

from collections.abc import Callable
from typing import IO, Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, TiffFile, TiffPage

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.formats import _imageio
from csimaging.io.formats.pixels import against_black, grey, unit_range
from csimaging.io.limits import check_array_size, check_picture_size
from csimaging.io.outputs import Writer
from csimaging.io.source import Source
from csimaging.io.stack import Stack

_READABLE = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE)


def read(source: Source) -> Array:
    """The grey levels, ([page,] row, column): from 0 to 1, or as stored if they are floats."""
    return _read(source, grey)


def read_colours(source: Source) -> Array:
    """The same with any channels, last. Alpha is already applied to colours."""
    return _read(source, against_black)


def _read(source: Source, finish: Callable[..., Array]) -> Array:
    # imageio decodes the pixels, but takes a broken chain of pages for a whole one.
    with TiffFile(source.path) as file:
        first = file.pages.first
        check_picture_size(source, (first.imagelength, first.imagewidth))
        pages = full_pages(file, source)
        check_array_size(source, (len(pages), *first.shape), 8)
        with _imageio.reader(source.path, "tifffile") as decoder:
            pictures = [
                finish(
                    _read_page(decoder, page, file.filehandle.size, source),
                    premultiplied=EXTRASAMPLE.ASSOCALPHA in page.extrasamples,
                )
                for page in pages
            ]
    return np.stack(pictures) if len(pictures) > 1 else pictures[0]


def full_pages(file: TiffFile, source: Source) -> list[TiffPage]:
    """The pages that are not thumbnails. They must all be there, and of one size."""
    first = file.pages.first
    pages = [page for page in (frame.aspage() for frame in file.pages) if not page.is_reduced] or [first]
    if not _ends_after_last_page(file):
        raise InputError(f"{source}: truncated or damaged after page {len(pages)}")
    if any(page.shape != first.shape for page in pages):
        raise InputError(f"{source}: its {len(pages)} pages differ in size")
    return pages


def writers(stack: Stack) -> list[Writer]:
    """The magnitude in 16 bits, a page a picture. The description gives the value of white."""

    def write(stream: IO[bytes]) -> None:
        options: dict[str, Any] = {"photometric": "rgb" if stack.colour else "minisblack", "metadata": None}
        if stack.voxel_size is not None:
            _, row, column = stack.voxel_size
            options |= {"resolution": (10 / column, 10 / row), "resolutionunit": "CENTIMETER"}
        # Offsets of 32 bits reach 4 GiB, tags included.
        with _imageio.writer(stream, "tifffile", ".tif", bigtiff=stack.image.size > 2**30) as file:
            for index in stack.indices():
                file.write(stack.levels(index, np.uint16), description=f"white={stack.peak!r}", **options)

    return [write]


def _ends_after_last_page(file: TiffFile) -> bool:
    """Whether the chain of pages ends with a zero. At a broken link, tifffile just stops."""
    file.filehandle.seek(file.pages.next_page_offset or 0)
    return not any(file.filehandle.read(file.tiff.offsetsize))


def _read_page(decoder: Any, page: TiffPage, file_size: int, source: Source) -> Array:
    decodes_to_rgb = page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG
    if page.photometric not in _READABLE and not decodes_to_rgb:
        raise InputError(f"{source}: its colours are {PHOTOMETRIC(page.photometric).name}; save it as grey or RGB")
    end = max(start + count for start, count in zip(page.dataoffsets, page.databytecounts, strict=True))
    if end > file_size:
        raise InputError(f"{source}: truncated: the pixels end at byte {end:,} of {file_size:,}")
    stored = decoder.read(index=..., page=page.index)
    if "S" in page.axes:
        stored = np.moveaxis(stored, page.axes.index("S"), -1)
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        indices = stored if stored.ndim == 2 else stored[..., 0]
        return unit_range(page.colormap.T[indices.astype(np.intp)])
    pixels = unit_range(stored, page.bitspersample if stored.dtype.kind == "u" else None)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        levels = pixels if pixels.ndim == 2 else pixels[..., 0]
        levels[:] = 1 - levels
    if pixels.ndim > 2 and pixels.shape[-1] > 4:
        raise InputError(f"{source}: holds {pixels.shape[-1]} channels where one picture is needed")
    return pixels
