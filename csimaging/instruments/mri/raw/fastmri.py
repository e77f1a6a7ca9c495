"""fastMRI files: centred k-space as (slice, [coil,] readout, line), with zeros where it was not measured."""

import h5py
import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri.sampling import measured_points
from csimaging.io.formats.registry import finite_floats
from csimaging.io.limits import check_array_size, check_picture_size, describe
from csimaging.io.scanners.mrd_header import read_encodings
from csimaging.io.scanners.readouts import Protocol, centred_fft, middle
from csimaging.io.source import Source

_TARGETS = ("reconstruction_rss", "reconstruction_esc")


def holds_kspace(file: h5py.File) -> bool:
    """Whether an HDF5 file is laid out as fastMRI's are."""
    marks = any(name in file for name in ("ismrmrd_header", *_TARGETS)) or "acquisition" in file.attrs
    return marks and isinstance(file.get("kspace"), h5py.Dataset)


def read(source: Source) -> Series:
    """The slices of a file, each the way up and the size of the dataset's own reconstructions."""
    with h5py.File(source.path, "r") as file:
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
    stated = targets[0] if targets else protocol.shown.matrix[:2] if protocol else shape[-2:]
    shown = tuple(min(length, wanted or length) for length, wanted in zip(shape[-2:], stated, strict=True))

    def load(index: tuple[int, ...]) -> Acquisition:
        with h5py.File(source.path, "r") as file:
            kspace = file["kspace"][index[0] if index else 0]
        return _acquisition(finite_floats(kspace, source).reshape(-1, *shape[-2:]) * lines, shown, source)

    return Series(load, {"slice": shape[0]} if shape[0] > 1 else {}, _voxel_size(protocol, shape[-2:]))


def _kept_lines(file: h5py.File, source: Source, count: int) -> Array:
    if "mask" not in file:
        return np.ones(count, bool)
    if file["mask"].size != count:
        raise InputError(f"{source}: its mask is {describe(file['mask'].shape)}, but its k-space has {count} lines")
    return file["mask"][()].ravel() != 0


def _acquisition(kspace: Array, shown: Shape, source: Source) -> Acquisition:
    if not kspace.any():
        raise InputError(f"{source}: every sample of a slice is zero")
    # A test file's mask also marks lines in the zero padding, so the zeros decide.
    mask = measured_points(np.abs(kspace).max(axis=0))
    if shown[0] < len(mask) and (mask == mask[0]).all():
        positions = centred_fft(kspace, axis=1, inverse=True)[:, middle(len(mask), shown[0])]
        kspace, mask = centred_fft(positions, axis=1), mask[: shown[0]]
    samples = kspace[:, mask] if len(kspace) > 1 else kspace[0, mask]
    return Acquisition(FOURIER, mask.shape, samples, mask=mask, crop=None if shown == mask.shape else shown)


def _voxel_size(protocol: Protocol | None, shape: Shape) -> tuple[float, float, float] | None:
    if protocol is None or min(protocol.encoded.field_of_view) <= 0:
        return None
    height, width, thickness = protocol.encoded.field_of_view
    return thickness, height / shape[0], width / shape[1]
