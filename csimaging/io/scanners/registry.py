"""Which scanner's format a file is in, and which module reads its readouts."""

import re

from csimaging.io import bruker_folder
from csimaging.io.scanners.readouts import RawScan
from csimaging.io.source import Source

ISMRMRD = "ISMRMRD"
TWIX = "Siemens twix"
FASTMRI = "fastMRI"
BRUKER = "Bruker ParaVision"

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SNIFFED_BYTES = 2**18
# A twix measurement opens with its header's length, a count of sections, and the name of the first.
_TWIX_MEASUREMENT = re.compile(rb".{4}[\x01-\x20]\0\0\0(Config|Dicom|Meas|MeasYaps|Phoenix|Spice)\0", re.DOTALL)
# From VD on, a table comes first: a zero, 1 to 64 measurements, two ids, and the first measurement's offset.
_TWIX_TABLE = re.compile(rb".{2}\0\0[\x01-\x40]\0\0\0.{8}\0\x28\0{6}", re.DOTALL)


def format_of(source: Source) -> str | None:
    """The scanner format of a file, by its content, or None if it is in none of them."""
    # Bruker's samples have no header, so only their names tell the format.
    if bruker_folder.is_named_by(source.path):
        return BRUKER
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


def read_readouts(source: Source, name: str) -> RawScan:
    """The readouts of a scanner's file. A fastMRI file has none, as its k-space is on a grid already."""
    if name == BRUKER:
        from csimaging.io.scanners import bruker

        return bruker.read(source)
    if name == TWIX:
        from csimaging.io.scanners import twix

        return twix.read(source)
    from csimaging.io.scanners import mrd

    return mrd.read(source)


def _hdf5_format(source: Source, start: bytes) -> str | None:
    from csimaging.io.formats.hdf5 import open_file
    from csimaging.io.scanners import fastmri, mrd

    try:
        with open_file(source) as file:
            if fastmri.holds_kspace(file):
                return FASTMRI if source.name in (None, "kspace") else None
            return ISMRMRD if mrd.dataset_names(file) else None
    except (OSError, KeyError, RuntimeError):
        # HDF5 opens no truncated file, but the names near its start still tell what it was.
        if b"ismrmrd_header" in start:
            return FASTMRI
        return ISMRMRD if b"ismrmrdHeader" in start or b"kspace_encode_step_1" in start else None
