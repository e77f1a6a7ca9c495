"""MRC, the stacks of electron microscopes."""

import warnings
from math import prod

import mrcfile
import numpy as np

from csimaging.errors import InputError
from csimaging.io.lazy import LazyArray, raw_array
from csimaging.io.limits import check_stored_size
from csimaging.io.source import Source

_MILLIMETRES_PER_ANGSTROM = 1e-7


def open_array(source: Source) -> LazyArray:
    """The stored values, (section, y, x), read as they are sliced."""
    source.refuse_name()
    header = _header(source)
    shape = int(header.nz), int(header.ny), int(header.nx)
    if min(*shape, int(header.nsymbt)) < 0:
        raise ValueError("a size in the header is negative")
    dtype = mrcfile.utils.data_dtype_from_header(header)
    if dtype == np.int8 and _has_unsigned_bytes(header):
        dtype = np.dtype(np.uint8)
    check_stored_size(source, shape, dtype.itemsize)
    offset = header.nbytes + int(header.nsymbt)
    promised, present = prod(shape) * dtype.itemsize, source.path.stat().st_size - offset
    if present < promised:
        raise InputError(f"{source}: truncated: the header promises {promised:,} bytes and {max(present, 0):,} follow")
    return raw_array(source, source.path, offset, shape, dtype)


def pixel_size(source: Source) -> tuple[float, float] | None:
    """Millimetres along (y, x). Writers that do not know the size put 0 or 1 Å."""
    header = _header(source)
    y, x = float(header.cella.y) / max(int(header.my), 1), float(header.cella.x) / max(int(header.mx), 1)
    is_stated = 0 < y < np.inf and 0 < x < np.inf and (y, x) != (1, 1)
    return (y * _MILLIMETRES_PER_ANGSTROM, x * _MILLIMETRES_PER_ANGSTROM) if is_stated else None


def _header(source: Source) -> np.recarray:
    # Microscopes often leave out the stamps that the standard asks for, and mrcfile warns of each.
    with warnings.catch_warnings(action="ignore"), mrcfile.open(source.path, permissive=True, header_only=True) as file:
        return file.header


def _has_unsigned_bytes(header: np.recarray) -> bool:
    """The standard's bytes are signed, but older files' are not, as their stated range shows."""
    return bool(header.dmin >= 0 and header.dmax > 127)
