"""Refits that alternate a denoiser with the measurements, by ADMM, while the denoiser's level falls."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from math import log, sqrt
from typing import Self

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.imaging.refits.base import Refit, Solve
from csimaging.solvers.krylov import conjugate_gradients

# From a scaled image and the level of the noise in each of its real parts to a cleaner image.
Denoiser = Callable[[Array, float], Array]

_DATA_STEPS = 4
# The last rounds lower the level by this factor each, at a constant strength of the prior.
_POLISH_RATIO = 0.85


@dataclass(frozen=True)
class DenoisingRefit(Refit):
    """Levels are shares of the picture's peak. They fall by ``ratio`` each round, from ``first`` down to ``level``.

    The data step is pulled towards the denoised image by ``pull``, so the prior's strength is pull · level².
    """

    level: float | None = None
    first, ratio, pull = 0.06, 0.87, 0.2
    polish_rounds = 0

    def denoiser(self, solve: Solve, x: Array) -> Denoiser:
        """The denoiser for one run from x. It may keep state from round to round."""
        raise NotImplementedError

    def at(self, level: float) -> Self:
        """The refit that ends at this level."""
        return replace(self, level=level)

    def is_open(self) -> bool:
        return self.level is None

    def keyword(self) -> object:
        return self.name if self.level is None else f"{self.name}@{self.level:g}"

    def apply(self, solve: Solve, x: Array) -> Array:
        last = self.level or max(self.likely_level(solve, x), 0.01)
        first = max(self.first, 2 * last)
        levels = np.geomspace(first, last, 1 + round(log(last / first, self.ratio))).tolist()
        schedule = [(level, self.pull) for level in levels]
        shares = [_POLISH_RATIO ** (done + 1) for done in range(self.polish_rounds)]
        schedule += [(last * share, self.pull / share**2) for share in shares]
        for done, image in enumerate(self.rounds(solve, x, schedule)):
            if solve.progress:
                solve.progress("refit", done / len(schedule))
            x = image
        return x

    def likely_level(self, solve: Solve, x: Array) -> float:
        """The level at which the prior's strength matches the noise."""
        return 1.5 * solve.problem.pixel_noise(solve.sigma) / _peak(x) / sqrt(max(self.pull, 0.2))

    def rounds(self, solve: Solve, x: Array, schedule: Iterable[tuple[float, float]]) -> Iterator[Array]:
        """The image after a round at each level and pull."""
        x, peak = x.astype(solve.problem.equations.rhs.dtype, copy=False), _peak(x)
        denoise, dual, before = self.denoiser(solve, x), np.zeros_like(x), self.pull
        for level, pull in schedule:
            dual *= before / pull
            clean, before = denoise(x + dual, level * peak), pull
            dual += x - clean
            x = _data_step(solve, x, clean - dual, pull)
            yield x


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
