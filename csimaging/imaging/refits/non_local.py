"""The non-local refit: patches that look alike, anywhere nearby, span few dimensions."""

from itertools import count

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.grid import Grid
from csimaging.imaging.refits.base import Solve
from csimaging.imaging.refits.patch_groups import PatchGroups
from csimaging.imaging.refits.plug_and_play import Denoiser, DenoisingRefit, as_channels, from_channels
from csimaging.operators.convolution import blurred

_MATCH_EVERY = 4
_PHASE_BLUR = 3.0
# Under a smooth phase, what lies out of it counts as noise up to this many levels.
_OUT_OF_PHASE = 0.7


class NonLocalRefit(DenoisingRefit):
    """In a volume the patches are blocks. In a series each group is shrunk in its leading temporal components."""

    name, steps = "nonlocal", ("non-local refit",)
    polish_rounds, uses_phase = 4, True

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return tuple(range(len(grid.shape)))

    def denoiser(self, solve: Solve, x: Array) -> Denoiser:
        return _NonLocalDenoiser(solve.problem.grid, solve.smooth_phase)


class _NonLocalDenoiser:
    """A complex picture is split into its parts in and out of its smoothed phase, as the first holds the anatomy.

    Frames whose phase is not smooth stay complex, so that their components can follow a phase that turns with time.
    """

    def __init__(self, grid: Grid, smooth_phase: bool) -> None:
        self._grid, self._smooth_phase, self._rounds = grid, smooth_phase, count()
        self._groups = PatchGroups(grid.space_shape, *_geometry(grid))
        self._plane = range(1, 1 + len(grid.space))[-2:]
        self._phase = np.ones(())

    def __call__(self, image: Array, level: float) -> Array:
        x, groups, is_due = as_channels(image, self._grid), self._groups, next(self._rounds) % _MATCH_EVERY == 0
        if not np.iscomplexobj(x) or (len(x) > 1 and not self._smooth_phase):
            if is_due:
                groups.match(x)
            return from_channels(groups.denoise(x, level), self._grid)
        if is_due:
            self._phase = np.exp(1j * np.angle(blurred(x, _PHASE_BLUR, self._plane))).astype(x.dtype)
        x = x * self._phase.conj()
        if is_due:
            groups.match(x.real)
        x.real, rest = groups.denoise(x.real, level), groups.denoise(x.imag, level)
        if self._smooth_phase:
            power = np.maximum(blurred(rest**2, 2.0, self._plane), 0)
            rest *= power / (power + (_OUT_OF_PHASE * level) ** 2)
        x.imag = rest
        return from_channels(x * self._phase, self._grid)


def _geometry(grid: Grid) -> tuple[Shape, Shape, Shape]:
    """The patch, the stride and the reach of the search."""
    if len(grid.space) == 3:
        # A block is a cube in the patient, as far as whole voxels allow.
        patch = tuple(max(round(4 * closeness), 1) for closeness in grid.closeness(grid.space))
        return patch, patch, (3, 3)
    if len(grid.space) == 1:
        return (8,), (2,), ()
    return ((5, 5), (4, 4), (8,)) if grid.frames else ((6, 6), (4, 4), (14,))
