"""Refits that alternate a denoiser with the measurements, by ADMM, while the denoiser's level falls."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import log
from typing import Self

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.imaging.refits.base import Refit, Solve
from csimaging.solvers.krylov import conjugate_gradients

# From a scaled image and the level of the noise in each of its real parts to a cleaner image.
Denoiser = Callable[[Array, float], Array]

# The data step pulls towards the denoised image by this times (σ / level)², and by at least the second figure.
_PULL, _LEAST_PULL = 0.3, 0.005
_DATA_STEPS = 4


@dataclass(frozen=True)
class DenoisingRefit(Refit):
    """Levels are shares of the picture's peak. They fall by ``ratio`` each round, from ``first`` down to ``level``."""

    level: float | None = None
    first = 0.06
    ratio = 0.87
    # The first level is at least this many times the noise.
    above_noise = 4.0

    def denoiser(self, solve: Solve, x: Array) -> Denoiser:
        """The denoiser for one run from x. It may keep state from round to round."""
        raise NotImplementedError

    def default_level(self, noise: float) -> float:
        """The last level where none is given or searched for, from the noise as a share of the peak."""
        return max(noise, 0.01)

    def at(self, level: float) -> Self:
        return replace(self, level=level)

    def is_open(self) -> bool:
        return self.level is None

    def keyword(self) -> object:
        return self.name if self.level is None else f"{self.name}@{self.level:g}"

    def apply(self, solve: Solve, x: Array) -> Array:
        last = self.level or self.default_level(self._noise(solve, x))
        for level, image in self.rounds(solve, x):
            if solve.progress:
                solve.progress("refit", float(np.clip(log(self.first / level, max(self.first / last, 1.01)), 0, 1)))
            # A level is rounded when it is written down, and the same one may be met from another start.
            if level * self.ratio**0.5 < last:
                break
        return image

    def rounds(self, solve: Solve, x: Array) -> Iterator[tuple[float, Array]]:
        """Each round's level and image, without end."""
        equations, peak, noise = solve.problem.equations, _peak(x), self._noise(solve, x)
        x = x.astype(equations.rhs.dtype, copy=False)
        denoise, dual, level = self.denoiser(solve, x), np.zeros_like(x), max(self.first, self.above_noise * noise)
        while True:
            clean = denoise(x + dual, level * peak)
            dual += x - clean
            x = _data_step(solve, x, clean - dual, max(_PULL * (noise / level) ** 2, _LEAST_PULL))
            yield level, x
            level *= self.ratio

    def _noise(self, solve: Solve, x: Array) -> float:
        return solve.problem.pixel_noise(solve.sigma) / _peak(x)


def as_channels(x: Array, grid: Grid) -> Array:
    """x as (channel, *space), with every frame, echo or colour a channel."""
    last = range(-len(grid.space), 0)
    return np.moveaxis(x, grid.space, last).reshape(-1, *(x.shape[axis] for axis in grid.space))


def from_channels(channels: Array, grid: Grid) -> Array:
    """The inverse of ``as_channels``."""
    shape = [grid.shape[axis] for axis in (*grid.frames, *grid.space)]
    return np.ascontiguousarray(np.moveaxis(channels.reshape(shape), range(-len(grid.space), 0), grid.space))


def _peak(x: Array) -> float:
    size = np.abs(x)
    return max(float(np.quantile(size.ravel()[:: 1 + size.size // 2**17], 0.999)), 0.3 * float(size.max())) or 1.0


def _data_step(solve: Solve, x: Array, target: Array, pull: float) -> Array:
    """min ‖y − Ax‖² + pull · ‖x − target‖², or some steps towards it from x."""
    equations = solve.problem.equations
    rhs = equations.rhs + pull * target
    if equations.diagonal is not None:
        return equations.spectra.filter(1 / (equations.gains + pull), rhs)
    return conjugate_gradients(lambda z: equations.apply(z) + pull * z, rhs, start=x, steps=_DATA_STEPS, tol=1e-3)
