"""NIfTI-1 and NIfTI-2 in one file, gzipped or not. Their indices (i, j, k) are (row, column, slice)."""

import gzip
from contextlib import nullcontext
from math import prod
from typing import IO, Any

import nibabel
import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured, unstructured_to_structured

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.formats.pixels import grey, unit_range
from csimaging.io.limits import check_array_size, check_picture_size
from csimaging.io.outputs import Writer
from csimaging.io.source import Source
from csimaging.io.stack import Stack

_MAX_DIMENSIONS = 7
_MAX_NIFTI1_LENGTH = 2**15 - 1


def read(source: Source) -> Array:
    """The values after the header's scaling, as (*axes, row, column) with slices on the last of the axes."""
    with source.path.open("rb") as file:
        is_gzipped = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        stream: Any = gzip.GzipFile(fileobj=file) if is_gzipped else file
        kind = nibabel.Nifti2Header if stream.read(8)[4:] == b"n+2\0" else nibabel.Nifti1Header
        stream.seek(0)
        header = kind.from_fileobj(stream)
        shape, itemsize = header.get_data_shape(), header.get_data_dtype().itemsize
        check_array_size(source, shape, max(itemsize, 8))
        check_picture_size(source, shape[:2])
        # Seeking to the end of a gzip stream also tests its checksum.
        promised, present = header.get_data_offset() + prod(shape) * itemsize, stream.seek(0, 2)
        if present < promised:
            raise InputError(f"{source}: truncated: the header promises {promised:,} bytes and there are {present:,}")
        values = np.asarray(nibabel.arrayproxy.ArrayProxy(stream, header, mmap=False))
    if values.dtype.names:
        channels = structured_to_unstructured(values)
        values = grey(unit_range(channels.reshape(-1, 1, channels.shape[-1]))).reshape(shape)
    if values.ndim < 2:
        return values
    values = values.T.swapaxes(-1, -2)
    return values.reshape(*(length for length in values.shape[:-2] if length > 1), *values.shape[-2:])


def writers(stack: Stack) -> list[Writer]:
    """The image in the data's units and single precision; the magnitude if it is complex, as viewers need."""
    has_slices = list(stack.axes)[-1:] in (["slice"], ["partition"])
    if len(stack.axes) + (not has_slices) + 2 > _MAX_DIMENSIONS:
        raise InputError(f"{stack.path}: NIfTI holds at most {_MAX_DIMENSIONS} dimensions; use .npy or .cfl")

    def write(stream: IO[bytes]) -> None:
        values = _values(stack)
        if stack.axes and not has_slices:
            values = values[..., None, :, :]
        values = values.swapaxes(-1, -2).T
        kind = nibabel.Nifti1Image if max(values.shape) <= _MAX_NIFTI1_LENGTH else nibabel.Nifti2Image
        has_size = stack.voxel_size is not None or stack.affine is not None
        image = kind(values[..., None] if values.ndim == 2 and has_size else values, None)
        _place(image.header, stack)
        image.header.set_xyzt_units("mm" if has_size else "unknown")
        is_gzipped = stack.path.suffix.lower() == ".gz"
        target: Any = gzip.GzipFile("", "wb", 1, stream, mtime=0) if is_gzipped else nullcontext(stream)
        with target as opened:
            image.to_stream(opened)

    return [write]


def _place(header: Any, stack: Stack) -> None:
    """State the voxel's size, and the patient's frame only if it is known."""
    if stack.affine is None:
        header["descrip"] = b"orientation unknown"
        if stack.voxel_size:
            header["pixdim"][1:4] = np.roll(stack.voxel_size, -1)
        return
    # NIfTI's axes point to the right and the front, and DICOM's to the left and the back.
    affine = np.diag([-1, -1, 1, 1]) @ stack.affine[:, [1, 2, 0, 3]]
    directions = affine[:3, :3] / np.linalg.norm(affine[:3, :3], axis=0)
    header.set_sform(affine, "scanner")
    # A qform cannot hold the shear of slices that are shifted within their plane.
    header.set_qform(affine, "scanner" if np.allclose(directions.T @ directions, np.eye(3), atol=1e-3) else "unknown")


def _values(stack: Stack) -> Array:
    if stack.colour:
        levels = np.stack([stack.levels(index, np.uint8) for index in stack.indices()]).reshape(stack.image.shape)
        return unstructured_to_structured(levels, np.dtype([(channel, "u1") for channel in "RGB"]))
    values = np.empty(stack.image.shape, np.float32)
    for index in stack.indices():
        values[index] = stack.real_values(index)
    return values
