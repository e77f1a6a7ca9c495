"""Which module reads or writes a file. A new format is one module and one row here."""

import re
import stat
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from csimaging._extras import require
from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io import bruker_folder, samples
from csimaging.io.formats import cfl
from csimaging.io.lazy import LazyArray
from csimaging.io.outputs import Writer
from csimaging.io.source import Source, decoding
from csimaging.io.stack import Stack, picture_paths


@dataclass(frozen=True)
class Format:
    """A file format. docs/architecture.md says what its module defines."""

    name: str
    module: str
    signatures: tuple[bytes, ...] = ()
    output_suffixes: tuple[str, ...] = ()
    # Read as (*axes, row, column) grey levels, and not taken for measurements.
    is_picture: bool = False
    # Its module has ``variables``.
    has_names: bool = False
    # Its module has ``open_array`` in place of ``read``.
    is_lazy: bool = False
    column_major: bool = False
    file_per_picture: bool = False
    holds_colour: bool = True
    # The library that it needs from the ``mri`` extra.
    library: str | None = None
    is_read: bool = True


NPY = Format(".npy", "npy", (b"\x93NUMPY",), (".npy",), is_lazy=True)
NPZ = Format(".npz", "npz", (b"PK\x03\x04", b"PK\x05\x06"), has_names=True)
MAT = Format("MATLAB", "mat", (b"MATLAB",), (".mat",), has_names=True, column_major=True)
MAT73 = Format("MATLAB v7.3", "mat73", has_names=True, is_lazy=True, column_major=True)
HDF5 = Format("HDF5", "hdf5", (b"\x89HDF\r\n\x1a\n",), has_names=True, is_lazy=True)
CFL = Format("BART", "cfl", (), (".cfl",), is_lazy=True, column_major=True, holds_colour=False)
NIFTI = Format("NIfTI", "nifti", (), (".nii", ".nii.gz"), is_picture=True, library="nibabel")
DICOM = Format("DICOM", "dicom", (), (".dcm",), True, file_per_picture=True, holds_colour=False, library="pydicom")
PNG = Format("PNG", "png", (b"\x89PNG",), (".png",), is_picture=True, file_per_picture=True)
TIFF = Format("TIFF", "tiff", (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"), (".tif", ".tiff"), is_picture=True)
JPEG = Format("JPEG", "jpeg", (b"\xff\xd8\xff",), is_picture=True)
MRC = Format("MRC", "mrc", is_lazy=True)
GIF = Format("GIF", "gif", output_suffixes=(".gif",), is_read=False)
TEXT = Format("text", "text")
FORMATS = (NPY, NPZ, MAT, MAT73, HDF5, CFL, NIFTI, DICOM, PNG, TIFF, JPEG, MRC, GIF, TEXT)
IMAGE_SUFFIXES = tuple(suffix for known in FORMATS for suffix in known.output_suffixes)
_MRC_SUFFIXES = (".mrc", ".mrcs", ".st", ".ali")


def identify(source: Source) -> Format:
    """The file's format, by its content: suffixes are often wrong. BART's data and text have no signature."""
    if cfl.is_named_by(source.path):
        return CFL
    start = _start_of(source.path)
    if _is_workbook(start):
        raise InputError(f"{source.path}: is a spreadsheet's workbook; save the sheet as CSV")
    if known := _recognise(start):
        return known
    if source.path.suffix.lower() == ".cfl" or start.startswith(b"# Dimensions"):
        return CFL  # Its reader names the missing half.
    if start.startswith(b"# Created by Oct"):
        raise InputError(f"{source.path}: is in Octave's text format; save it with -v7")
    if source.path.suffix.lower() in _MRC_SUFFIXES and not _is_text(start):
        return MRC  # Older microscopes write no signature.
    # Text under a binary format's name is a failed download, except from MATLAB's save -ascii.
    is_misnamed = source.path.name.lower().endswith((*IMAGE_SUFFIXES, ".npz", ".h5", ".jpg"))
    if _is_text(start) and (not is_misnamed or re.match(rb" *-?\d\.\d+e[+-]\d", start)):
        return TEXT
    names = ", ".join(known.name for known in FORMATS if known.is_read)
    raise InputError(f"{source.path}: damaged, or in none of the formats {names}")


def companions(source: Source) -> list[Path]:
    """Every file that an input consists of."""
    if (sample := samples.named_by(str(source))) is not None:
        return [sample.place()]
    if bruker_folder.is_named_by(source.path):
        return bruker_folder.files(source.path)
    return list(cfl.pair(source.path)) if cfl.is_named_by(source.path) else [source.path]


def files_of(inputs: Iterable[str | Source | None]) -> list[Path]:
    """Every file that these inputs consist of, where they were given."""
    return [path for each in inputs if each is not None for path in companions(Source.parse(str(each)))]


def variables(source: Source) -> dict[str, Shape]:
    """The shape of each numeric array in the file. A format's only, unnamed array is listed under ""."""
    whole = Source(source.path)
    known = identify(whole)
    if not known.has_names:
        return {"": open_array(whole).shape}
    module = _module(known, whole.path)
    with decoding(whole, known.name):
        return module.variables(whole)


def open_array(source: Source) -> Array | LazyArray:
    """The file's array, read only as it is sliced where the format allows."""
    known = identify(source)
    module = _module(known, source.path)
    with decoding(source, known.name):
        if known.is_lazy:
            array = module.open_array(source)
        elif known.is_picture and source.name is not None:
            array = _pick(module.read(Source(source.path)), source)
        else:
            array = module.read(source)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{source}: holds {array.dtype} values, not numbers")
    if array.size == 0:
        raise InputError(f"{source}: the array is empty")
    return array if isinstance(array, LazyArray) else np.ascontiguousarray(array, array.dtype.newbyteorder("="))


def read_array(source: Source) -> Array:
    """The numeric array in a file of any format, row-major and in this machine's byte order."""
    return np.ascontiguousarray(open_array(source)[...])


def read_colours(source: Source) -> Array:
    """Like ``read_array``, but a whole PNG, TIFF or JPEG file keeps its channels, last."""
    known = identify(source)
    if known not in (PNG, TIFF, JPEG) or source.name is not None:
        return finite_floats(read_array(source).squeeze(), source)
    with decoding(source, known.name):
        return _module(known, source.path).read_colours(source)


def output_paths(path: Path, axes: Mapping[str, int], *, colour: bool = False) -> list[Path]:
    """The files that an image with these leading axes becomes. Refuses what could not be written."""
    known = output_format(path)
    _module(known, path)
    if colour and not known.holds_colour:
        raise InputError(f"{path}: {known.name} cannot hold a colour picture; use .png, .tif or .npy")
    if known is CFL:
        return list(cfl.pair(path))
    return picture_paths(path, axes) if known.file_per_picture else [path]


def image_writers(
    path: Path,
    image: Array,
    *,
    axes: Mapping[str, int] | None = None,
    voxel_size: tuple[float, float, float] | None = None,
    colour: bool = False,
    original: tuple[Array, Sequence[str]] | None = None,
    **geometry: Any,
) -> dict[Path, Writer]:
    """What writes each file of an image, (*axes, row, column[, 3]), in the format that the suffix names.

    The keywords are the fields of a ``Stack``.
    """
    stack = Stack(path, image, dict(axes or {}), voxel_size, colour, original, **geometry)
    paths = output_paths(path, stack.axes, colour=colour)
    return dict(zip(paths, _module(output_format(path), path).writers(stack), strict=True))


def finite_floats(array: Array, source: object) -> Array:
    """The values in single or double precision, refused if any is NaN or infinite."""
    if array.dtype not in (np.float32, np.complex64):
        array = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)
    if bad := np.count_nonzero(~np.isfinite(array)):
        raise InputError(f"{source}: {bad:,} of its {array.size:,} values are NaN or infinite")
    return array


def _start_of(path: Path) -> bytes:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path}: is a folder, pipe or device, not a file")
        with path.open("rb") as stream:
            start = stream.read(8192)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if not start:
        raise InputError(f"{path}: the file is empty")
    return start


