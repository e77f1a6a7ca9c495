"""Coil sensitivities by ESPIRiT (Uecker and others, Magnetic Resonance in Medicine 71, 2014)."""

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.instruments.mri.coils.calibration import low_resolution, windows
from csimaging.instruments.mri.coils.mixing import main_mixture

_KERNEL = 6
# Singular values of the calibration matrix count as signal above this share of the largest, and above the noise.
_THRESHOLD = 0.02
_POWER_STEPS = 12
_BLOCK_ENTRIES = 2**18
# The second set has no weight up to the first of these eigenvalues, and its full weight from the second.
_FADED, _FULL = 0.6, 0.85
# A pixel needs two sets if its second eigenvalue is above the first of these, and its third is below the second.
_NEAR_ONE, _FAR_FROM_ONE = 0.95, 0.8
# A scan needs them if such pixels hold this share of its energy, as judged on a picture of this size.
_LEAST_SHARE, _COARSE = 0.01, (32, 32)
_SMOOTHING_ROUNDS = 12


def espirit_maps(calibration: Array, shape: Shape, frames: Array | None = None) -> Array:
    """Maps (coil, *shape) of unit norm at each pixel, from a fully sampled block near the centre of k-space.

    Each pixel's map is the top eigenvector of the projection on the calibration matrix's row space, seen at that pixel.
    The maps take up the phase of the low-resolution image, so the image that they leave has a phase near zero.
    With ``frames``, blocks (frame, coil, row, column) of several images under these coils, the matrix holds all their
    windows, and ``calibration`` gives only that phase.
    """
    calibration = _scaled(calibration)
    taps = _projection_taps(calibration[None] if frames is None else _scaled(frames))
    return _power_iteration(taps, low_resolution(calibration, shape))[0]


def espirit_sets(calibration: Array, shape: Shape) -> Array:
    """The same, or maps (coil, 2, *shape) if one set cannot describe the object, as when it wraps around.

    Where two eigenvalues are near 1 their eigenvectors swap at random. So the first set stays the direction in their
    plane that the low-resolution image takes, and the second is at right angles to it and fades with its eigenvalue.
    """
    calibration = _scaled(calibration)
    taps = _projection_taps(calibration[None])
    first = _power_iteration(taps, low_resolution(calibration, shape))[0]
    if not _needs_two_sets(taps, calibration):
        return first
    second, values = _power_iteration(taps, _second_start(taps, calibration, shape), first)
    return np.stack([first, second * _soft_weight(values)], axis=1)


def _needs_two_sets(taps: Array, calibration: Array) -> bool:
    if len(calibration) < 3:
        return False
    values = np.linalg.eigvalsh(_coarse_matrices(taps))
    energy = (np.abs(low_resolution(calibration, _COARSE)) ** 2).sum(axis=0)
    # Noise that is taken for signal raises the third eigenvalue along with the second, if only in places.
    is_noisy = values[..., -3] >= _FAR_FROM_ONE
    is_double = (values[..., -2] > _NEAR_ONE) & ~is_noisy
    return bool(energy[is_double].sum() - energy[is_noisy].sum() > _LEAST_SHARE * energy.sum())


