"""Readouts that come with their own trajectory."""

from dataclasses import replace

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri.raw.axis import Axis, fit_axis
from csimaging.instruments.mri.raw.noise import noise_covariance
from csimaging.instruments.mri.raw.pictures import Pictures
from csimaging.instruments.mri.raw.placement import place_partitions, place_planes
from csimaging.instruments.mri.raw.timing import readout_timing
from csimaging.instruments.mri.stars import volume_series
from csimaging.io.limits import check_picture_size
from csimaging.io.scanners.readouts import RawScan, usable
from csimaging.io.source import error_context
from csimaging.operators.kspace.trajectory_units import SHORTFALL, in_cycles_per_pixel, physical_units

# The header's count of partitions stands if those measured reach this share of the way to one end.
_LEAST_FILL = 0.24
# Pixels to be shown for each encoded one. Outside this range the header is rounded, or its matrix counts other things.
_LEAST_INTERPOLATION, _MOST_INTERPOLATION = 1.05, 4


def noncartesian_series(scan: RawScan, pictures: Pictures) -> Series:
    """The series of a radial, spiral or other scan, in 2-D or 3-D. Averages stay as repeated points."""
    protocol = scan.protocol
    images = np.concatenate(pictures.readouts)
    is_solid = _has_own_kz(scan, pictures.central())
    through = None if is_solid or not np.ptp(images["partition"]) else _partition_axis(scan, pictures)
    count = 3 if is_solid else 2
    extent = protocol.shown.field_of_view[:count][::-1]
    # An oversampled readout sees beyond the field of view in every direction, and the model must as well.
    oversampling = min(2.0, max(1.0, protocol.encoded.field_of_view[0] / extent[-1])) if extent[-1] > 0 else 1.0
    covariance = noise_covariance(scan, images, 1 / oversampling)
    matrix, notes = _acquired_matrix(scan, pictures.central(), count, oversampling)
    has_matrix = min(matrix) > 1
    size = tuple(length / max(pixels, 1) for length, pixels in zip(extent, matrix, strict=True))
    units = _units(matrix, extent, oversampling)

    def sampling(index: tuple[int, ...]) -> Acquisition:
        """A picture without its samples."""
        readouts = pictures.at(index)
        stored, partitions = _points(scan, readouts)
        if not is_solid and through is None and _takes_both_signs(stored):
            raise InputError(f"{scan.source}: some of its pictures have a 3-D trajectory, and some a 2-D one")
        with error_context(scan.source):
            trajectory, shown, note = in_cycles_per_pixel(
                stored[..., count - 1 :: -1], matrix if has_matrix else None, units
            )
        doubts = _unit_doubts(trajectory) if has_matrix else ()
        shape = tuple(round(oversampling * length) for length in shown)
        if through is not None:
            kz = (partitions - through.centre) / through.length
            trajectory = np.concatenate([kz[..., None], trajectory], axis=-1)
            shape, shown = (through.length, *shape), (protocol.shown_length(2, through.length), *shown)
        check_picture_size(scan.source, shape)
        return Acquisition(
            FOURIER,
            shape,
            np.empty(0),
            trajectory=trajectory,
            noise_covariance=covariance,
            crop=None if shape == shown else shown,
            notes=(note,) if note else (),
            warnings=doubts,
        )

    def load(index: tuple[int, ...]) -> Acquisition:
        samples = np.concatenate(list(scan.samples(pictures.at(index))), axis=1)
        timing = readout_timing(pictures.at(index), has_trajectory=True)
        return replace(sampling(index), measurements=samples if len(samples) > 1 else samples[0], setup=timing)

    if not is_solid and through is None:
        check_picture_size(scan.source, tuple(2 * length for length in matrix))
        voxel = (protocol.thickness or pictures.spacing or 0, size[0], size[1])
        if not has_matrix or min(voxel) <= 0:
            return Series(load, pictures.axes, notes=notes)
        placements = place_planes(pictures, voxel, matrix)
        return Series(load, pictures.axes, (pictures.spacing or voxel[0], *voxel[1:]), notes, placements=placements)

    axes = {"slab" if name == "slice" else name: length for name, length in pictures.axes.items()}
    first = sampling((0,) * len(axes))
    series = volume_series(load, lambda index: np.asarray(sampling(index).trajectory), axes, first.shape, (0,))
    # Only a bare array keeps the order of its axes in the files that are written.
    series = replace(series, readout_axis=None, notes=(*notes, *series.notes))
    voxel = (protocol.shown.field_of_view[2] / first.image_shape[0], size[-2], size[-1])
    if not has_matrix or min(voxel) <= 0:
        return series
    return replace(series, voxel_size=voxel, placements=place_partitions(pictures, voxel, first.image_shape))


