"""Coil sensitivities by ESPIRiT (Uecker and others, Magnetic Resonance in Medicine 71, 2014)."""

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.instruments.mri.coils.calibration import centre, windows
from csimaging.operators.kspace.fourier import centred_ifft

_KERNEL = 6
# Singular values of the calibration matrix count as signal above this share of the largest, and above the noise.
_THRESHOLD = 0.02
_POWER_STEPS = 12
_BLOCK_ENTRIES = 2**18


def espirit_maps(calibration: Array, shape: Shape, frames: Array | None = None) -> Array:
    """Maps (coil, *shape) of unit norm at each pixel, from a fully sampled block near the centre of k-space.

    Each pixel's map is the top eigenvector of the projection on the calibration matrix's row space, seen at that pixel.
    The maps take up the phase of the low-resolution image, so the image that they leave has a phase near zero.
    With ``frames``, blocks (frame, coil, row, column) of several images under these coils, the matrix holds all their
    windows, and ``calibration`` gives only that phase.
    """
    calibration = (calibration / (np.abs(calibration).max() or 1)).astype(np.complex128)
    coils = len(calibration)
    frames = calibration[None] if frames is None else frames.astype(np.complex128) / (np.abs(frames).max() or 1)
    taps = _projection_taps(frames).astype(np.complex64)
    down, across = (
        np.exp(2j * np.pi * np.outer(np.arange(n) - n // 2, np.arange(m) - m // 2) / n).astype(np.complex64)
        for n, m in zip(shape, taps.shape[:2], strict=True)
    )
    by_column = np.einsum("jb,abcd->acdj", across, taps, optimize=True).reshape(len(taps), -1)
    blurry = _low_resolution(calibration, shape)
    maps = np.empty_like(blurry)
    step = max(_BLOCK_ENTRIES // by_column.shape[1], 1)
    for first in range(0, shape[0], step):
        rows = slice(first, first + step)
        matrices = (down[rows] @ by_column).reshape(-1, coils, coils, shape[1])
        vectors = blurry[:, rows].swapaxes(0, 1)
        for _ in range(_POWER_STEPS):
            vectors = (matrices * _unit(vectors)[:, None]).sum(axis=2)
        maps[:, rows] = _unit(vectors).swapaxes(0, 1)
    return maps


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


def _low_resolution(calibration: Array, shape: Shape) -> Array:
    down, across = (np.hanning(n + 2)[1:-1] for n in calibration.shape[1:])
    kspace = np.zeros((len(calibration), *shape), np.complex64)
    kspace[:, *centre(shape, calibration.shape[1:])] = calibration * np.outer(down, across)
    return centred_ifft(kspace)


def _unit(vectors: Array) -> Array:
    return vectors / np.sqrt((vectors.real**2 + vectors.imag**2).sum(axis=1, keepdims=True) + 1e-30)