def _second_start(taps: Array, calibration: Array, shape: Shape) -> Array:
    """Roughly the second set, with a phase that turns as little as it can, so that its image is smooth."""
    from scipy.ndimage import gaussian_filter, map_coordinates

    first = _power_iteration(taps, low_resolution(calibration, _COARSE))[0].transpose(1, 2, 0)
    others = np.eye(len(calibration)) - first[..., None] * first[..., None, :].conj()
    values, vectors = np.linalg.eigh(others @ _coarse_matrices(taps) @ others)
    second = vectors[..., -1].transpose(2, 0, 1) * (_soft_weight(values[..., -1]) + 1e-3)
    guide = main_mixture(second.reshape(len(second), -1))[:, None, None]
    for _ in range(_SMOOTHING_ROUNDS):
        second *= np.exp(1j * np.angle((second.conj() * guide).sum(axis=0)))
        guide = gaussian_filter(second, (0, 1, 1), mode="wrap")
    places = [(np.arange(n) - n // 2) * m / n + m // 2 for n, m in zip(shape, _COARSE, strict=True)]
    grid = np.meshgrid(*places, indexing="ij")
    return np.array([map_coordinates(coil, grid, order=1, mode="grid-wrap") for coil in second], np.complex64)


def _soft_weight(values: Array) -> Array:
    rise = np.clip((values - _FADED) / (_FULL - _FADED), 0, 1)
    return rise**2 * (3 - 2 * rise)


def _power_iteration(taps: Array, start: Array, taken: Array | None = None) -> tuple[Array, Array]:
    """Each pixel's top eigenvector, at right angles to ``taken`` and in the phase of ``start``, and its eigenvalue."""
    coils, *shape = start.shape
    down, across = _waves(taps, tuple(shape))
    by_column = np.einsum("jb,abcd->acdj", across, taps.astype(np.complex64), optimize=True).reshape(len(taps), -1)
    maps, values = np.empty_like(start), np.empty(shape, np.float32)
    step = max(_BLOCK_ENTRIES // by_column.shape[1], 1)
    for first in range(0, shape[0], step):
        rows = slice(first, first + step)
        matrices = (down[rows] @ by_column).reshape(-1, coils, coils, shape[1])
        vectors = start[:, rows].swapaxes(0, 1)
        for _ in range(_POWER_STEPS):
            vectors = (matrices * _unit(vectors)[:, None]).sum(axis=2)
            if taken is not None:
                other = taken[:, rows].swapaxes(0, 1)
                vectors -= other * (other.conj() * vectors).sum(axis=1, keepdims=True)
        maps[:, rows], values[rows] = _unit(vectors).swapaxes(0, 1), np.linalg.norm(vectors, axis=1)
    return maps, values


def _coarse_matrices(taps: Array) -> Array:
    """The projection at each pixel of a coarse picture: (row, column, coil, coil)."""
    return np.einsum("ia,jb,abcd->ijcd", *_waves(taps, _COARSE), taps, optimize=True)


def _waves(taps: Array, shape: Shape) -> list[Array]:
    """For rows and for columns, the matrix from a lag to a pixel."""
    return [
        np.exp(2j * np.pi * np.outer(np.arange(n) - n // 2, np.arange(m) - m // 2) / n).astype(np.complex64)
        for n, m in zip(shape, taps.shape[:2], strict=True)
    ]


def _scaled(kspace: Array) -> Array:
    return (kspace / (np.abs(kspace).max() or 1)).astype(np.complex128)


def _projection_taps(frames: Array) -> Array:
    """The projection as a convolution of k-space: (row lag, column lag, coil, coil)."""
    coils, (rows, columns) = (
        frames.shape[1],
        (max(1, min(_KERNEL, (n + 1) // 3 + 1, n)) for n in frames.shape[2:]),
    )
    matrix = np.concatenate([windows(block, (rows, columns)) for block in frames])
    _, values, vectors = np.linalg.svd(matrix, full_matrices=False)
    kept = vectors[: _signal_rank(values, matrix.shape, rows * columns)]
    projection = (kept.T @ kept.conj()).reshape(coils, rows, columns, coils, rows, columns)
    taps = np.zeros((2 * rows - 1, 2 * columns - 1, coils, coils), complex)
    for i, j in np.ndindex(rows, columns):
        block = projection[..., i, j].transpose(1, 2, 0, 3)
        taps[rows - 1 - i : 2 * rows - 1 - i, columns - 1 - j : 2 * columns - 1 - j] += block
    return taps / (rows * columns)


def _signal_rank(values: Array, shape: Shape, window: int) -> int:
    # An image fills one to three windows' worth of directions; the rest, and at least the last quarter, hold noise.
    tail = values[min(3 * window, 3 * len(values) // 4) :]
    ratio = np.sqrt(min(shape) / max(shape))
    noise_edge = np.sqrt(np.mean(tail**2)) * (1 + ratio) * np.sqrt(len(values) / len(tail)) ** ratio
    return max(1, int(np.count_nonzero(values > max(_THRESHOLD * values[0], min(noise_edge, 0.1 * values[0])))))


def _unit(vectors: Array) -> Array:
    return vectors / np.sqrt((vectors.real**2 + vectors.imag**2).sum(axis=1, keepdims=True) + 1e-30)
