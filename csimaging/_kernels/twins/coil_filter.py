"""Coil images filtered by whole Fourier transforms."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from csimaging._kernels.fft_blocks import LANES, frequency_order
from csimaging._typing import Array

Axis = tuple[Array, Array]
Layout = tuple[int, int, int, int]


def filter_lines(x: Array, layout: Layout, maps: Array, out: Array, gains: Array, down: Axis, start: int, stop: int,
                 *_: Array) -> None:  # fmt: skip
    diagonal, part = np.empty((len(gains), 1), gains.dtype), slice(start * LANES, stop * LANES)
    diagonal[frequency_order(down[1]), 0] = gains
    _images(out, layout)[..., part] = _filtered(_images(x, layout)[..., part], maps[:, start:stop], diagonal)


def filter_planes(x: Array, layout: Layout, maps: Array, outs: Array, edges: Array, gains: Array, down: Axis,
                  across: Axis, places: Array, *_: Array) -> None:  # fmt: skip
    diagonal = np.zeros((len(down[0]), len(across[0])), gains.dtype)
    entries = gains.reshape(len(gains), -1, LANES).swapaxes(1, 2).reshape(len(places), -1)
    np.add.at(diagonal, np.ix_(frequency_order(down[1])[places], frequency_order(across[1])), entries)
    for out, first, last in zip(outs, edges, edges[1:], strict=False):
        _images(out, layout)[...] = _filtered(_images(x, layout), maps[first:last], diagonal)


def _images(items: Array, layout: Layout) -> Array:
    rows, columns, down, across = layout
    steps = [step * items.itemsize for step in (rows * columns, down, across)]
    return as_strided(items.view(np.complex64), (len(items) // (rows * columns), rows, columns), steps)


def _filtered(x: Array, maps: Array, diagonal: Array) -> Array:
    sets, rows, columns = x.shape
    strips = maps.view(np.complex64).reshape(*maps.shape[:2], sets, rows, LANES)
    coils = np.moveaxis(strips, 1, 3).reshape(len(maps), sets, rows, -1)[..., :columns]
    axes = (1, 2) if diagonal.shape[1] > 1 else (1,)
    spectra = diagonal * np.fft.fftn((coils * x).sum(axis=1), diagonal.shape[: len(axes)], axes)
    return (coils.conj() * np.fft.ifftn(spectra, axes=axes, norm="forward")[:, None, :rows, :columns]).sum(axis=0)
