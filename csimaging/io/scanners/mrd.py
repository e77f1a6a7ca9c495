"""ISMRMRD (MRD) files: an HDF5 group with an XML header and a record for each readout."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import h5py
import numpy as np

from csimaging._extras import require
from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.formats.hdf5 import open_file
from csimaging.io.limits import check_array_size
from csimaging.io.scanners.mrd_header import Encoding, is_from_siemens, read_encodings, read_times
from csimaging.io.scanners.readouts import (
    READOUT,
    SIEMENS_SIGN,
    SIEMENS_TICK,
    USER_COUNTERS,
    RawScan,
    commonest,
    fill_contrast_times,
)
from csimaging.io.source import Source

# HDF5 reads a record's samples along with its header, so records are taken a few at a time.
_BLOCK = 64
_FIELDS = {
    "coils": "active_channels",
    "samples": "number_of_samples",
    "centre_sample": "center_sample",
    "discard_pre": "discard_pre",
    "discard_post": "discard_post",
    "dwell": "sample_time_us",
    "position": "position",
    "normal": "slice_dir",
}
_COUNTERS = {
    "line": "kspace_encode_step_1",
    "partition": "kspace_encode_step_2",
    "echo": "contrast",
    **{name: name for name in ("average", "slice", "phase", "repetition", "set")},
}
_NOT_OF_THE_PICTURE = (
    *("NOISE_MEASUREMENT", "NAVIGATION_DATA", "PHASECORR_DATA", "HPFEEDBACK_DATA", "RTFEEDBACK_DATA"),
    *("DUMMYSCAN_DATA", "PHASE_STABILIZATION_REFERENCE", "PHASE_STABILIZATION"),
)


def dataset_names(file: h5py.File) -> list[str]:
    """The groups of a file that are ISMRMRD datasets."""
    return [name for name in file if isinstance(group := file.get(name), h5py.Group) and "xml" in group]


def read(source: Source) -> RawScan:
    """The readouts of the file's only dataset, or of the one named."""
    with open_file(source) as file:
        name = _choose_dataset(file, source)
        encodings = read_encodings(file[name]["xml"])
        is_siemens = is_from_siemens(file[name]["xml"])
        times = [read_times(file[name]["xml"], kind) for kind in ("TE", "TI")]
        records = file[name]["data"]
        check_array_size(source, records.shape, records.dtype.itemsize)
        heads = np.concatenate([records[at : at + _BLOCK]["head"].copy() for at in range(0, len(records), _BLOCK)])
    table, sign = _table(heads), SIEMENS_SIGN if is_siemens else 1
    if is_siemens:  # The format leaves the unit of its time stamps to the vendor.
        table["time_stamp"] = SIEMENS_TICK * heads["acquisition_time_stamp"]
    table["directions"] = sign * np.stack([heads[f"{axis}_dir"] for axis in ("read", "phase", "slice")], axis=1)
    correction_notes = _drop_correction_scan(table, heads)
    spaces = heads["encoding_space_ref"]
    main = commonest(spaces[table["is_image"]]) if table["is_image"].any() else 0
    if main >= len(encodings):
        raise InputError(f"{source}: its header does not describe encoding space {main}, which its readouts use")
    notes = correction_notes + _keep_one_space(table, spaces, encodings, main)
    notes += _add_user_counters(table, heads["idx"]["user"])
    fill_contrast_times(table, *times)

    def records_at(addresses: Array) -> Iterator[Any]:
        with open_file(source) as file:
            records = file[name]["data"]
            for at in range(0, len(addresses), _BLOCK):
                rising, places = np.unique(addresses[at : at + _BLOCK], return_inverse=True)
                yield from records[rising][places]

    def fetch(addresses: Array) -> Iterator[Array]:
        for record in records_at(addresses):
            shape = record["head"]["active_channels"], record["head"]["number_of_samples"]
            yield np.asarray(record["data"], np.float32).view(np.complex64).reshape(shape)

    def fetch_trajectories(addresses: Array) -> Iterator[Array]:
        for record in records_at(addresses):
            yield record["traj"].reshape(record["head"]["number_of_samples"], record["head"]["trajectory_dimensions"])

    has_trajectories = (heads["trajectory_dimensions"][table["is_image"]] >= 2).any()
    protocol = encodings[main].protocol
    return RawScan(source, protocol, table, fetch, fetch_trajectories if has_trajectories else None, notes)


def _choose_dataset(file: h5py.File, source: Source) -> str:
    names = [name for name in dataset_names(file) if len(file[name].get("data", ()))]
    if not names:
        raise InputError(f"{source}: is an ISMRMRD file with no readouts")
    if source.name is None and len(names) == 1:
        return names[0]
    if source.name is None or source.name not in names:
        raise InputError(f"{source}: pick a dataset with {source.path}:NAME from {', '.join(names)}")
    return source.name


