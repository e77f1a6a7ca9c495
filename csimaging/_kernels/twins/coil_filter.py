"""Coil images filtered by whole Fourier transforms."""

import numpy as np

from csimaging._kernels.fft_blocks import LANES, frequency_order
from csimaging._typing import Array

Axis = tuple[Array, Array]


def filter_lines(
    x: Array, maps: Array, out: Array, gains: Array, down: Axis, block: Array, start: int, stop: int
) -> None:
    diagonal = np.empty((len(gains), 1), gains.dtype)
    diagonal[frequency_order(down[1]), 0] = gains
    _add_filtered(x[:, start:stop], maps[:, :, start:stop], out[:, start:stop], diagonal)


def filter_planes(x: Array, maps: Array, out: Array, gains: Array, down: Axis, across: Axis, places: Array,
                  block: Array, lines: Array, wide: Array) -> None:  # fmt: skip
    diagonal = np.zeros((len(down[0]), len(across[0])), gains.dtype)
    entries = gains.reshape(len(gains), -1, LANES).swapaxes(1, 2).reshape(len(places), -1)
    np.add.at(diagonal, np.ix_(frequency_order(down[1])[places], frequency_order(across[1])), entries)
    _add_filtered(x, maps, out, diagonal)


def _add_filtered(x: Array, maps: Array, out: Array, diagonal: Array) -> None:
    x, maps, out = (each.view(np.complex64).reshape(*each.shape[:-1], -1, LANES) for each in (x, maps, out))
    strips, rows = x.shape[1:3]
    axes = (0, 1) if diagonal.shape[1] > 1 else (0,)
    lengths = diagonal.shape[: len(axes)]
    for coil in maps:
        seen = np.hstack(list((coil * x).sum(axis=0)))
        seen = np.fft.ifftn(diagonal * np.fft.fftn(seen, lengths, axes), axes=axes, norm="forward")
        seen = np.pad(seen, ((0, 0), (0, LANES)))[:rows, : strips * LANES]
        out += coil.conj() * seen.reshape(rows, strips, LANES).swapaxes(0, 1)
