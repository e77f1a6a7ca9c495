"""Coil sensitivities in three dimensions, from the centre of a 3-D trajectory."""

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.instruments.mri.coils.calibration import WIDTH, centre
from csimaging.instruments.mri.coils.espirit import espirit_maps
from csimaging.operators.kspace.fourier import centred_fft, centred_ifft
from csimaging.operators.kspace.non_cartesian import NonCartesianMap
from csimaging.solvers.krylov import conjugate_gradients


def volume_maps(samples: Array, trajectory: Array, shape: Shape) -> Array:
    """Maps (coil, slice, row, column) of unit norm: ESPIRiT in each slice of the gridded centre of k-space."""
    block = _gridded_centre(samples, trajectory, shape)
    depth = block.shape[1]
    # A taper keeps distant slices from ringing into each other's maps.
    taper = np.hanning(depth + 2)[1:-1] if depth < shape[0] else np.ones(depth)
    padded = np.zeros((len(block), shape[0], *block.shape[2:]), np.complex64)
    padded[:, *centre(shape[:1], (depth,))] = block * taper[:, None, None]
    planes = centred_ifft(padded, axes=(1,)).swapaxes(0, 1)
    return np.stack([espirit_maps(plane, shape[1:]) for plane in planes], axis=1)


def _gridded_centre(samples: Array, trajectory: Array, shape: Shape) -> Array:
    """By weighted least squares through the Toeplitz operator, as the centre holds very many points."""
    small = tuple(min(n, WIDTH + 8) for n in shape)
    points = trajectory.reshape(-1, 3) * np.divide(shape, small)
    inside = (np.abs(points) <= 0.5).all(axis=1)
    near = samples[:, inside]
    if not near.any() or not points[inside].any(axis=0).all():
        raise InputError("the centre of k-space is empty, so the coils' sensitivities cannot be found; give --maps")
    A = NonCartesianMap(points[inside], small)
    gains = np.sqrt(A.density_compensation())
    A = A.with_gains(gains)
    back_projection = A.adjoint_batch((gains * near / np.abs(near).max()).astype(np.complex64))
    images = conjugate_gradients(lambda x: A.normal_batch(x.copy()), back_projection, steps=12)
    return centred_fft(images, axes=(1, 2, 3))[:, *centre(small, (WIDTH,) * 3)]
