"""What small windows of the coils' k-space have in common, as a quadratic penalty on the coil images.

A limited support, a smooth phase and smooth coils each make the matrix of all such windows nearly low rank (Haldar's
LORAKS). The real and imaginary parts of the images count as channels, which ties k to −k and keeps the algebra real.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from csimaging._typing import Array

WINDOW = 5
# Windows are gathered up to this far from the centre, as those beyond hold mostly noise.
_REACH = 32


class WindowModel:
    """The energy of the windows along each principal direction, weighted by 1 / (1 + its eigenvalue / level²).

    A filter in k-space is a product in the image, so that is one small matrix at each pixel, of norm at most 1.
    """

    def __init__(self, coils: Array, level: float) -> None:
        energies, directions = np.linalg.eigh(_window_covariance(_parts(coils)))
        weights = 1 / (1 + np.maximum(energies, 0) / level**2)
        self._matrices = _at_each_pixel((directions * weights) @ directions.T, coils.shape[1:])

    def apply(self, coils: Array) -> Array:
        """Half the penalty's gradient at these images (coil, row, column)."""
        real, imaginary = np.split(np.einsum("abij,bij->aij", self._matrices, _parts(coils)), 2)
        return real + 1j * imaginary


def _parts(coils: Array) -> Array:
    return np.concatenate([coils.real, coils.imag])


def _window_covariance(parts: Array) -> Array:
    """In the Hartley basis, where it is real."""
    rows, columns = (np.arange(-reach, reach + 1) for reach in (min(_REACH, (n - 1) // 2) for n in parts.shape[1:]))
    centre = fft.fft2(parts, norm="ortho")[:, rows[:, None], columns]
    windows = np.moveaxis(sliding_window_view(centre, (WINDOW, WINDOW), (1, 2)), 0, 2)
    flat = (windows.imag + windows.real[..., ::-1, ::-1]).reshape(-1, len(parts) * WINDOW**2).astype(np.float64)
    return flat.T @ flat / len(flat)


def _at_each_pixel(penalty: Array, shape: tuple[int, ...]) -> Array:
    """The matrices (channel, channel, row, column) of a penalty on windows in the Hartley basis."""
    window = (len(penalty) // WINDOW**2, WINDOW, WINDOW)
    taps = penalty.reshape(*window, *window) / WINDOW**2
    taps = ((1 - 1j) * taps + (1 + 1j) * taps[..., ::-1, ::-1]) / 2
    taps = ((1 + 1j) * taps + (1 - 1j) * taps[:, ::-1, ::-1]) / 2
    lags = np.arange(1 - WINDOW, WINDOW)
    by_lag = np.zeros((window[0], window[0], len(lags), len(lags)), np.complex64)
    for row, column in np.ndindex(WINDOW, WINDOW):
        by_lag[:, :, WINDOW - 1 - row : len(lags) - row, WINDOW - 1 - column : len(lags) - column] += taps[
            :, row, column
        ]
    down, across = (np.exp(-2j * np.pi * np.outer(np.arange(n), lags) / n).astype(np.complex64) for n in shape)
    half = down @ by_lag
    # Only the real part of the last product is formed, as the whole would take twice the memory.
    return np.concatenate([half.real, -half.imag], axis=-1) @ np.concatenate([across.real, across.imag], axis=1).T
