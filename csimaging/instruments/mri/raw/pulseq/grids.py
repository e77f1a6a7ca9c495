"""The Cartesian grid of a sequence whose readouts are parallel lines."""

from dataclasses import dataclass, replace

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.mri.raw.pulseq.encoding import TOLERANCE, Encoding
from csimaging.instruments.mri.raw.ramps import Regridding, resampling
from csimaging.io.limits import check_picture_size
from csimaging.io.scanners.pulseq import PulseSequence
from csimaging.io.scanners.readouts import Protocol, RawScan, Space

# In steps. A line this near to the grid is on it.
_OFF_GRID = 0.1
# Lines that need a grid this much finer than the field of view's lie on none.
_MOST_OVERSAMPLING = 4.1


@dataclass(frozen=True)
class Lattice:
    """Evenly spaced places along one axis of k-space, in cycles per metre. The centre has the index ``length // 2``."""

    step: float
    first: float
    length: int

    @classmethod
    def around(cls, places: Array, step: float, anchor: float) -> "Lattice":
        """The shortest that passes through ``anchor`` and holds the places."""
        # Places half a step off the centre only give the picture a linear phase.
        offset = (anchor / step + 0.25) % 1 - 0.25
        low = int(np.ceil(places.min() / step - offset - _OFF_GRID))
        high = int(np.floor(places.max() / step - offset + _OFF_GRID))
        if high == 1 - low:
            return cls(step, (low + offset) * step, 2 * high)
        length = max(-2 * low, 2 * high + 1)
        # A scan that skips lines may stop short of the edge of an even matrix.
        length += length % 2 * (high != -low or len(np.unique(np.rint(places / step - offset))) < length)
        return cls(step, (offset - length // 2) * step, length)

    def index(self, places: Array) -> Array:
        """The places in steps from the first point."""
        return (places - self.first) / self.step

    def extents(self, field: float) -> tuple[float, float, int]:
        """The encoded and the shown field of view in millimetres, and the pixels shown."""
        share = min(1.0, field * self.step) if field else 1.0
        pixels = max(1, round(share * self.length))
        return 1000 / self.step, 1000 / self.step * pixels / self.length, pixels


def lattice_of(places: Array, field: float, tolerance: float) -> Lattice | None:
    """The lattice of some phase encodings: that of the field of view if they lie on it, or else their own."""
    ordered = np.sort(places)
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > tolerance) + 1)
    levels = np.array([group.mean() for group in groups])
    if len(levels) < 2:
        return None
    gaps = np.diff(levels)
    own = np.ptp(levels) / np.rint(gaps / gaps.min()).sum()
    anchor = levels[np.abs(levels).argmin()]
    for step in (1 / field, own) if field else (own,):
        steps = (places - anchor) / step
        if (
            np.abs(steps - np.rint(steps)).max() < _OFF_GRID
            and gaps.min() > step / 2
            and not 0 < step * field < 1 / _MOST_OVERSAMPLING
        ):
            return Lattice.around(anchor + np.rint(steps) * step, step, anchor)
    return None


def slice_thickness(sequence: PulseSequence, space: Encoding) -> float:
    """In millimetres. The third length of the field of view may be that of a whole stack, so the pulse must agree."""
    excited = float(sequence.events["thickness"][space.is_encoded].max())
    stated = sequence.field_of_view[3 - sum(space.axes)]
    return 1000 * (stated if not excited or 0.75 < stated / excited < 1.33 else excited)


