"""The non-local refit: patches that look alike, anywhere nearby, span few dimensions."""

from dataclasses import replace
from itertools import count
from math import prod, sqrt
from typing import Self

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.grid import Grid
from csimaging.imaging.refits.base import Solve
from csimaging.imaging.refits.patch_groups import PatchGroups
from csimaging.imaging.refits.patches import refit_patches
from csimaging.imaging.refits.plug_and_play import (
    Denoiser,
    DenoisingRefit,
    Schedule,
    as_channels,
    from_channels,
    noise_share,
)
from csimaging.operators.convolution import blurred

# The patch, the stride and the reach of the search.
_Geometry = tuple[Shape, Shape, Shape]

_MATCH_EVERY, _JOINT_MATCH_EVERY = 2, 4
# Up to this many pixels, a slower descent and more patches are cheap.
_SMALL = 160**2
# Where one coil has noise above this share of the peak, the denoiser's main work is on the measured samples.
_NOISY = 0.004
_CLEAN = 0.001
_LEVEL_PER_NOISE = 0.83
# Where time matters, the pixels from one group to the next in the descent and in the polish.
_STRIDES, _SERIES_STRIDES, _QUICK_STRIDES = (7, 5), (8, 5), (8, 6)
_PHASE_BLUR, _JOINT_PHASE_BLUR = 8.0, 3.0
# Under a smooth phase, what lies out of it counts as noise up to this many levels.
_OUT_OF_PHASE = 0.7


class NonLocalRefit(DenoisingRefit):
    """In a volume the patches are blocks. In a series each group is shrunk in its leading temporal components."""

    name, steps = "nonlocal", ("non-local refit",)
    uses_phase = forgets = True
    schedule = Schedule(polish_rounds=4, polish_ratio=0.85, is_averaged=False)

    def schedule_for(self, solve: Solve, x: Array) -> Schedule:
        """A single picture starts high, as that clears aliasing which a weak denoiser would take for detail."""
        grid, is_costly = solve.problem.grid, solve.problem.regime.is_costly
        if grid.is_series and is_costly:
            # Its solution is loose, and needs the same unless low rank has cleared it already.
            if solve.is_refitted:
                return replace(self.schedule, first=0.04, polish_rounds=3)
            return replace(self.schedule, first=0.1, pull=0.07)
        if grid.is_joint:
            return self.schedule
        noise = noise_share(solve, x)
        if noise < _CLEAN:
            return Schedule(first=0.16, ratio=0.92, pull=0.06, polish_rounds=10, usual_level=0.055)
        if solve.problem.equations.diagonal is not None and noise > _NOISY:
            schedule = Schedule(first=0.12, pull=0.3, polish_rounds=5)
        elif is_costly:
            return Schedule(first=0.2, pull=0.06, polish_rounds=8, polish_ratio=0.88, is_averaged=False)
        else:
            schedule = Schedule(first=0.2, pull=0.06, polish_rounds=5, polish_ratio=0.82)
        return schedule.slower(2.4) if x.size <= _SMALL else schedule

    def at_expected_level(self, solve: Solve, x: Array) -> Self:
        """The refit at the level that suits most textured pictures with this much noise."""
        schedule = self.schedule_for(solve, x)
        noise = noise_share(solve, x) * solve.problem.regime.noise_amplification
        return self.near(schedule.usual_level or _LEVEL_PER_NOISE * noise / sqrt(schedule.pull))

    def finished(self, solve: Solve, x: Array) -> Array:
        """A single picture is averaged with a patch refit of itself, which gives back texture that has no likes."""
        if solve.problem.grid.is_joint or solve.is_quick:
            return x
        return (x + refit_patches(solve.problem, x, solve.sigma, solve.smooth_phase)) / 2

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return tuple(range(len(grid.shape)))

    def denoisers(self, solve: Solve, x: Array) -> tuple[Denoiser, Denoiser]:
        grid = solve.problem.grid
        denoiser = _NonLocalDenoiser(grid, solve.smooth_phase and grid.is_joint)
        rough, fine = _rough_and_fine(solve, noise_share(solve, x) < _CLEAN)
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

    def with_groups(self, geometries: list[_Geometry]) -> Denoiser:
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


def _rough_and_fine(solve: Solve, is_clean: bool) -> tuple[list[_Geometry], list[_Geometry]]:
    """The groups of the descent and of the polish. Where time matters, the first lie far apart."""
    grid, is_costly = solve.problem.grid, solve.problem.regime.is_costly
    usual = _geometries(grid, is_clean)
    if len(grid.space) != 2 or not (solve.is_quick or is_costly or (prod(grid.shape) > _SMALL and not is_clean)):
        return usual, usual

    def spaced(stride: int) -> list[_Geometry]:
        return [(patch, (stride, stride), reach) for patch, _, reach in usual]

    rough, fine = map(spaced, _QUICK_STRIDES if solve.is_quick else _SERIES_STRIDES if grid.is_series else _STRIDES)
    if is_costly and not (grid.is_series or solve.is_quick):
        fine = [((size, size), (4, 4), (14,)) for size in (5, 4)]
    return rough, fine


def _geometries(grid: Grid, is_clean: bool) -> list[_Geometry]:
    """Several take turns, so that their errors average out. Without noise, smaller patches can still be matched."""
    if len(grid.space) == 3:
        # A block is a cube in the patient, as far as whole voxels allow.
        patch = tuple(max(round(4 * closeness), 1) for closeness in grid.closeness(grid.space))
        return [(patch, patch, (3, 3))]
    if len(grid.space) == 1:
        return [((8,), (2,), ())]
    if grid.is_series:
        return [((5, 5), (4, 4), (8,))]
    if prod(grid.shape) <= _SMALL:
        return [((size, size), (3, 3), (14,)) for size in (7, 5, 4)]
    return [((size, size), (min(size - 1, 4),) * 2, (14,)) for size in ((6, 4) if is_clean else (7, 5))]
