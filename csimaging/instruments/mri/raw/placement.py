"""Where each picture of a scan lies in the patient."""

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.instruments.mri.raw.pictures import Pictures


def place_planes(pictures: Pictures, size: tuple[float, float, float], shape: Shape) -> Array | None:
    """The ``placements`` of 2-D pictures of this shape. ``size`` is a voxel's along (slice, line, readout)."""
    return _affines(pictures, (2, 1, 0), size, (1, *shape))


def place_volumes(pictures: Pictures, size: tuple[float, float, float], shape: Shape) -> Array | None:
    """The ``placements`` of the planes across the readout. Both arguments are along (readout, line, partition)."""
    return _planes_of(_affines(pictures, (0, 1, 2), size, shape), shape[0])


def place_partitions(pictures: Pictures, size: tuple[float, float, float], shape: Shape) -> Array | None:
    """The ``placements`` of the planes of a slab. Both arguments are along (partition, line, readout)."""
    return _planes_of(_affines(pictures, (2, 1, 0), size, shape), shape[0])


def _planes_of(volumes: Array | None, count: int) -> Array | None:
    if volumes is None:
        return None
    planes = np.repeat(volumes[..., None, :, :], count, axis=-3)
    planes[..., 3] += np.arange(count)[:, None] * planes[..., 0]
    return planes


def _affines(pictures: Pictures, order: Shape, size: tuple[float, float, float], shape: Shape) -> Array | None:
    """The voxel at ``n // 2`` on every axis lies at the readouts' position. None unless the file places them all."""
    firsts = np.concatenate([readouts[:1] for readouts in pictures.readouts])
    directions, centres = firsts["directions"].astype(float)[:, order], firsts["position"].astype(float)
    if not (np.isfinite(centres).all() and np.allclose(directions @ directions.swapaxes(1, 2), np.eye(3), atol=1e-2)):
        return None
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    affines = np.tile(np.eye(4), (len(firsts), 1, 1))
    affines[:, :3, :3] = directions.swapaxes(1, 2) * size
    affines[:, :3, 3] = centres - affines[:, :3, :3] @ (np.array(shape) // 2)
    affines = affines.reshape(*pictures.axes.values(), 4, 4)
    # Slices that all lie in one place have had no position filled in.
    if "slice" in pictures.axes and np.allclose(affines, affines[..., :1, :, :]):
        return None
    return affines
