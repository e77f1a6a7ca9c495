"""One level of the periodized 2-D wavelet transform."""

import numpy as np

from csimaging._typing import Array


def analyse(image: Array, rows: int, columns: int, coef: Array, stride: int, taps: Array, work: Array) -> None:
    plane = image[: rows * columns].reshape(rows, columns)
    coef[_corner(rows, columns, stride)] = _level(rows, taps) @ plane @ _level(columns, taps).T


def synthesise(image: Array, rows: int, columns: int, coef: Array, stride: int, taps: Array, work: Array) -> None:
    bands = coef[_corner(rows, columns, stride)]
    image[: rows * columns] = (_level(rows, taps).T @ bands @ _level(columns, taps)).ravel()


def _corner(rows: int, columns: int, stride: int) -> Array:
    return stride * np.arange(rows)[:, None] + np.arange(columns)


def _level(length: int, taps: Array) -> Array:
    """The orthonormal matrix from samples to the low band and then the high band."""
    half, odd = divmod(length, 2)
    matrix, k = np.zeros((length, length), taps.dtype), np.arange(half)
    for (pair, band, sample), tap in np.ndenumerate(taps):
        matrix[k + band * (half + odd), (2 * (k + pair) + sample + 1 - len(taps)) % (2 * half)] += tap
    if odd:
        matrix[half, -1] = 1
    return matrix
