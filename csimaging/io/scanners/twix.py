"""Siemens twix (.dat) files: one measurement (VB), or a table of several (VD, VE).

The headers and samples are decoded by twixtools. Its ``read_twix`` is not used, as it keeps an object for every
channel of every readout, reads on past a truncation, and never returns from a block of zeros.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from types import ModuleType
from typing import IO

import numpy as np

from csimaging._extras import require
from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.scanners.readouts import READOUT, SIEMENS_SIGN, SIEMENS_TICK, RawScan, fill_contrast_times
from csimaging.io.scanners.twix_header import TwixHeader, read_header
from csimaging.io.source import Source

_FIELDS = {
    "coils": "UsedChannels",
    "samples": "SamplesInScan",
    "centre_sample": "CenterCol",
    "centre_line": "CenterLin",
    "centre_partition": "CenterPar",
}
_COUNTERS = {
    **{"line": "Lin", "partition": "Par", "average": "Ave", "slice": "Sli", "echo": "Eco", "phase": "Phs"},
    **{"repetition": "Rep", "set": "Set", "ida": "Ida", "idb": "Idb", "idc": "Idc", "idd": "Idd", "ide": "Ide"},
}
_NOT_OF_THE_PICTURE = (
    *("NOISEADJSCAN", "RTFEEDBACK", "HPFEEDBACK", "PHASCOR", "PHASESTABSCAN", "REFPHASESTABSCAN"),
    *("RETRO_DUMMYSCAN", "noname60"),
)
# No header holds a noise scan's dwell time. These are the values that siemens_to_ismrmrd gives it, in microseconds.
_NOISE_READOUT_TIME = 7680.0
_XA_NOISE_DWELL = 5.0
_ADJUSTMENT_DWELLS = {b"AdjCoilSens": 5.0, b"AdjQuietCoilSens": 4.0}


@dataclass(frozen=True)
class _Measurement:
    start: int
    # None where only the closing block marks the end.
    end: int | None
    protocol_name: bytes = b""


def read(source: Source) -> RawScan:
    """The readouts of the last measurement, or of ``FILE:N``. Noise may come from an adjustment before it."""
    twixtools = _library()
    with source.path.open("rb") as stream:
        is_vd = bool(twixtools.helpers.idea_version_check(stream)[0])
        measurements = _measurements(stream, source) if is_vd else [_Measurement(0, None)]
        number = _choose(source, len(measurements))
        heads, addresses = _walk(stream, source, measurements[number], is_vd)
        stream.seek(measurements[number].start)
        header = read_header(stream, source)
        table = _table(heads, addresses, header)
        notes = [f"measurement {number + 1} of {len(measurements)} is read"] if len(measurements) > 1 else []
        for earlier in reversed(measurements[:number]):
            if len(table) and not table["is_noise"].any():
                noise = _table(*_walk(stream, source, earlier, is_vd), header)
                noise = noise[noise["is_noise"] & np.isin(noise["coils"], table["coils"][table["is_image"]])]
                noise["dwell"] = _ADJUSTMENT_DWELLS.get(earlier.protocol_name, noise["dwell"])
                table = np.concatenate([table, noise])
    if _flagged(heads, "SLICE_ACCEL_REFSCAN", "SLICE_ACCEL_PHASCOR").any():
        raise InputError(f"{source}: simultaneous multi-slice scans are not supported")
    if _flagged(heads, "RAWDATACORRECTION").any():
        notes.append("the raw-data correction factors that some readouts ask for are not applied")

    def fetch(addresses: Array) -> Iterator[Array]:
        with source.path.open("rb") as stream:
            for address in addresses:
                stream.seek(address)
                yield twixtools.mdb.Mdb(stream, is_vd).data

    is_epi = header.has_echo_train and table["is_reflected"].any()
    protocol = replace(header.protocol, trajectory="epi") if is_epi else header.protocol
    return RawScan(source, protocol, table, fetch, notes=tuple(notes))


def _library() -> ModuleType:
    return require("twixtools", "mri", "reading a Siemens twix file")


def _truncated(source: Source, cause: str) -> InputError:
    return InputError(f"{source}: truncated or damaged Siemens twix file ({cause})")


def _measurements(stream: IO[bytes], source: Source) -> list[_Measurement]:
    layout = _library().hdr_def.MultiRaidFileHeader
    if len(stored := stream.read(layout.itemsize)) < layout.itemsize:
        raise _truncated(source, "it ends in its table of measurements")
    listing = np.frombuffer(stored, layout)[0]
    entries = listing["entry"][: listing["hdr"]["count_"]][["off_", "len_", "protName_"]].tolist()
    return [_Measurement(start, start + size if size else None, name.split(b"\0")[0]) for start, size, name in entries]


def _choose(source: Source, count: int) -> int:
    if source.name is None:
        return count - 1
    if source.name not in [str(number + 1) for number in range(count)]:
        raise InputError(f"{source.path}: has no measurement {source.name!r}; they are numbered 1 to {count}")
    return int(source.name) - 1


def _walk(stream: IO[bytes], source: Source, measurement: _Measurement, is_vd: bool) -> tuple[Array, list[int]]:
    """The header and the address of each readout of a measurement."""
    block = _library().mdb.Mdb(None, is_vd)
    layout = np.dtype(type(block.mdh))
    size = stream.seek(0, 2)
    end = measurement.end or size
    if max(end, measurement.start + 4) > size:
        raise _truncated(source, f"it has {size:,} of at least {max(end, measurement.start + 4):,} bytes")
    stream.seek(measurement.start)
    address = measurement.start + int.from_bytes(stream.read(4), "little")
    heads = bytearray()
    addresses: list[int] = []
    while address != measurement.end:
        stream.seek(address)
        stored = stream.read(layout.itemsize)
        block.mdh = type(block.mdh).from_buffer_copy(stored.ljust(layout.itemsize, b"\0"))
        if block.is_flag_set("ACQEND"):
            break
        length, is_readout = int(block.dma_len), not block.is_flag_set("SYNCDATA")
        if length < is_readout * layout.itemsize + 1 or address + length > end:
            raise _truncated(source, f"it breaks off after {len(addresses):,} readouts")
        if is_readout:
            heads += stored
            addresses.append(address)
        address += length
    return np.frombuffer(heads, layout), addresses


def _flagged(heads: Array, *names: str) -> Array:
    return heads["EvalInfoMask"] & np.uint64(sum(1 << _library().mdh_def.mask_dict[name] for name in names)) != 0


def _directions(quaternions: Array) -> Array:
    """The (readout, line, partition) directions of each readout, or zeros where its quaternion is not filled in."""
    from scipy.spatial.transform import Rotation

    directions = np.zeros((len(quaternions), 3, 3))
    is_set = np.abs(np.linalg.norm(quaternions.astype(float), axis=1) - 1) < 1e-2
    if is_set.any():
        # The scalar is stored first, and the rotation's columns are (line, readout, partition).
        rotations = Rotation.from_quat(np.roll(quaternions[is_set], -1, axis=1)).as_matrix()
        directions[is_set] = rotations.swapaxes(1, 2)[:, [1, 0, 2]]
    return directions


def _table(heads: Array, addresses: list[int], header: TwixHeader) -> Array:
    table = np.zeros(len(heads), READOUT)
    table["address"] = addresses
    for ours, theirs in _FIELDS.items():
        table[ours] = heads[theirs]
    for ours, theirs in _COUNTERS.items():
        table[ours] = heads["Counter"][theirs]
    table["discard_pre"], table["discard_post"] = heads["CutOff"]["Pre"], heads["CutOff"]["Post"]
    table["position"] = np.column_stack([heads["SliceData"]["SlicePos"][axis] for axis in ("Sag", "Cor", "Tra")])
    table["position"] += header.table_offset
    table["normal"] = header.normal
    if not header.is_pulseq:
        table["directions"] = SIEMENS_SIGN * _directions(heads["SliceData"]["Quaternion"])
    wanted = ~_flagged(heads, *_NOT_OF_THE_PICTURE)
    calibration, both = _flagged(heads, "PATREFSCAN"), _flagged(heads, "PATREFANDIMASCAN")
    table["is_image"] = wanted & (both | ~calibration)
    table["is_calibration"] = wanted & (both | calibration)
    table["is_noise"] = _flagged(heads, "NOISEADJSCAN")
    table["is_phase_correction"] = _flagged(heads, "PHASCOR")
    table["is_reflected"] = _flagged(heads, "REFLECT")
    echo_dwells = header.dwells[np.minimum(table["echo"], len(header.dwells) - 1)]
    noise_dwells = _XA_NOISE_DWELL if header.is_xa else _NOISE_READOUT_TIME / np.maximum(table["samples"], 1)
    table["dwell"] = np.where(table["is_noise"], noise_dwells, echo_dwells)
    table["time_stamp"] = SIEMENS_TICK * heads["TimeStamp"]
    fill_contrast_times(table, header.echo_times, header.inversion_times)
    return table
