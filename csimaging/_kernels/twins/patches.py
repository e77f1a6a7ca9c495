"""The patch model's stencil."""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from csimaging._typing import Array


def sum_precisions(stencil: Array, padded: Array, size: int, offsets: Array, roots: Array, likeness: float,
                   floor: float, start: int, stop: int, room: tuple[Array, ...]) -> None:  # fmt: skip
    rows, _, columns = stencil.shape
    planes, margin = len(padded), (padded.shape[2] - columns) // 2
    count, fits = size * size - 1, columns - size + 1
    if fits < 1 or rows < size:
        return
    windows, identity = sliding_window_view(padded, (size, size), (1, 2)), np.eye(count)
    describe = np.hstack([-np.ones((count, 1)), identity])
    for row in range(start, min(stop, rows - size + 1)):
        # Each is (offset, plane, column, entry), and the patches themselves come first.
        patches = np.stack(
            [windows[:, row + margin + down, margin + across :][:, :fits] for down, across in [(0, 0), *offsets]]
        )
        described = patches.reshape(*patches.shape[:3], -1) @ describe.T
        own, near = described[0], described[1:]
        distance = (((near - own) ** 2).sum(-1) - (near - own).sum(-1) ** 2 / size**2).sum(1)
        weight = (roots[:, None] / (1 + likeness * np.maximum(distance, 0) / (floor**2 * count * planes))) ** 2
        covariance = np.einsum("nc,npck,npcm->ckm", weight / (planes * weight.sum(0)), near, near) + floor**2
        covariance += identity * (1e-4 * covariance + floor**2)
        precision = describe.T @ np.linalg.inv(covariance) @ describe / size**2
        for (k, (down, across)), (m, (below, beside)) in product(enumerate(np.ndindex(size, size)), repeat=2):
            stencil[row + down, 12 + 5 * (below - down) + beside - across, across : across + fits] += precision[:, k, m]


def apply_stencil(stencil: Array, padded: Array, out: Array) -> None:
    out[...] = np.einsum("rijc,rcij->rc", stencil.reshape(len(out), 5, 5, -1), sliding_window_view(padded, (5, 5)))
