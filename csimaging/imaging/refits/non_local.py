"""The non-local refit: patches that look alike, anywhere nearby, span few dimensions."""

from itertools import count

from csimaging._typing import Array, Shape
from csimaging.data.grid import Grid
from csimaging.imaging.refits.base import Solve
from csimaging.imaging.refits.patch_groups import PatchGroups
from csimaging.imaging.refits.plug_and_play import Denoiser, DenoisingRefit, as_channels, from_channels

_MATCH_EVERY = 4


class NonLocalRefit(DenoisingRefit):
    """In a volume the patches are blocks. In a series each group is shrunk in its leading temporal components."""

    name, steps = "nonlocal", ("non-local refit",)

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return tuple(range(len(grid.shape)))

    def denoiser(self, solve: Solve, x: Array) -> Denoiser:
        grid, rounds = solve.problem.grid, count()
        groups = PatchGroups(as_channels(x, grid).shape[1:], *_geometry(grid))

        def denoise(image: Array, level: float) -> Array:
            channels = as_channels(image, grid)
            if next(rounds) % _MATCH_EVERY == 0:
                groups.match(channels)
            return from_channels(groups.denoise(channels, level), grid)

        return denoise


def _geometry(grid: Grid) -> tuple[Shape, Shape, Shape]:
    """The patch, the stride and the reach of the search."""
    if len(grid.space) == 3:
        # A block is a cube in the patient, as far as whole voxels allow.
        patch = tuple(max(round(4 * closeness), 1) for closeness in grid.closeness(grid.space))
        return patch, patch, (3, 3)
    if len(grid.space) == 1:
        return (8,), (2,), ()
    return ((5, 5), (4, 4), (8,)) if grid.frames else ((6, 6), (4, 4), (14,))
