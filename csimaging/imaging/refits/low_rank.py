"""Refits for a series whose frames share their content."""

from functools import partial
from itertools import count
from math import prod, sqrt

import numpy as np

from csimaging._threads import in_parallel, slices, threads
from csimaging._typing import Array, Shape
from csimaging.data.grid import Grid
from csimaging.imaging.refits.base import Context, Refit
from csimaging.imaging.refits.plug_and_play import Denoiser, DenoisingRefit, as_channels, from_channels

# A block's side, by the number of axes of space.
_SIDES = {1: 32, 2: 8, 3: 4}


class LowRankRefit(DenoisingRefit):
    """Within each small block, the frames span few dimensions."""

    name, steps, needs_frames = "low-rank", ("locally low-rank refit",), True
    forgets = True

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return grid.frames

    def denoiser(self, context: Context, x: Array) -> Denoiser:
        grid, rounds = context.problem.grid, count()
        block = self.block(grid)

        def denoise(image: Array, level: float) -> Array:
            # The blocks move each round, so that no seam shows.
            turn = next(rounds)
            shifts = [
                (turn * step + turn // side * axis) % side
                for axis, (step, side) in enumerate(zip((3, 5, 1), block, strict=False))
            ]
            return from_channels(
                _shrunk(as_channels(image, grid), block, shifts * (block != grid.space_shape), level), grid
            )

        return denoise

    def block(self, grid: Grid) -> Shape:
        """The size of a block."""
        return tuple(min(_SIDES[len(grid.space)], length) for length in grid.space_shape)


class SubspaceRefit(LowRankRefit):
    """Every pixel's course in time is a mixture of the same few curves."""

    name, steps = "subspace", ("subspace refit",)

    def block(self, grid: Grid) -> Shape:
        return grid.space_shape


class FineLowRankRefit(LowRankRefit):
    """The same near the noise, and slowly, which brings back faint changes that stronger refits have thinned."""

    name, steps = "fine-low-rank", ("fine low-rank refit",)
    forgets = False

    def block(self, grid: Grid) -> Shape:
        return tuple(min(3 * _SIDES[len(grid.space)] // 2, length) for length in grid.space_shape)


class SparseChangeRefit(DenoisingRefit):
    """Few pixels differ from their median over the frames. It sharpens a brief change that few samples saw."""

    name, steps, needs_frames = "sparse-change", ("sparse-change refit",), True

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return grid.frames

    def denoiser(self, context: Context, x: Array) -> Denoiser:
        median = partial(np.median, axis=context.problem.grid.frames, keepdims=True)
        still = median(x.real) + 1j * median(x.imag) if np.iscomplexobj(x) else median(x)

        def denoise(image: Array, level: float) -> Array:
            change = image - still
            power = np.abs(change) ** 2
            return still + change * (power / (power + 4 * level**2))

        return denoise


class ViewSharing(Refit):
    """The mean of the frames is fitted to all their measurements by least squares. What changes in time stays."""

    name, steps, needs_frames = "view-sharing", ("view sharing",), True

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return grid.frames

    def apply(self, context: Context, x: Array) -> Array:
        return context.problem.view_shared(x)


def _shrunk(channels: Array, block: Shape, shifts: list[int], level: float) -> Array:
    """Each block's principal component of energy e, scaled by e² / (e² + knee²)."""
    frames, shape, axes = len(channels), channels.shape[1:], len(block)
    sides = list(zip(shape, block, shifts or [0] * axes, strict=True))
    padded = np.pad(channels, [(0, 0), *((shift, -(n + shift) % side) for n, side, shift in sides)], "symmetric")
    split = [length for n, side in zip(padded.shape[1:], block, strict=True) for length in (n // side, side)]
    order = (*range(1, 2 * axes, 2), 0, *range(2, 2 * axes + 1, 2))
    tiles = padded.reshape(frames, *split).transpose(order)
    blocks = tiles.reshape(-1, frames, prod(block))
    knee = (level * (sqrt(prod(block)) + sqrt(frames))) ** 2

    def shrink(part: slice) -> Array:
        # One less the gain is the Hermitian part of i(G + i)⁻¹, which is quicker to find than eigenvectors.
        some = blocks[part]
        loss = 1j * np.linalg.inv(some @ some.conj().mT / knee + 1j * np.eye(frames))
        loss = (loss + loss.conj().mT) / 2
        return some - (loss if np.iscomplexobj(some) else loss.real).astype(some.dtype) @ some

    blocks = np.concatenate(in_parallel(shrink, slices(len(blocks), threads(blocks.size)), blocks.size))
    padded = blocks.reshape(tiles.shape).transpose(np.argsort(order)).reshape(padded.shape)
    return padded[:, *(slice(shift, shift + n) for n, _, shift in sides)]
