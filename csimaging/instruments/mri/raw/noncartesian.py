"""Readouts that come with their own trajectory."""

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri.raw.noise import noise_covariance
from csimaging.instruments.mri.raw.pictures import Pictures
from csimaging.instruments.mri.raw.placement import place_planes
from csimaging.io.limits import check_picture_size
from csimaging.io.scanners.readouts import RawScan, usable
from csimaging.io.source import error_context
from csimaging.operators.kspace.trajectory_units import SHORTFALL, in_cycles_per_pixel, physical_units


def noncartesian_series(scan: RawScan, pictures: Pictures) -> Series:
    """The series of a 2-D radial, spiral or other scan. Averages stay as repeated points of the trajectory."""
    protocol = scan.protocol
    images = np.concatenate(pictures.readouts)
    if np.ptp(images["partition"]) > 0:
        raise InputError(f"{scan.source}: 3-D {protocol.trajectory} scans are not supported")
    columns, rows, _ = protocol.shown.matrix
    has_matrix = min(rows, columns) > 1
    check_picture_size(scan.source, (2 * rows, 2 * columns))
    width, height, _ = protocol.shown.field_of_view
    # An oversampled readout sees beyond the field of view in every direction, and the model must as well.
    oversampling = min(2.0, max(1.0, protocol.encoded.field_of_view[0] / width)) if width > 0 else 1.0
    covariance = noise_covariance(scan, images, 1 / oversampling)
    size = (protocol.thickness or pictures.spacing or 0, height / max(rows, 1), width / max(columns, 1))
    units = {"cycles per encoded field of view": np.round(oversampling * np.array([rows, columns]))}
    if min(size[1:]) > 0:
        units |= physical_units(size[1:])

    def load(index: tuple[int, ...]) -> Acquisition:
        readouts = pictures.at(index)
        stored = _trajectory(scan, readouts)
        with error_context(scan.source):
            trajectory, shown, note = in_cycles_per_pixel(stored, (rows, columns) if has_matrix else None, units)
        samples = np.concatenate(list(scan.samples(readouts)), axis=1)
        shape = tuple(round(oversampling * length) for length in shown)
        return Acquisition(
            FOURIER,
            shape,
            samples if len(samples) > 1 else samples[0],
            trajectory=trajectory,
            noise_covariance=covariance,
            crop=None if shape == tuple(shown) else tuple(shown),
            notes=(note,) if note else (),
            warnings=_unit_doubts(trajectory) if has_matrix else (),
        )

    if not has_matrix or min(size) <= 0:
        return Series(load, pictures.axes)
    placements = place_planes(pictures, size, (rows, columns))
    return Series(load, pictures.axes, (pictures.spacing or size[0], *size[1:]), placements=placements)


def _unit_doubts(trajectory: Array) -> tuple[str, ...]:
    """The format fixes no unit, so only a trajectory that reaches the edge of the header's matrix shows its own."""
    if (share := 2 * np.linalg.norm(trajectory, axis=-1).max()) >= SHORTFALL:
        return ()
    return (
        f"the trajectory reaches only {share:.0%} of the way to the edge of k-space; if it is not in cycles per "
        "pixel, the picture has the wrong scale: export the samples, and give --trajectory in that unit",
    )


def _trajectory(scan: RawScan, readouts: Array) -> Array:
    """The points of the readouts as (ky, kx): (readout, sample, 2) if they are equally long, else (point, 2)."""
    assert scan.fetch_trajectories is not None
    stored = zip(readouts, scan.fetch_trajectories(readouts["address"]), strict=True)
    paths = [path[usable(readout)] for readout, path in stored]
    if min(path.shape[1] for path in paths) < 2:
        raise InputError(f"{scan.source}: some readouts have no 2-D trajectory")
    points = np.stack(paths) if len({path.shape for path in paths}) == 1 else np.concatenate(paths)
    # A third column is kz if it takes both signs; otherwise it is constant, or holds density weights.
    if points.shape[-1] > 2 and points[..., 2].min() < 0 < points[..., 2].max():
        raise InputError(f"{scan.source}: 3-D {scan.protocol.trajectory} trajectories are not supported")
    return points[..., 1::-1].astype(np.float64)
