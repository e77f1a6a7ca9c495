"""The trajectory and the matrix of a sequence whose samples lie on no grid."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.instruments.mri.raw.pulseq.encoding import TOLERANCE, Encoding
from csimaging.instruments.mri.raw.pulseq.grids import lattice_of, slice_thickness
from csimaging.io.scanners.pulseq import PulseSequence
from csimaging.io.scanners.readouts import Protocol, RawScan, Space


def along_paths(scan: RawScan, sequence: PulseSequence, space: Encoding) -> RawScan:
    """The scan with a trajectory in cycles per pixel. The planes of a stack are numbered as partitions."""
    table, axes, notes = scan.table.copy(), list(space.axes), scan.notes
    images = np.flatnonzero(table["is_image"])
    paths = [sequence.paths[number] for number in images]
    third = (slice_thickness(sequence, space),) * 2 + (1,) if len(axes) == 2 else None
    depth, tolerance = 1, 2 * TOLERANCE * space.step
    for axis in reversed(space.axes):
        if third is None and max(np.ptp(path[:, axis]) for path in paths) < tolerance:
            heights = np.array([path[0, axis] for path in paths])
            if lattice := lattice_of(heights, sequence.field_of_view[axis], tolerance):
                table["partition"][images], table["centre_partition"] = (
                    np.rint(lattice.index(heights)),
                    lattice.length // 2,
                )
                third, depth = lattice.extents(sequence.field_of_view[axis]), lattice.length
                axes.remove(axis)

    field, is_spokes = sequence.field_of_view[axes], space.is_straight[images].all()
    seen = 1 / np.linalg.norm(np.diff(paths[0], axis=0), axis=1).max()
    if not field.all():
        if not is_spokes:
            raise InputError(f"{sequence.source}: defines no FOV, which its trajectory needs; add it to [DEFINITIONS]")
        field = np.full(len(axes), seen)
        notes += ("the sequence defines no FOV, so the field of view is what the spacing of its samples gives",)
    points = np.concatenate(paths)[:, axes]
    reach, radius = np.abs(points).max(axis=0), np.linalg.norm(points, axis=1).max()
    # A few spokes or turns do not touch their rim on every axis.
    reach = np.full(len(axes), radius) if reach.min() > 0.8 * radius else reach
    matrix = 2 * np.ceil(reach * field - TOLERANCE).astype(int)
    oversampling = float(np.clip(np.round(seen / field.max(), 2), 1, 2)) if is_spokes else 1.0

    def fetch_trajectories(numbers: Array) -> Iterator[Array]:
        return (np.clip(sequence.paths[number][:, axes] * field / matrix, -0.5, 0.5) for number in numbers)

    pixels, shown = tuple(matrix.tolist()), tuple(1000 * field)
    widened = tuple(round(oversampling * length) for length in pixels)
    encoded = Space(widened, tuple(oversampling * length for length in shown))
    if third is not None:
        encoded = Space((*widened, depth), (*encoded.field_of_view, third[0]))
        pixels, shown = (*pixels, third[2]), (*shown, third[1])
    protocol = Protocol(encoded, Space(pixels, shown), "other")
    return replace(scan, table=table, protocol=protocol, fetch_trajectories=fetch_trajectories, notes=notes)


def doubts(readouts: Array, sequence: PulseSequence) -> tuple[str, ...]:
    """Why a picture's readouts may give ghosts: they go to and fro within a shot, but on no grid."""
    numbers = readouts["address"]
    chords = np.array([sequence.paths[number][-1] - sequence.paths[number][0] for number in numbers])
    chords /= np.maximum(np.linalg.norm(chords, axis=1, keepdims=True), 1e-9)
    turns_back = ((chords[1:] * chords[:-1]).sum(axis=1) < -0.99) & (np.diff(sequence.events["shot"][numbers]) == 0)
    if not (turns_back[1:] & turns_back[:-1]).any():
        return ()
    return ("lines are read in both directions but lie on no grid, so their ghost is not corrected",)
