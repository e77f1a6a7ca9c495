"""Which module reads or writes a file. A new format is one module and one row here."""

import stat
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import IO

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.source import Source, decoding


@dataclass(frozen=True)
class Format:
    """A file format. Its module has ``read(source)``, and ``write(stream, image)`` if it has an output suffix."""

    name: str
    module: str
    signatures: tuple[bytes, ...]
    output_suffix: str | None = None
    is_picture: bool = False
    column_major: bool = False


NPZ = Format(".npz", "npz", (b"PK\x03\x04", b"PK\x05\x06"))
FORMATS = (
    Format(".npy", "npy", (b"\x93NUMPY",), output_suffix=".npy"),
    NPZ,
    Format("MATLAB", "mat", (b"MATLAB",), column_major=True),
    Format("PNG", "png", (b"\x89PNG",), output_suffix=".png", is_picture=True),
    Format("TIFF", "tiff", (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), is_picture=True),
    Format("JPEG", "jpeg", (b"\xff\xd8\xff",), is_picture=True),
)
IMAGE_SUFFIXES = tuple(known.output_suffix for known in FORMATS if known.output_suffix)


def identify(source: Source) -> Format:
    """The file's format, by its content: suffixes are often wrong."""
    try:
        if not stat.S_ISREG(source.path.stat().st_mode):
            raise InputError(f"{source.path}: is a folder, pipe or device, not a file")
        with source.path.open("rb") as stream:
            start = stream.read(16)
    except FileNotFoundError:
        raise InputError(f"{source.path}: no such file") from None
    except OSError as error:
        raise InputError(f"{source.path}: cannot be read ({error.strerror})") from None
    if not start:
        raise InputError(f"{source.path}: the file is empty")
    for known in FORMATS:
        if start.startswith(known.signatures):
            return known
    if start.startswith(b"# Created by Oct"):
        raise InputError(f"{source.path}: is in Octave's text format; save it with -v7")
    raise InputError(f"{source.path}: damaged, or in none of the formats {', '.join(f.name for f in FORMATS)}")


def read_array(source: Source) -> Array:
    """The numeric array in a file of any format, row-major and in this machine's byte order."""
    known = identify(source)
    module = import_module(f"csimaging.io.{known.module}")
    with decoding(source, known.name):
        array = module.read(source)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{source}: holds {array.dtype} values, not numbers")
    if array.size == 0:
        raise InputError(f"{source}: the array is empty")
    return np.ascontiguousarray(array, array.dtype.newbyteorder("="))


def image_writer(path: Path, image: Array) -> Callable[[IO[bytes]], None]:
    """What writes the image to a stream, in the format that the suffix names."""
    modules = {known.output_suffix: known.module for known in FORMATS}
    return partial(import_module(f"csimaging.io.{modules[path.suffix.lower()]}").write, image=image)


def finite_floats(array: Array, source: object) -> Array:
    """The values in single or double precision, refused if any is NaN or infinite."""
    if array.dtype not in (np.float32, np.complex64):
        array = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)
    if bad := np.count_nonzero(~np.isfinite(array)):
        raise InputError(f"{source}: {bad:,} of its {array.size:,} values are NaN or infinite")
    return array
