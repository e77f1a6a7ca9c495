"""fastMRI files: centred k-space as (slice, [coil,] readout, line), with zeros where it was not measured."""

from dataclasses import dataclass

import h5py
import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.formats.hdf5 import open_file
from csimaging.io.formats.registry import finite_floats
from csimaging.io.limits import check_array_size, check_picture_size, describe
from csimaging.io.scanners.mrd_header import read_encodings
from csimaging.io.scanners.readouts import Protocol
from csimaging.io.source import Source

_TARGETS = ("reconstruction_rss", "reconstruction_esc")


@dataclass(frozen=True, eq=False)
class GriddedScan:
    """An opened file, with k-space of this ``shape``."""

    source: Source
    shape: Shape
    # Whether the file's mask keeps each line.
    lines: Array
    protocol: Protocol | None
    # The shape of the dataset's own reconstructions, if the file has any.
    target_shape: Shape | None

    def kspace(self, position: int) -> Array:
        """One slice, (coil, readout, line), zero outside the mask."""
        with open_file(self.source) as file:
            stored = file["kspace"][position]
        return finite_floats(stored, self.source).reshape(-1, *self.shape[-2:]) * self.lines


def holds_kspace(file: h5py.File) -> bool:
    """Whether an HDF5 file is laid out as fastMRI's are."""
    marks = any(name in file for name in ("ismrmrd_header", *_TARGETS)) or "acquisition" in file.attrs
    return marks and isinstance(file.get("kspace"), h5py.Dataset)


def read(source: Source) -> GriddedScan:
    """What a file says of its k-space, which stays on disk."""
    with open_file(source) as file:
        shape, dtype = file["kspace"].shape, file["kspace"].dtype
        if len(shape) not in (3, 4) or dtype.kind != "c" or 0 in shape:
            raise InputError(
                f"{source}: its k-space is {describe(shape)} {dtype}, not complex (slice, [coil,] readout, line)"
            )
        check_picture_size(source, shape[-2:])
        check_array_size(source, shape[1:], dtype.itemsize)
        encodings = read_encodings(file["ismrmrd_header"]) if "ismrmrd_header" in file else []
        protocol = encodings[0].protocol if encodings else None
        targets = [file[name].shape[-2:] for name in _TARGETS if name in file]
        lines = _kept_lines(file, source, shape[-1])
    return GriddedScan(source, shape, lines, protocol, targets[0] if targets else None)


def _kept_lines(file: h5py.File, source: Source, count: int) -> Array:
    if "mask" not in file:
        return np.ones(count, bool)
    if file["mask"].size != count:
        raise InputError(f"{source}: its mask is {describe(file['mask'].shape)}, but its k-space has {count} lines")
    return file["mask"][()].ravel() != 0
