"""A folder with one picture a pattern."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.limits import describe
from csimaging.io.source import Source, decoding

_SUFFIXES = (".png", ".bmp", ".tif", ".tiff", ".jpg", ".jpeg")


def visible_files(path: Path) -> list[Path]:
    """The folder's files in natural order, 2.png before 10.png, without hidden ones."""
    try:
        files = [file for file in path.iterdir() if not file.name.startswith(".") and not file.is_dir()]
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    return sorted(files, key=lambda file: (_natural(file.stem), file.name))


def frames(path: Path) -> Iterator[Array]:
    """Each picture in turn, as bytes or as grey levels from 0 to 1."""
    files = [file for file in visible_files(path) if file.suffix.lower() in _SUFFIXES]
    if not files:
        raise InputError(f"{path}: holds no manifest and no pictures ({', '.join(_SUFFIXES)})")
    for earlier, later in pairwise(files):
        if _natural(earlier.stem) == _natural(later.stem):
            raise InputError(f"{path}: {earlier.name} and {later.name} claim the same place in the sequence")
    size = None
    for file in files:
        frame = _read(Source(file))
        if frame.ndim != 2:
            raise InputError(f"{file}: holds several pictures; give it to --patterns itself")
        size = size or frame.shape
        if frame.shape != size:
            raise InputError(f"{file}: is {describe(frame.shape)}, but {files[0].name} is {describe(size)}")
        yield frame


def _natural(name: str) -> list[str | int]:
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", name.casefold()))]


def _read(source: Source) -> Array:
    from csimaging.io.formats import bmp, png
    from csimaging.io.formats.pixels import grey, unit_range
    from csimaging.io.formats.registry import read_array

    start = b""
    if source.path.is_file():
        with decoding(source, "picture"), source.path.open("rb") as stream:
            start = stream.read(4)
    if not start.startswith((b"BM", b"\x89PNG")):
        return read_array(source)
    with decoding(source, "picture"):
        stored = (bmp if start.startswith(b"BM") else png).read_stored(source)
    # Thousands of projector-sized frames are several times quicker to compare as bytes.
    return stored if stored.ndim == 2 and stored.dtype == np.uint8 else grey(unit_range(stored))