def on_grid(scan: RawScan, sequence: PulseSequence, space: Encoding) -> tuple[RawScan, Regridding] | None:
    """The scan with its lines numbered and its protocol filled in, or None if they lie on no grid."""
    table, field = scan.table.copy(), sequence.field_of_view
    # The first line sets the readout's grid, which a reference scan need not share.
    lines = np.concatenate([np.flatnonzero(table["is_image"]), np.flatnonzero(table["is_calibration"])])
    along = int(np.abs(space.headings[lines[0]]).argmax())
    drift = np.abs(np.delete(space.headings, along, axis=1)).max(axis=1)
    is_parallel = space.is_straight & (drift < 1e-3)
    if not is_parallel[lines].all():
        return None
    table["is_phase_correction"] &= is_parallel
    table["is_reflected"] = is_parallel & ~table["is_noise"] & (space.headings[:, along] < 0)
    axes = [along, *(axis for axis in space.axes if axis != along)]
    middles = np.array([sequence.paths[number][table["samples"][number] // 2] for number in lines])
    lattices = []
    for name, axis in zip(("line", "partition"), axes[1:], strict=False):
        lattice = lattice_of(middles[:, axis], field[axis], 2 * TOLERANCE * space.step)
        if lattice is None:
            return None
        table[name][lines], table[f"centre_{name}"] = np.rint(lattice.index(middles[:, axis])), lattice.length // 2
        lattices.append(lattice)
    lattices.insert(0, _readout_lattice([sequence.paths[number][:, along] for number in lines], field[along]))
    lengths = [lattice.length for lattice in lattices]
    check_picture_size(sequence.source, tuple(lengths[-2:]))
    regridding = _regridding(table, [path[:, along] for path in sequence.paths], lattices[0])

    extents = [lattice.extents(field[axis]) for lattice, axis in zip(lattices, axes, strict=True)]
    if len(axes) == 2:
        thickness = slice_thickness(sequence, space)
        extents, lengths = [*extents, (thickness, thickness, 1)], [*lengths, 1]
    encoded, shown, pixels = zip(*extents, strict=True)
    notes = scan.notes
    if regridding.matrices:
        notes += ("samples that lie between the grid's points along the readout, as on ramps, are regridded",)
    if not field[axes].all():
        notes += ("the sequence defines no FOV, so the field of view is what the spacing of its samples gives",)
    protocol = Protocol(Space(tuple(lengths), encoded), Space(pixels, shown), is_exact=True)
    return replace(scan, table=table, protocol=protocol, notes=notes), regridding


def _readout_lattice(paths: list[Array], field: float) -> Lattice:
    """The samples' own if they are evenly spaced, or else the finest that fits the field and their widest gap."""
    path = paths[0]
    gaps = np.abs(np.diff(path))
    step, anchor = float(np.ptp(path) / len(gaps)), float(path[np.abs(path).argmin()])
    if np.abs(np.sort(path) - path.min() - step * np.arange(len(path))).max() > _OFF_GRID / 2 * step:
        oversampling = int(1.02 / (field * gaps.max())) if field else 0
        step = 1 / (field * oversampling) if oversampling else float(gaps.max())
        anchor = step / 2
    ends = np.array([(each.min(), each.max()) for each in paths])
    covered = anchor + step * np.arange(np.floor((ends.min() - anchor) / step), (ends.max() - anchor) / step + 1)
    inside = (covered > ends.min() - _OFF_GRID * step) & (covered < ends.max() + _OFF_GRID * step)
    return Lattice.around(covered[inside], step, anchor)


def _regridding(table: Array, paths: list[Array], lattice: Lattice) -> Regridding:
    """Describe each line in the table as it lies on the lattice, and give the matrices of those that must move."""
    known: list[tuple[Array, Array]] = []
    matrices, widest = {}, 1.0
    for number in np.flatnonzero(table["is_image"] | table["is_calibration"] | table["is_phase_correction"]):
        places = lattice.index(paths[number])
        targets = np.arange(np.ceil(places.min() - _OFF_GRID), np.floor(places.max() + _OFF_GRID) + 1)
        table["samples"][number], table["centre_sample"][number] = len(targets), lattice.length // 2 - targets[0]
        targets = targets[::-1] if table["is_reflected"][number] else targets
        if len(targets) == len(places) and np.abs(places - targets).max() < _OFF_GRID / 2:
            continue
        alike = (
            matrix
            for other, matrix in known
            if matrix.shape == (len(places), len(targets)) and np.abs(other - places).max() < 0.01
        )
        if (matrix := next(alike, None)) is None:
            matrix, widest = resampling(places, targets), float(np.abs(np.diff(places)).max())
            known.append((places, matrix))
        matrices[int(number)] = matrix
    return Regridding(matrices, 1 / widest)
