"""Refits that alternate a denoiser with the measurements, by ADMM, while the denoiser's level falls."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import log, sqrt
from typing import Self

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.imaging.refits.base import Refit, Solve
from csimaging.solvers.analysis_program import NormalEquations
from csimaging.solvers.krylov import conjugate_gradients

# From a scaled image and the level of the noise in each of its real parts to a cleaner image.
Denoiser = Callable[[Array, float], Array]

_DATA_STEPS = 4


@dataclass(frozen=True)
class Schedule:
    """Levels are shares of the picture's peak. They fall by ``ratio`` each round, starting from ``first``.

    The data step is pulled towards the denoised image by ``pull``, so the prior's strength is pull · level².
    The last ``polish_rounds`` lower the level by ``polish_ratio`` each at a constant strength, and may be averaged.
    """

    first: float = 0.06
    ratio: float = 0.87
    pull: float = 0.2
    polish_rounds: int = 0
    polish_ratio: float = 0.9
    is_averaged: bool = True
    # The last level that suits most pictures, where there is no noise to suggest one.
    usual_level: float | None = None

    def slower(self, factor: float) -> Self:
        """The same path in this many times as many rounds."""
        ratio, polish_ratio = self.ratio ** (1 / factor), self.polish_ratio ** (1 / factor)
        return replace(self, ratio=ratio, polish_rounds=round(factor * self.polish_rounds), polish_ratio=polish_ratio)

    def descent(self, last: float, least_first: float) -> list[tuple[float, float]]:
        """The level and the pull of each round down to ``last``."""
        first = max(self.first, least_first)
        levels = np.geomspace(first, last, 1 + round(log(last / first, self.ratio)))
        return [(level, self.pull) for level in levels.tolist()]

    def polish(self, last: float) -> list[tuple[float, float]]:
        """The level and the pull of each round after ``last``."""
        shares = [self.polish_ratio ** (done + 1) for done in range(self.polish_rounds)]
        return [(last * share, self.pull / share**2) for share in shares]

    def likely_level(self, solve: Solve, x: Array) -> float:
        """The level at which the prior's strength matches the noise."""
        return 1.5 * noise_share(solve, x) / sqrt(max(self.pull, 0.2))


@dataclass(frozen=True)
class DenoisingRefit(Refit):
    """A refit whose descent ends at ``level``."""

    level: float | None = None
    schedule = Schedule()

    def denoiser(self, solve: Solve, x: Array) -> Denoiser:
        """The denoiser for one run from x. It may keep state from round to round."""
        raise NotImplementedError

    def denoisers(self, solve: Solve, x: Array) -> tuple[Denoiser, Denoiser]:
        """Those of the descent and of the polish. The first may be a cheaper one, as later rounds mend its errors."""
        denoise = self.denoiser(solve, x)
        return denoise, denoise

    def at(self, level: float) -> Self:
        """The refit that ends at this level."""
        return replace(self, level=level)

    def near(self, level: float) -> Self:
        """The same, at two digits, which are short to type."""
        return self.at(float(f"{level:.2g}"))

    def is_open(self) -> bool:
        return self.level is None

    def keyword(self) -> object:
        return self.name if self.level is None else f"{self.name}@{self.level:g}"

    def schedule_for(self, solve: Solve, x: Array) -> Schedule:
        """The schedule of a run from x."""
        return self.schedule

    def apply(self, solve: Solve, x: Array) -> Array:
        schedule = self.schedule_for(solve, x).slower(solve.pace)
        last = self.level or max(schedule.likely_level(solve, x), 0.01)
        plan = schedule.descent(last, 2 * last) + schedule.polish(last)
        kept: deque[Array] = deque(maxlen=max(schedule.polish_rounds, 1) if schedule.is_averaged else 1)
        for done, image in enumerate(self.rounds(solve, x, plan)):
            if solve.progress:
                solve.progress("refit", done / len(plan))
            kept.append(image)
        return self.finished(solve, np.mean(kept, axis=0))

    def finished(self, solve: Solve, x: Array) -> Array:
        """What becomes of the image after the last round."""
        return x

    def rounds(self, solve: Solve, x: Array, plan: Sequence[tuple[float, float]]) -> Iterator[Array]:
        """The image after a round at each level and pull. A start with no negative value is pulled towards such."""
        x, peak = x.astype(solve.problem.equations.rhs.dtype, copy=False), _peak(x)
        stays_nonnegative = not np.iscomplexobj(x) and x.min() >= 0
        (rough, fine), dual, before = self.denoisers(solve, x), np.zeros_like(x), plan[0][1]
        data_step = _DataStep(solve.problem.equations, x)
        for level, pull in plan:
            dual *= before / pull
            denoise = rough if pull == plan[0][1] else fine
            clean, before = denoise(x + dual, level * peak), pull
            clean = np.maximum(clean, 0) if stays_nonnegative else clean
            dual += x - clean
            x = data_step(clean - dual, pull)
            yield x


def as_channels(x: Array, grid: Grid) -> Array:
    """x as (channel, *space), with every frame, echo or colour a channel."""
    last = range(-len(grid.space), 0)
    return np.moveaxis(x, grid.space, last).reshape(-1, *(x.shape[axis] for axis in grid.space))


def from_channels(channels: Array, grid: Grid) -> Array:
    """The inverse of ``as_channels``."""
    shape = [grid.shape[axis] for axis in (*grid.frames, *grid.space)]
    return np.ascontiguousarray(np.moveaxis(channels.reshape(shape), range(-len(grid.space), 0), grid.space))


def noise_share(solve: Solve, x: Array) -> float:
    """The noise in a pixel, as a share of the picture's peak."""
    return solve.problem.pixel_noise(solve.sigma) / _peak(x)


def _peak(x: Array) -> float:
    size = np.abs(x)
    return max(float(np.quantile(size.ravel()[:: 1 + size.size // 2**17], 0.999)), 0.3 * float(size.max())) or 1.0


class _DataStep:
    """min ‖y − Ax‖² + pull · ‖x − target‖², or some steps towards it from the last x."""

    def __init__(self, equations: NormalEquations, x: Array) -> None:
        self._equations, self._x = equations, x
        is_general = equations.diagonal is None
        self._gain = equations.projection_gain if is_general else None
        # b − Nx is carried from round to round, which saves a product with N in each.
        self._slope = equations.rhs - equations.apply(x) if is_general and not self._gain else None

    def __call__(self, target: Array, pull: float) -> Array:
        equations = self._equations
        if self._gain:
            step = equations.rhs - equations.apply(target)
            step *= 1 / (self._gain + pull)
            return np.add(step, target, out=step)
        rhs = equations.rhs + pull * target
        if self._slope is None:
            return equations.spectra.filter(1 / (equations.gains + pull), rhs)
        residual = self._slope + pull * (target - self._x)
        self._x = conjugate_gradients(
            lambda z: equations.apply(z) + pull * z, rhs, start=self._x, residual=residual, steps=_DATA_STEPS, tol=1e-3
        )
        self._slope = residual - pull * (target - self._x)
        return self._x
