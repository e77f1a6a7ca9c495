"""Scans on a 3-D trajectory: a full stack of stars falls apart into planes, and any other is one problem."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import Acquisition
from csimaging.data.series import Series
from csimaging.instruments.mri.setup import of_points
from csimaging.io.scanners.readouts import middle
from csimaging.operators.kspace.fourier import centred_ifft

# In cycles per field of view: points this near are in the same place.
_TOLERANCE = 1e-3


def volume_series(
    load: Callable[[Shape], Acquisition],
    points_at: Callable[[Shape], Array],
    axes: dict[str, int],
    shape: Shape,
    stacked_along: tuple[int, ...],
) -> Series:
    """The series of the volumes that ``load`` gives, whose trajectories ``points_at`` gives with less reading.

    It has slices, and a ``readout_axis``, if every volume is a full stack along one of the axes ``stacked_along``.
    """
    for axis in stacked_along:
        if all(_partitions(points_at(index), shape, axis) is not None for index in np.ndindex(*axes.values())):
            return _planes(load, axes, axis)
    return Series(load, axes, notes=("a 3-D trajectory: each volume is solved as a whole",))


def _partitions(trajectory: Array, shape: Shape, axis: int) -> Array | None:
    """The indices (partition, point), or None unless every partition of the grid has the same points."""
    points, depth = trajectory.reshape(-1, 3) * shape, shape[axis]
    levels = np.rint(points[:, axis])
    if np.abs(points[:, axis] - levels).max() > _TOLERANCE:
        return None
    partition = (levels.astype(np.intp) + depth // 2) % depth
    if np.ptp(np.bincount(partition, minlength=depth)):
        return None
    order = np.argsort(partition, kind="stable").reshape(depth, -1)
    in_plane = np.delete(points, axis, axis=1)[order]
    return order if np.abs(in_plane - in_plane[0]).max() <= _TOLERANCE else None


def _planes(load: Callable[[Shape], Acquisition], axes: dict[str, int], axis: int) -> Series:
    def in_plane(shape: Shape) -> Shape:
        return shape[:axis] + shape[axis + 1 :]

    @lru_cache(maxsize=1)
    def transformed(index: Shape) -> list[Acquisition]:
        volume = load(index)
        assert volume.trajectory is not None
        order = _partitions(volume.trajectory, volume.shape, axis)
        assert order is not None
        points = np.delete(volume.trajectory.reshape(-1, 3)[order[0]], axis, axis=1)
        shape, shown = in_plane(volume.shape), in_plane(volume.image_shape)
        plane = replace(volume, shape=shape, trajectory=points, crop=None if shown == shape else shown)
        plane = replace(plane, setup=of_points(volume.setup, order[0]))
        slices = np.moveaxis(centred_ifft(volume.measurements[..., order], axes=(-2,)), -2, 0)
        kept = slices[middle(len(slices), volume.image_shape[axis])]
        return [replace(plane, measurements=np.ascontiguousarray(samples)) for samples in kept]

    count = len(transformed((0,) * len(axes)))
    note = "a stack of stars: after an inverse FFT along its fully sampled partitions, each plane is a slice"

    def plane_at(index: Shape) -> Acquisition:
        return transformed(index[:-1])[index[-1]]

    return Series(plane_at, axes | {"slice": count}, notes=(note,), readout_axis=axis, is_volume=True)
