"""TIFF stacks and folders of TIFFs as the detector stored them: unscaled, and read as they are sliced."""

import re
from collections.abc import Callable
from functools import partial
from math import prod
from pathlib import Path

import numpy as np
from tifffile import TiffFile

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.formats.tiff import full_pages
from csimaging.io.lazy import Box, LazyArray, raw_array
from csimaging.io.limits import check_picture_size, check_stored_size, describe
from csimaging.io.projections.stored import StoredScan
from csimaging.io.source import Source, decoding

# What beamlines call the frames that they keep among the views.
_FLAT = re.compile(r"(?<![a-z])(flats?|white|flatfield|ob|open.?beam)(?![a-z])", re.I)
_DARK = re.compile(r"(?<![a-z])(darks?|darkfield)(?![a-z])", re.I)
# In millimetres. Inches are left out, as 72 to the inch is what a writer puts when it does not know.
_LENGTHS = {"CENTIMETER": 10.0, "MILLIMETER": 1.0, "MICROMETER": 1e-3}
_IMAGEJ_LENGTHS = {"cm": 10.0, "mm": 1.0, "um": 1e-3, "micron": 1e-3, "\\u00B5m": 1e-3, "nm": 1e-6}


def files_in(folder: Path) -> list[Path]:
    """The TIFFs of a folder in natural order, so that 2 comes before 10."""

    def natural(path: Path) -> list[str | int]:
        return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"(\d+)", path.name.lower()))]

    try:
        paths = [path for path in folder.iterdir() if path.suffix.lower() in (".tif", ".tiff")]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror})") from None
    return sorted((path for path in paths if not path.name.startswith(".")), key=natural)


def read(source: Source) -> StoredScan:
    """The pages of a file, or of a folder's files. Those named as flats or darks are set apart."""
    source.refuse_name()
    paths = files_in(source.path) if source.path.is_dir() else [source.path]
    if not paths:
        raise InputError(f"{source}: the folder holds no TIFF files")
    flats, darks = ([path for path in paths if role.search(path.stem)] for role in (_FLAT, _DARK))
    # A word that is in every name is the sample's, or the folder holds nothing but flats.
    flats, darks = (named if len(named) < len(paths) else [] for named in (flats, darks))
    apart = {*flats, *darks}
    if not (views := [path for path in paths if path not in apart]):
        raise InputError(f"{source}: the folder holds flats and darks, but no views")
    notes = [f"the views are {len(views):,} files, from {views[0].name} to {views[-1].name}"] * (len(views) > 1)
    return StoredScan(
        _stack(views, source),
        flats=_stack(flats, source) if flats else None,
        darks=_stack(darks, source) if darks else None,
        pixel_size=_pixel_size(views[0]),
        notes=tuple(notes),
    )


def _stack(paths: list[Path], source: Source) -> LazyArray:
    """(page, row, column)."""
    files = [_pages(Source(path)) for path in paths]
    first = files[0][0]
    for path, (page, *_) in zip(paths, files, strict=True):
        if page.shape != first.shape:
            raise InputError(f"{path}: is {describe(page.shape)}, but {paths[0].name} is {describe(first.shape)}")
    pages = [page for file in files for page in file]
    shape, dtype = (len(pages), *first.shape), np.result_type(*{page.dtype for page in pages})
    check_stored_size(source, shape, dtype.itemsize)

    def read_box(box: Box) -> Array:
        wanted = pages[box[0]]
        # A part of a decoded page would keep the whole page alive, so each is copied at once.
        values = np.empty([len(range(length)[part]) for length, part in zip(shape, box, strict=True)], dtype)
        for at, page in enumerate(wanted):
            values[at] = page[box[1:]]
        return values

    return LazyArray(source, shape, dtype, read_box)


def _pages(source: Source) -> list[LazyArray]:
    with decoding(source, "TIFF"), TiffFile(source.path) as file:
        pages, arrays = full_pages(file, source), []
        shape, dtype = pages[0].shape, pages[0].dtype
        if len(shape) != 2 or dtype is None or dtype.kind not in "iuf":
            raise InputError(f"{source}: a view must be one grey level a pixel, but its pages are {describe(shape)}")
        check_picture_size(source, shape)
        stored = dtype.newbyteorder(file.byteorder)
        for page in pages:
            if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True))) > file.filehandle.size:
                raise InputError(f"{source}: truncated in page {page.index}")
            if page.is_final and page.dtype == dtype:
                arrays.append(raw_array(source, source.path, page.dataoffsets[0], shape, stored))
            else:
                decode: Callable[[Box], Array] = partial(_decoded, source.path, page.index)
                arrays.append(LazyArray(source, shape, page.dtype or dtype, decode))
        # Past 4 GB, ImageJ describes the first page only, and the others follow it.
        count = (file.imagej_metadata or {}).get("images", 1)
        if len(pages) == 1 < count and pages[0].is_final:
            start, size = pages[0].dataoffsets[0], prod(shape) * dtype.itemsize
            if start + count * size > file.filehandle.size:
                raise InputError(f"{source}: truncated: it should hold {count:,} pictures")
            return [raw_array(source, source.path, start + at * size, shape, stored) for at in range(count)]
        return arrays


def _decoded(path: Path, index: int, box: Box) -> Array:
    with TiffFile(path) as file:
        return file.pages[index].asarray()[box]


def _pixel_size(path: Path) -> tuple[float, float] | None:
    with decoding(Source(path), "TIFF"), TiffFile(path) as file:
        page = file.pages.first
        unit = _LENGTHS.get(getattr(page.resolutionunit, "name", ""))
        unit = unit or _IMAGEJ_LENGTHS.get((file.imagej_metadata or {}).get("unit", ""))
        across, down = page.resolution
        return (unit / down, unit / across) if unit and min(across, down) > 0 else None
