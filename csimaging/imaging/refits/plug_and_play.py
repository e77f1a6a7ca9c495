"""Refits that alternate a denoiser with the measurements, by ADMM, while the denoiser's level falls."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from math import log

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.imaging.refits.base import Context, LevelledRefit, peak
from csimaging.imaging.refits.patches import refit_patches
from csimaging.imaging.refits.schedule import Schedule
from csimaging.solvers.krylov import conjugate_gradients

# From a scaled image and the level of the noise in each of its real parts to a cleaner image.
Denoiser = Callable[[Array, float], Array]

# A descent shows its image each time that the level has fallen by about this factor.
_RUNG, _LEAST_LEVEL = 0.76, 0.0005


class Splitting:
    """ADMM on ‖y − Ax‖² plus the prior that a denoiser stands for."""

    def __init__(self, context: Context, schedule: Schedule, x: Array) -> None:
        self._problem, self._schedule = context.problem, schedule
        equations = self._equations = context.problem.equations
        self.x = x.astype(equations.rhs.dtype, copy=False)
        self._is_nonnegative = context.nonnegative and schedule.keeps_sign and not np.iscomplexobj(x)
        self._dual, self._rho = np.zeros_like(self.x), 0.0
        is_general = equations.diagonal is None
        self._gain = equations.projection_gain if is_general else None
        # b − Nx is carried from round to round, which saves a product with N in each.
        self._slope = equations.rhs - equations.apply(self.x) if is_general and not self._gain else None

    def advance(self, denoise: Denoiser, level: float, rho: float, *, keeps_strength: bool = True) -> Array:
        """x after one more round. Unless it ``keeps_strength``, the prior changes in proportion to ρ."""
        self._dual *= self._rho / rho if keeps_strength else 1
        clean, self._rho = self._problem.settled(denoise(self.x + self._dual, level)), rho
        clean = np.maximum(clean, 0) if self._is_nonnegative else clean
        self._dual += self.x - clean
        self.x = self._nearest_fit(clean - self._dual, rho)
        return self.x

    def _nearest_fit(self, target: Array, rho: float) -> Array:
        """min ‖y − Ax‖² + ρ‖x − target‖², or some steps towards it from the last x."""
        equations, schedule = self._equations, self._schedule
        if self._gain:
            step = equations.rhs - equations.apply(target)
            step *= 1 / (self._gain + rho)
            return np.add(step, target, out=step)
        rhs = equations.rhs + rho * target
        if self._slope is None:
            return equations.spectra.filter(1 / (equations.gains + rho), rhs)
        residual = self._slope + rho * (target - self.x)
        inverse = 1 / (self._problem.mean_response + rho) if schedule.is_preconditioned else None
        x = conjugate_gradients(
            lambda z: equations.apply(z) + rho * z,
            rhs,
            start=self.x,
            residual=residual,
            steps=schedule.steps_at(rho),
            tol=1e-3,
            precondition=np.asarray if inverse is None else partial(equations.spectra.filter, inverse),
        )
        self._slope = residual - rho * (target - x)
        return x


@dataclass(frozen=True)
class DenoisingRefit(LevelledRefit):
    """Its level is the denoiser's, as a share of the peak of the picture that it starts from."""

    def denoiser(self, context: Context, x: Array) -> Denoiser:
        """The denoiser for one run from x. It may keep state from round to round."""
        raise NotImplementedError

    def denoisers(self, context: Context, x: Array) -> tuple[Denoiser, Denoiser]:
        """Those of the descent and of the polish. The first may be a cheaper one, as later rounds mend its errors."""
        denoise = self.denoiser(context, x)
        return denoise, denoise

    def apply(self, context: Context, x: Array) -> Array:
        schedule = context.schedule(self.name, x)
        last = self.level or schedule.expected_level
        return self._run(context, x, x, schedule.levels(max(schedule.first, 2 * last), last))

    def polished(self, context: Context, start: Array, x: Array) -> Array:
        return self._run(context, start, x, [self.level or 0])

    def descent(self, context: Context, x: Array, first: float | None = None) -> Iterator[tuple[float, Array]]:
        schedule, height = context.schedule(self.name, x), peak(x)
        splitting, denoise = Splitting(context, schedule, x), self.denoisers(context, x)[0]
        every = max(round(log(_RUNG, schedule.ratio)), 1)
        levels = schedule.levels(max(first or schedule.first, 2.5 * schedule.expected_level), _LEAST_LEVEL)
        for done, level in enumerate(levels, 1):
            own_level, rho = schedule.round_at(level)
            image = splitting.advance(denoise, own_level * height, rho)
            if done % every == 0:
                yield level, image

    def _run(self, context: Context, start: Array, x: Array, levels: list[float]) -> Array:
        """A descent through these levels from x, and the polish."""
        schedule, height = context.schedule(self.name, start), peak(start)
        splitting, (rough, fine) = Splitting(context, schedule, x), self.denoisers(context, start)
        rounds = [(rough, *schedule.round_at(level)) for level in levels]
        rounds += [(fine, *each) for each in schedule.polish(levels[-1])]
        count = max(schedule.polish_rounds * schedule.is_averaged, 1)
        x = np.zeros_like(splitting.x)
        for done, (denoise, level, rho) in enumerate(rounds):
            context.report(done / len(rounds))
            image = splitting.advance(denoise, level * height, rho)
            if done >= len(rounds) - count:
                x += image / count
        # The patch refit gives back texture that occurs only once.
        return (x + refit_patches(context, x)) / 2 if schedule.ends_with_patches else x


def as_channels(x: Array, grid: Grid) -> Array:
    """x as (channel, *space), with every frame, echo or colour a channel."""
    last = range(-len(grid.space), 0)
    return np.moveaxis(x, grid.space, last).reshape(-1, *(x.shape[axis] for axis in grid.space))


def from_channels(channels: Array, grid: Grid) -> Array:
    """The inverse of ``as_channels``."""
    shape = [grid.shape[axis] for axis in (*grid.frames, *grid.space)]
    return np.ascontiguousarray(np.moveaxis(channels.reshape(shape), range(-len(grid.space), 0), grid.space))