def _is_workbook(start: bytes) -> bool:
    """Whether it is .xlsx or .ods, which are ZIP archives as .npz is, or the older .xls."""
    if start.startswith(NPZ.signatures):
        return start.startswith((b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/", b"mimetype"), 30)
    return start.startswith(b"\xd0\xcf\x11\xe0")


def _is_text(start: bytes) -> bool:
    from csimaging.io.tables.text_rows import decode

    return decode(start) is not None


def _recognise(start: bytes) -> Format | None:
    if start.startswith(b"MATLAB 7.3") or (start.startswith(b"MATLAB") and start[124:128] in (b"\0\2IM", b"\2\0MI")):
        return MAT73
    # DICOM's preamble may be a TIFF header.
    if start.startswith(b"DICM", 128) and not start.startswith(NPY.signatures):
        return DICOM
    for known in FORMATS:
        # The title of a text file may start with MATLAB too.
        if start.startswith(known.signatures) and not (known is MAT and start[6:10] not in b" 5.0" and _is_text(start)):
            return known
    if start.startswith(b"MAP ", 208) and b"\0" in start[:16]:
        return MRC
    # HDF5 may follow a block of the user's own.
    if any(start.startswith(HDF5.signatures, offset) for offset in (512, 1024, 2048, 4096)):
        return HDF5
    if start.startswith(b"\x1f\x8b"):
        with suppress(zlib.error):
            start = zlib.decompressobj(wbits=31).decompress(start, 352)
    return NIFTI if start.startswith(b"n+1\0", 344) or start.startswith(b"n+2\0", 4) else None


def _module(known: Format, path: Path) -> ModuleType:
    if known.library:
        require(known.library, "mri", f"{path}: {known.name}")
    return import_module(f"csimaging.io.formats.{known.module}")


def output_format(path: Path) -> Format:
    """The format that this name asks for."""
    for known in FORMATS:
        if path.name.lower().endswith(known.output_suffixes) and path.suffix:
            return known
    raise InputError(f"{path}: -o needs a name that ends in {' or '.join(IMAGE_SUFFIXES)}")


def _pick(pictures: Array, source: Source) -> Array:
    """The picture of a stack that ``FILE:N`` names."""
    if pictures.ndim <= 2:
        source.refuse_name()
    pictures = pictures.reshape(-1, *pictures.shape[-2:])
    if not (source.name and source.name.isdecimal() and int(source.name) < len(pictures)):
        raise InputError(f"{source.path}: has no picture {source.name!r}; they are numbered 0 to {len(pictures) - 1}")
    return pictures[int(source.name)].copy()