def _units(matrix: Shape, extent: tuple[float, ...], oversampling: float) -> dict[str, Array]:
    """The width of k-space in each unit that the header makes possible."""
    units = {"cycles per encoded field of view": np.round(oversampling * np.array(matrix))}
    size = tuple(length / max(pixels, 1) for length, pixels in zip(extent, matrix, strict=True))
    return units | physical_units(size) if min(size) > 0 else units


def _acquired_matrix(scan: RawScan, readouts: Array, count: int, oversampling: float) -> tuple[Shape, tuple[str, ...]]:
    """The matrix whose edge the trajectory reaches, and the notes. The header may ask for a finer one to be shown."""
    encoded, shown = scan.protocol.encoded, scan.protocol.shown

    def interpolation(axis: int) -> float:
        fields = encoded.field_of_view[axis], shown.field_of_view[axis]
        factor = shown.matrix[axis] / max(encoded.matrix[axis], 1) * (fields[0] / fields[1] if min(fields) else 1)
        return factor if _LEAST_INTERPOLATION < factor <= _MOST_INTERPOLATION else 1

    stated = shown.matrix[:count][::-1]
    # The encoded lines often count spokes, so the readout speaks for the whole plane.
    matrix = tuple(round(shown.matrix[axis] / interpolation(axis // 2 * 2)) for axis in reversed(range(count)))
    counts_samples = abs(readouts["samples"][0] - encoded.matrix[0]) < 0.1 * encoded.matrix[0]
    # Some writers widen the encoded field for an oversampled readout, and leave its matrix as it was.
    if matrix == stated or min(matrix) <= 1 or (encoded.matrix[0] >= shown.matrix[0] and not counts_samples):
        return stated, ()
    try:
        units = _units(matrix, shown.field_of_view[:count][::-1], oversampling)
        points = in_cycles_per_pixel(_points(scan, readouts)[0][..., count - 1 :: -1], matrix, units)[0]
    except InputError:
        return stated, ()
    radii = np.linalg.norm(points, axis=-1).ravel()
    # Where spokes start at the centre, a matrix that counts their samples is half of the picture's.
    if (counts_samples and radii[0] < 0.1 * radii.max()) or _unit_doubts(points):
        return stated, ()
    sizes = ["×".join(map(str, each)) for each in (matrix, stated)]
    return matrix, (f"the picture has the encoded resolution, {sizes[0]}, and is not interpolated to {sizes[1]}",)


def _has_own_kz(scan: RawScan, readouts: Array) -> bool:
    """Whether the trajectory has a third coordinate that says more than the partition counter does."""
    points, partitions = _points(scan, readouts)
    if not _takes_both_signs(points):
        return False
    return not np.ptp(partitions) or np.corrcoef(points[..., 2].ravel(), partitions.ravel())[0, 1] < 1 - 1e-6


def _takes_both_signs(points: Array) -> bool:
    """A third column is kz if it takes both signs; otherwise it is constant, or holds density weights."""
    return bool(points.shape[-1] > 2 and points[..., 2].min() < 0 < points[..., 2].max())


def _partition_axis(scan: RawScan, pictures: Pictures) -> Axis:
    """Where the partitions of a stack lie in k-space."""
    counters, readouts = np.concatenate(pictures.readouts)["partition"], pictures.central()
    energy = np.zeros(counters.max() + 1)
    np.maximum.at(energy, readouts["partition"], [float(np.abs(each).max()) ** 2 for each in scan.samples(readouts)])
    stated = Axis(scan.protocol.encoded.matrix[2], int(readouts["centre_partition"][0]))
    return fit_axis(counters, energy, stated, _LEAST_FILL)


def _unit_doubts(trajectory: Array) -> tuple[str, ...]:
    """The format fixes no unit, so only a trajectory that reaches the edge of the header's matrix shows its own."""
    if (share := 2 * np.linalg.norm(trajectory, axis=-1).max()) >= SHORTFALL:
        return ()
    return (
        f"the trajectory reaches only {share:.0%} of the way to the edge of k-space; if it is not in cycles per "
        "pixel, the picture has the wrong scale: export the samples, and give --trajectory in that unit",
    )


def _points(scan: RawScan, readouts: Array) -> tuple[Array, Array]:
    """The stored points and the partition of each: by (readout, sample) if readouts are equally long, else flat."""
    assert scan.fetch_trajectories is not None
    stored = zip(readouts, scan.fetch_trajectories(readouts["address"]), strict=True)
    paths = [path[usable(readout)] for readout, path in stored]
    if min(path.shape[1] for path in paths) < 2:
        raise InputError(f"{scan.source}: some readouts have no 2-D trajectory")
    points = np.stack(paths) if len({path.shape for path in paths}) == 1 else np.concatenate(paths)
    partitions = np.repeat(readouts["partition"], [len(path) for path in paths])
    return points.astype(np.float64), partitions.reshape(points.shape[:-1])
