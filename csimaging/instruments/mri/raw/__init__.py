"""Raw files from MRI scanners: ISMRMRD, Siemens twix and fastMRI."""

import re
from dataclasses import replace
from importlib import import_module

from csimaging.data.acquisition import Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.io.source import Source, decoding

ISMRMRD = "ISMRMRD"
TWIX = "Siemens twix"
FASTMRI = "fastMRI"
_MODULES = {ISMRMRD: "io.scanners.mrd", TWIX: "io.scanners.twix", FASTMRI: "instruments.mri.raw.fastmri"}

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SNIFFED_BYTES = 2**18
# A twix measurement opens with its header's length, a count of sections, and the name of the first.
_TWIX_MEASUREMENT = re.compile(rb".{4}[\x01-\x20]\0\0\0(Config|Dicom|Meas|MeasYaps|Phoenix|Spice)\0", re.DOTALL)
# From VD on, a table comes first: a zero, 1 to 64 measurements, two ids, and the first measurement's offset.
_TWIX_TABLE = re.compile(rb".{2}\0\0[\x01-\x40]\0\0\0.{8}\0\x28\0{6}", re.DOTALL)


def format_of(source: Source) -> str | None:
    """The scanner format of a file, by its content, or None if it is in none of them."""
    try:
        if not source.path.is_file():
            return None
        with source.path.open("rb") as stream:
            start = stream.read(_SNIFFED_BYTES)
    except OSError:
        return None
    if start.startswith(_HDF5_SIGNATURE):
        return _hdf5_format(source, start)
    offsets = (0, int.from_bytes(start[16:24], "little"))
    is_twix = _TWIX_TABLE.match(start) or any(_TWIX_MEASUREMENT.match(start[offset:]) for offset in offsets)
    return TWIX if is_twix else None


def read_series(source: Source) -> Series:
    """The pictures in a scanner's file. Their samples stay on disk until they are asked for."""
    name = format_of(source)
    if name is None:
        from csimaging.io.formats.registry import identify

        kind = identify(source).name
        raise InputError(f"{source}: is a {kind} file, not one of {', '.join(_MODULES)}")
    with decoding(source, name):
        series = import_module(f"csimaging.{_MODULES[name]}").read(source)

    def load(index: tuple[int, ...]) -> Acquisition:
        with decoding(source, name):
            return series.load(index)

    return replace(series, load=load)


def _hdf5_format(source: Source, start: bytes) -> str | None:
    import h5py

    from csimaging.instruments.mri.raw import fastmri
    from csimaging.io.scanners import mrd

    try:
        with h5py.File(source.path, "r") as file:
            if fastmri.holds_kspace(file):
                return FASTMRI if source.name in (None, "kspace") else None
            return ISMRMRD if mrd.dataset_names(file) else None
    except (OSError, KeyError, RuntimeError):
        # HDF5 opens no truncated file, but the names near its start still tell what it was.
        if b"ismrmrd_header" in start:
            return FASTMRI
        return ISMRMRD if b"ismrmrdHeader" in start or b"kspace_encode_step_1" in start else None