def _flagged(heads: Array, *names: str) -> Array:
    ismrmrd = require("ismrmrd", "mri", "reading an ISMRMRD file")
    # The format numbers its flags from 1.
    return heads["flags"] & np.uint64(sum(1 << (getattr(ismrmrd, f"ACQ_IS_{name}") - 1) for name in names)) != 0


def _table(heads: Array) -> Array:
    flagged = partial(_flagged, heads)
    table = np.zeros(len(heads), READOUT)
    table["address"] = np.arange(len(heads))
    for ours, theirs in _FIELDS.items():
        table[ours] = heads[theirs]
    for ours, theirs in _COUNTERS.items():
        table[ours] = heads["idx"][theirs]
    wanted = ~flagged(*_NOT_OF_THE_PICTURE)
    calibration, both = flagged("PARALLEL_CALIBRATION"), flagged("PARALLEL_CALIBRATION_AND_IMAGING")
    table["is_image"] = wanted & (both | ~calibration)
    table["is_calibration"] = wanted & (both | calibration)
    table["is_noise"] = flagged("NOISE_MEASUREMENT")
    table["is_phase_correction"] = flagged("PHASECORR_DATA")
    table["is_reflected"] = flagged("REVERSE")
    return table


def _add_user_counters(table: Array, counters: Array) -> tuple[str, ...]:
    """Fill in the free counters that tell repeated lines apart. Returns the notes.

    Writers also keep shot numbers, times and the centre of k-space in them, which must not split a picture.
    """
    is_image, notes = table["is_image"], []
    places = table[[*_COUNTERS, *USER_COUNTERS]]
    for name, values in zip(USER_COUNTERS, counters.T, strict=True):
        if (count := len(np.unique(values[is_image]))) < 2:
            continue
        repeats = np.unique(places[is_image], return_counts=True)[1]
        table[name] = values
        if count > repeats.max() or len(np.unique(places[is_image])) == len(repeats):
            table[name] = 0
            notes.append(f"the counter {name} takes {count:,} values, but marks no repeats of a picture and is ignored")
    return tuple(notes)


def _drop_correction_scan(table: Array, heads: Array) -> tuple[str, ...]:
    """Unmark the readouts of a surface-coil correction scan. Returns the notes.

    siemens_to_ismrmrd gives the same flag to imaging lines that ask for a raw-data correction. Those have the size of
    the other lines and repeat none of them, whereas a scan of its own differs in size or measures some again.
    """
    is_used = table["is_image"] | table["is_calibration"]
    is_marked = is_used & _flagged(heads, "SURFACECOILCORRECTIONSCAN_DATA")
    if not is_marked.any():
        return ()
    plain, is_own_scan = is_used & ~is_marked, np.zeros(len(table), bool)
    if (plain & table["is_image"]).any():
        spaces = heads["encoding_space_ref"]
        sizes = np.column_stack([table["coils"], table["samples"], spaces])
        is_alike = np.any([(sizes == size).all(axis=1) for size in np.unique(sizes[plain], axis=0)], axis=0)
        places = table[[*_COUNTERS, "is_image"]]
        repeats = not set(places[is_marked & is_alike].tolist()).isdisjoint(places[plain].tolist())
        is_own_scan = is_marked & (repeats | ~is_alike)
    table["is_image"] &= ~is_own_scan
    table["is_calibration"] &= ~is_own_scan
    if count := np.count_nonzero(is_marked & ~is_own_scan):
        return (f"{count:,} readouts flagged for surface-coil correction are lines of the picture, and used as stored",)
    return ()


def _keep_one_space(table: Array, spaces: Array, encodings: list[Encoding], main: int) -> tuple[str, ...]:
    """Give the readouts their centres, and unmark those that do not fit the main space. Returns the notes."""
    extent = encodings[main].protocol.encoded.field_of_view
    fits = np.zeros(len(table), bool)
    for number, encoding in enumerate(encodings):
        own = spaces == number
        table["centre_line"][own], table["centre_partition"][own] = encoding.centre_line, encoding.centre_partition
        fits[own] = np.allclose(encoding.protocol.encoded.field_of_view, extent, rtol=0.01)
    strays = (table["is_image"] & (spaces != main)) | (table["is_calibration"] & ~fits)
    table["is_image"] &= ~strays
    table["is_calibration"] &= ~strays
    return (f"{strays.sum():,} readouts of other encoding spaces are left out",) if strays.any() else ()
