"""From a table of readouts to a series of pictures, whatever the format."""

from dataclasses import replace

import numpy as np

from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri.raw.alternating import corrected_series, is_in_train, runs_both_ways
from csimaging.instruments.mri.raw.doubts import with_doubts
from csimaging.instruments.mri.raw.noncartesian import noncartesian_series
from csimaging.instruments.mri.raw.pictures import Pictures, sort_into_pictures
from csimaging.instruments.mri.raw.ramps import Regridding, of_echo_train
from csimaging.instruments.mri.raw.repeats import are_unlabelled
from csimaging.instruments.mri.raw.timing import coordinates
from csimaging.io.scanners.readouts import RawScan, commonest

# Unlabelled readouts pass for Cartesian lines if the first and the last are this much weaker than the strongest.
_EDGE_SHARE = 0.2


def assemble(scan: RawScan) -> Series:
    """The pictures of a scan, or the reason why its sequence is not supported."""
    table, kind = scan.table, scan.protocol.trajectory
    table = table[(table["coils"] > 0) & (table["samples"] > table["discard_pre"] + table["discard_post"])]
    if scan.protocol.has_separate_calibration:
        # Lines of the reference scan may be flagged for imaging too, but have another contrast than their twins.
        imaged = table["line"][table["is_image"] & ~table["is_calibration"]]
        table["is_image"] &= ~(table["is_calibration"] & np.isin(table["line"], imaged))
    scan, images, notes = replace(scan, table=table), table[table["is_image"]], [*scan.protocol.notes, *scan.notes]
    if not len(images):
        others = [name for name in ("noise", "calibration") if table[f"is_{name}"].any()]
        raise InputError(f"{scan.source}: holds no imaging readouts" + f", only {' and '.join(others)}" * bool(others))
    coils = commonest(images["coils"])
    if strays := np.count_nonzero(images["coils"] != coils):
        notes.append(f"{strays:,} readouts that do not have the scan's {coils} coils are left out")
    pictures = sort_into_pictures(images[images["coils"] == coils])

    is_cartesian = kind in ("cartesian", "epi") or scan.fetch_trajectories is None
    if kind == "epi":
        series = _echo_planar_series(scan, pictures)
    elif not is_cartesian:
        series = noncartesian_series(scan, pictures)
    elif kind in ("cartesian", "other"):
        if all(np.ptp(readouts["line"]) == 0 for readouts in pictures.readouts):
            pictures = _numbered_in_order(scan, pictures)
        if any(map(are_unlabelled, pictures.readouts)):
            notes.append("some lines are repeated with no counter to tell them apart, and are averaged")
        series = corrected_series(scan, pictures, Regridding())
    else:
        raise InputError(f"{scan.source}: is a {kind} scan that stores no trajectory, which is not supported")
    series = with_doubts(series, scan, pictures, is_cartesian=is_cartesian)
    return replace(series, notes=(*notes, *pictures.notes, *series.notes), coordinates=coordinates(pictures))


def _echo_planar_series(scan: RawScan, pictures: Pictures) -> Series:
    advice = "if it is a Pulseq scan, give --sequence"
    if not all(map(runs_both_ways, pictures.readouts)) or not np.ptp(pictures.central()["line"]):
        raise InputError(f"{scan.source}: is an EPI scan with no line numbers or no flags of direction; {advice}")
    if scan.protocol.readout_lobe is None and scan.fetch_trajectories is not None:
        raise InputError(f"{scan.source}: is an EPI scan with a trajectory but not its gradient's timing; {advice}")
    regridding, notes = of_echo_train(scan, is_in_train(scan.table))
    series = corrected_series(scan, pictures, regridding)
    return replace(series, notes=(*notes, *series.notes))


def _numbered_in_order(scan: RawScan, pictures: Pictures) -> Pictures:
    """Number the lines of a sequence that set no counters, if they look like one sweep across k-space."""
    peaks = np.array([np.abs(samples).max() for samples in scan.samples(pictures.central())])
    strong = np.flatnonzero(peaks > 0.5 * peaks.max())
    if max(peaks[0], peaks[-1]) >= _EDGE_SHARE * peaks.max() or np.ptp(strong) > len(peaks) / 4:
        raise InputError(
            f"{scan.source}: its readouts have no line numbers and are not one Cartesian sweep; "
            "spectroscopy, and radial or spiral scans that store no trajectory, are not supported"
        )
    numbered = [readouts.copy() for readouts in pictures.readouts]
    for readouts in numbered:
        readouts["line"] = np.arange(len(readouts))
    note = "the readouts have no line numbers, and are taken as lines in the order of acquisition"
    return replace(pictures, readouts=numbered, notes=(*pictures.notes, note))
