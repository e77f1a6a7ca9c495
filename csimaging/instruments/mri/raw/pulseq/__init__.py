"""Scans whose Pulseq sequence says where each sample lies. The scanner's counters and matrix are not used."""

from dataclasses import replace

from csimaging.data.series import Series
from csimaging.instruments.mri.raw.alternating import corrected_series
from csimaging.instruments.mri.raw.doubts import with_doubts
from csimaging.instruments.mri.raw.noncartesian import noncartesian_series
from csimaging.instruments.mri.raw.pictures import sort_into_pictures
from csimaging.instruments.mri.raw.pulseq import counters, encoding, grids, matching, phases, trains, trajectories
from csimaging.instruments.mri.raw.timing import coordinates
from csimaging.io.scanners.pulseq import PulseSequence
from csimaging.io.scanners.readouts import RawScan


def sequence_series(scan: RawScan, sequence: PulseSequence) -> Series:
    """The pictures of a scan, or the reason why the sequence does not give any."""
    scan, sequence = trains.cut_into_lines(*matching.matched(scan, sequence))
    space = encoding.of(sequence)
    scan, doubts = counters.counted(scan, sequence, space)
    scan, phase_doubts = phases.in_phase(scan, sequence)
    doubts += (*phase_doubts, *encoding.doubts(sequence, space))
    gridded = grids.on_grid(scan, sequence, space)
    scan = trajectories.along_paths(scan, sequence, space) if gridded is None else gridded[0]
    pictures = sort_into_pictures(scan.table[scan.table["is_image"]])
    if gridded is None:
        series = noncartesian_series(scan, pictures)
        doubts += trajectories.doubts(pictures.central(), sequence)
    else:
        series = with_doubts(corrected_series(scan, pictures, gridded[1]), scan, pictures, is_cartesian=True)
    series = replace(series, notes=(*scan.notes, *pictures.notes, *series.notes), coordinates=coordinates(pictures))
    return series.changed(lambda picture, _: replace(picture, warnings=(*doubts, *picture.warnings)))
