"""Least squares under a prior's penalty, reweighted so that large coefficients hardly shrink.

It depends on AᴴA, where the Dantzig constraint depends on the square of that. So under a blur or a few views it
settles in a small share of the iterations.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.imaging.refits.base import Context, LevelledRefit, peak
from csimaging.imaging.refits.plug_and_play import Denoiser, Splitting
from csimaging.operators.margins import MARGIN
from csimaging.priors.base import Prior
from csimaging.priors.catalogue import PRIORS

_LEAST_LEVEL = 1e-6
# The rounds from one level that a descent shows to the next.
_RUNG = 5
# A run starts this many times above its level, and at no less than this share of the peak. What no measurement fixes
# moves only while the prior is strong.
_RUN_UP, _LEAST_FIRST = 8.0, 0.02
_DUAL_STEPS, _REWEIGHT_EVERY = 6, 2
# The ground under points is held this many times as smooth as the picture would be.
_GROUND = 3.0


@dataclass(frozen=True)
class PenalisedRefit(LevelledRefit):
    """min ½‖y − Ax‖² + level · ‖Hx‖₁, for a problem that is scaled to ‖A‖ = 1 and ‖Aᴴy‖∞ = 1."""

    prior: Prior = field(kw_only=True)
    reweights: bool = field(default=True, kw_only=True)
    forgets = True

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.prior.name

    @property
    def steps(self) -> tuple[str, ...]:  # type: ignore[override]
        return (f"{self.name} refit",)

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return self.prior.joins(grid)

    def proximal(self, grid: Grid) -> Denoiser:
        """The map from an image and a threshold to the shrunk image."""
        return _Proximal(self.prior, grid, self.reweights)

    def apply(self, context: Context, x: Array) -> Array:
        schedule = context.schedule("points" if self.name in ("points", "pixels") else "penalised", x)
        last = self.level or schedule.expected_level * peak(x)
        levels = schedule.levels(max(_RUN_UP * last, _LEAST_FIRST * peak(x)), last) + [last] * schedule.polish_rounds
        for done, image in enumerate(self._rounds(context, x, levels)):
            context.report(done / len(levels))
            x, before = image, x
            is_polish = schedule.settled and done >= len(levels) - schedule.polish_rounds
            if is_polish and np.linalg.norm(x - before) < schedule.settled * np.linalg.norm(x):
                break
        return x

    def descent(self, context: Context, x: Array, first: float | None = None) -> Iterator[tuple[float, Array]]:
        schedule = context.schedule("penalised", x)
        first = max(first or schedule.first, _LEAST_FIRST * peak(x))
        rungs = schedule.levels(first, _LEAST_LEVEL)[::_RUNG]
        rounds = self._rounds(context, x, [level for level in rungs for _ in range(_RUNG)])
        for level in rungs:
            yield level, [next(rounds) for _ in range(_RUNG)][-1]

    def _rounds(self, context: Context, x: Array, levels: list[float]) -> Iterator[Array]:
        schedule, shrink = context.schedule("penalised", x), self.proximal(context.problem.grid)
        splitting = Splitting(context, schedule, x)
        # A ρ above the gain of typical measurements would hold the picture back from them.
        equations = context.problem.equations
        most = schedule.rho * (1 if equations.is_sampling else float(np.quantile(context.problem.mean_response, 0.98)))
        for done, level in enumerate(levels):
            if done % _RUNG == 0:
                height = peak(splitting.x)
            rho = min(level / (schedule.threshold * height), most)
            yield splitting.advance(shrink, level / rho, rho, keeps_strength=False)


@dataclass(frozen=True)
class PointsRefit(PenalisedRefit):
    """The picture is a few bright pixels on a ground that ``prior`` describes."""

    name = "points"

    def proximal(self, grid: Grid) -> Denoiser:
        of_ground, of_points = super().proximal(grid), _Proximal(PRIORS["pixels"], grid, self.reweights)
        points: Array = np.zeros((), np.float32)

        def shrink(x: Array, threshold: float) -> Array:
            nonlocal points
            for _ in range(2):
                ground = of_ground(x - points, _GROUND * threshold)
                points = of_points(x - ground, threshold)
            return ground + points

        return shrink


class _Proximal:
    """min ½‖z − x‖² + threshold · ‖Hz‖₁, by a few projected steps on a dual that is kept from call to call."""

    def __init__(self, prior: Prior, grid: Grid, reweights: bool) -> None:
        # Frames are periodic, so a mirrored margin keeps opposite edges of the picture apart.
        margins = [MARGIN * (axis in grid.space and not prior.is_basis) for axis in range(len(grid.shape))]
        self._margins = [(margin, margin) for margin in margins]
        self._inside = tuple(slice(margin, margin + length) for margin, length in zip(margins, grid.shape, strict=True))
        padded = {name: length + 2 * margin for (name, length), margin in zip(grid.axes.items(), margins, strict=True)}
        self._plain = self._penalty = prior.penalty(replace(grid, axes=padded))
        is_exact = self._plain.is_orthonormal
        self._steps, self._step = (1, 1.0) if is_exact else (_DUAL_STEPS, 1.8 / float(self._plain.gram.max() or 1))
        self._reweights, self._calls, self._threshold = reweights, 0, 0.0

    def __call__(self, x: Array, threshold: float) -> Array:
        x = np.pad(x, self._margins, "symmetric")
        if not self._calls:
            self._dual, self._synthesis = self._plain.new_dual(x), np.zeros_like(x)
        elif threshold != self._threshold:
            # What is taken from the picture stays as it was, wherever the weights allow that.
            self._dual *= self._threshold / threshold
            self._synthesis *= self._threshold / threshold
        self._threshold = threshold
        for _ in range(self._steps):
            # This gives Hᴴ(2p − dual) for the new dual p.
            ahead = self._penalty.dual_step(x - threshold * self._synthesis, self._dual, self._step / threshold, 1.0)
            self._synthesis = (self._synthesis + ahead) / 2
        x = x - threshold * self._synthesis
        if self._reweights and self._calls % _REWEIGHT_EVERY == 0:
            self._penalty = self._plain.reweighted(x)
        self._calls += 1
        return x[self._inside]
