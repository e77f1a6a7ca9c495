"""The fully sampled centre of k-space, from which coil sensitivities are learnt: found or gridded."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from csimaging._typing import Array, Shape
from csimaging.operators.kspace.fourier import centred_fft, centred_ifft
from csimaging.solvers.krylov import conjugate_gradients

# More than this many samples a side add noise and time, not detail: sensitivities are smooth.
WIDTH = 24
_LOPSIDED = 5


def centre(shape: Shape, size: Shape) -> tuple[slice, ...]:
    """The slices of the central block of this size, or of less where the array is smaller."""
    return tuple(slice(max(n // 2 - m // 2, 0), n // 2 - m // 2 + m) for n, m in zip(shape, size, strict=True))


def calibration_block(mask: Array, most: int | None = None) -> tuple[slice, slice]:
    """A fully sampled rectangle, grown from the centre of a mask up to ``most`` samples a side."""
    top, left = (n // 2 for n in mask.shape)
    edges = [top, top + 1, left, left + 1] if mask[top, left] else [top, top, left, left]
    growing = bool(mask[top, left])
    while growing:
        growing = False
        for side in range(4):
            grown, axis = edges.copy(), side // 2
            grown[side] += 1 if side % 2 else -1
            fits = 0 <= grown[side] <= mask.shape[axis] and grown[2 * axis + 1] - grown[2 * axis] <= (most or mask.size)
            if fits and mask[grown[0] : grown[1], grown[2] : grown[3]].all():
                edges, growing = grown, True
    return slice(*edges[:2]), slice(*edges[2:])


def is_lopsided(block: tuple[slice, slice], shape: Shape) -> bool:
    """Whether the centre of k-space is far from the middle of the block, as when the echo is short."""
    return any(abs((side.start + side.stop) // 2 - n // 2) >= _LOPSIDED for side, n in zip(block, shape, strict=True))


def echo_offset(kspace: Array) -> tuple[int, int]:
    """How far the echo in (coil, row, column) k-space lies from the middle: 0 unless it is clearly elsewhere."""
    energy = (np.abs(kspace / (np.abs(kspace).max() or 1)) ** 2).sum(axis=0)
    middle = energy[centre(energy.shape, (WIDTH // 2, WIDTH // 2))]
    if not middle.any() or not energy.max() > 10 * middle.max():
        return 0, 0
    row, column = np.unravel_index(energy.argmax(), energy.shape)
    return int(row) - energy.shape[0] // 2, int(column) - energy.shape[1] // 2


def calibration_shape(mask: Array) -> tuple[int, int]:
    """The rows and columns of a mask's fully sampled centre."""
    rows, columns = calibration_block(mask)
    return rows.stop - rows.start, columns.stop - columns.start


def windows(kspace: Array, kernel: Shape) -> Array:
    """The calibration matrix: a row for each position of the kernel, holding its (coil, row, column) samples."""
    view = sliding_window_view(kspace, kernel, axis=(1, 2))
    return view.transpose(1, 2, 0, 3, 4).reshape(view.shape[1] * view.shape[2], -1)


def gridded_centre(samples: Array, trajectory: Array, shape: Shape, width: int = WIDTH) -> Array:
    """The centre of Cartesian k-space, by least squares from the (coil, point) samples of a trajectory near it."""
    from csimaging.operators.kspace.non_cartesian import NonCartesianMap

    small = tuple(min(n, width + 8) for n in shape)
    points = trajectory.reshape(-1, 2) * np.divide(shape, small)
    inside = (np.abs(points) < 0.5).all(axis=1)
    if not inside.any():
        return np.zeros((len(samples), 0, 0), complex)
    A = NonCartesianMap(points[inside], small)
    weights = A.density_compensation()
    back_projection = A.adjoint_batch(weights * samples[:, inside].astype(np.complex128))
    images = conjugate_gradients(lambda x: A.adjoint_batch(weights * A.forward_batch(x)), back_projection, steps=12)
    return centred_fft(images)[:, *centre(small, (width, width))]


def centre_coverage(trajectory: Array, shape: Shape) -> float:
    """The share of the Cartesian cells in the calibration region's disc that a trajectory visits."""
    reach = min(WIDTH, *shape) // 2
    edges = np.arange(-reach, reach + 2) - 0.5
    visits = np.histogramdd(trajectory.reshape(-1, 2) * shape, [edges, edges])[0]
    return float((visits > 0)[np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) < max(reach, 1)].mean())


def low_resolution(block: Array, shape: Shape) -> Array:
    """The coil images, on a grid of this shape, of a central block of k-space under a Hann window."""
    down, across = (np.hanning(n + 2)[1:-1] for n in block.shape[1:])
    kspace = np.zeros((len(block), *shape), np.complex64)
    kspace[:, *centre(shape, block.shape[1:])] = block * np.outer(down, across)
    return centred_ifft(kspace)
