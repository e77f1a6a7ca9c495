"""The non-local refit: patches that look alike, anywhere nearby, span few dimensions."""

from collections.abc import Sequence
from itertools import count

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.imaging.refits.base import Context
from csimaging.imaging.refits.patch_groups import PatchGroups
from csimaging.imaging.refits.plug_and_play import Denoiser, DenoisingRefit, as_channels, from_channels
from csimaging.imaging.refits.schedule import Geometry
from csimaging.operators.convolution import blurred

_MATCH_EVERY, _JOINT_MATCH_EVERY = 2, 4
_PHASE_BLUR, _JOINT_PHASE_BLUR = 8.0, 3.0
# Under a smooth phase, what lies out of it counts as noise up to this many levels.
_OUT_OF_PHASE = 0.7


class NonLocalRefit(DenoisingRefit):
    """In a volume the patches are blocks. In a series each group is shrunk in its leading temporal components."""

    name, steps = "nonlocal", ("non-local refit",)
    uses_phase = forgets = True

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return tuple(range(len(grid.shape)))

    def denoisers(self, context: Context, x: Array) -> tuple[Denoiser, Denoiser]:
        grid = context.problem.grid
        denoiser = _NonLocalDenoiser(grid, context.smooth_phase and grid.is_joint)
        schedule = context.schedule(self.name, x)
        rough, fine = schedule.rough_groups, schedule.fine_groups
        if rough == fine:
            return (denoiser.with_groups(fine),) * 2
        return denoiser.with_groups(rough), denoiser.with_groups(fine)


class _NonLocalDenoiser:
    """A complex picture is split into its parts in and out of its smoothed phase, as the first holds the anatomy.

    Frames whose phase is not smooth stay complex, so that their components can follow a phase that turns with time.
    """

    def __init__(self, grid: Grid, smooth_phase: bool) -> None:
        self._grid, self._smooth_phase = grid, smooth_phase
        self._every = _JOINT_MATCH_EVERY if grid.is_joint else _MATCH_EVERY
        self._plane = range(1, 1 + len(grid.space))[-2:]
        self._phase = np.ones(())
        self._clean: Array | None = None

    def with_groups(self, geometries: Sequence[Geometry]) -> Denoiser:
        """The denoiser in which these kinds of group take turns."""
        choices, rounds = [PatchGroups(self._grid.space_shape, *geometry) for geometry in geometries], count()

        def denoise(image: Array, level: float) -> Array:
            matches, since = divmod(next(rounds), self._every)
            return self._denoised(image, level, choices[matches % len(choices)], matches_anew=not since)

        return denoise

    def _denoised(self, image: Array, level: float, groups: PatchGroups, *, matches_anew: bool) -> Array:
        x = as_channels(image, self._grid)
        is_split = np.iscomplexobj(x) and (self._smooth_phase or not self._grid.is_series)
        if matches_anew:
            # Groups that are found in x alone are partly groups of like noise.
            guide = x if self._clean is None or self._grid.is_joint else (x + self._clean) / 2
            if is_split:
                width = _JOINT_PHASE_BLUR if self._grid.is_joint else _PHASE_BLUR
                self._phase = np.exp(1j * np.angle(blurred(guide, width, self._plane))).astype(x.dtype)
                guide = (guide * self._phase.conj()).real
            groups.match(guide)
        self._clean = self._in_parts(groups, x, level) if is_split else groups.denoise(x, level)
        return from_channels(self._clean, self._grid)

    def _in_parts(self, groups: PatchGroups, x: Array, level: float) -> Array:
        x = x * self._phase.conj()
        x.real, rest = groups.denoise(x.real, level), groups.denoise(x.imag, level)
        if self._smooth_phase:
            power = np.maximum(blurred(rest**2, 2.0, self._plane), 0)
            rest *= power / (power + (_OUT_OF_PHASE * level) ** 2)
        x.imag = rest
        return x * self._phase
