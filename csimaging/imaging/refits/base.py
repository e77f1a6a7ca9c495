"""What every refit is given, the ways in which refits combine, and the refit that a user writes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from csimaging._typing import Array, Progress
from csimaging.data.grid import Grid
from csimaging.errors import InputError
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.schedule import Schedule
from csimaging.operators.base import LinearMap
from csimaging.priors.base import Prior


@dataclass(frozen=True)
class Context:
    """The Dantzig solve that a refit follows."""

    problem: Problem
    prior: Prior
    sigma: float
    # From a refit's name, and the noise as a share of the peak, to the refit's schedule.
    schedules: Callable[[str, float], Schedule]
    smooth_phase: bool = False
    nonnegative: bool = False
    progress: Progress | None = None

    def after(self, refit: "Refit") -> Self:
        """What the refit that follows this one is given."""
        nonnegative = self.nonnegative or any(isinstance(stage, NonNegative) for stage in refit.stages())
        return replace(self, nonnegative=nonnegative)

    def schedule(self, name: str, x: Array) -> Schedule:
        """That of the named refit, from the scaled image x."""
        return self.schedules(name, self.problem.pixel_noise(self.sigma) / peak(x))

    def report(self, done: float) -> None:
        """Say what share of the running refit is done."""
        if self.progress:
            self.progress("refit", done)


def peak(x: Array) -> float:
    """The picture's brightness, which a few stray pixels do not set."""
    size = np.abs(x)
    return max(float(np.quantile(size.ravel()[:: 1 + size.size // 2**17], 0.999)), 0.3 * float(size.max())) or 1.0


class Refit:
    """A step after the Dantzig solve. This one leaves the solution as it is."""

    name = "none"
    # What ``Reconstruction.steps`` says of it.
    steps: tuple[str, ...] = ()
    needs_basis = needs_frames = uses_phase = False
    # Whether it puts the measured samples back itself.
    restores = False
    # Whether it starts so strongly that little but the coarse picture is left of the solution.
    forgets = False

    def apply(self, context: Context, x: Array) -> Array:
        """The scaled image that the scaled solution x becomes."""
        return x

    def keyword(self) -> object:
        """What to pass as ``refit=`` to get this refit again."""
        return self.name

    def is_open(self) -> bool:
        """Whether it has a level that is left to the search."""
        return False

    def joins(self, grid: Grid) -> tuple[int, ...]:
        """The axes along which it lets pictures of the series or volume inform each other."""
        return ()

    def stages(self) -> "tuple[Refit, ...]":
        """The refits that it runs in turn."""
        return (self,)


@dataclass(frozen=True)
class LevelledRefit(Refit):
    """A refit whose prior starts strong, and weakens until it reaches ``level``."""

    level: float | None = None

    def at(self, level: float) -> Self:
        """The refit that ends at this level."""
        return replace(self, level=level)

    def is_open(self) -> bool:
        return self.level is None

    def keyword(self) -> object:
        return self.name if self.level is None else f"{self.name}@{self.level:g}"

    def descent(self, context: Context, x: Array, first: float | None = None) -> Iterator[tuple[float, Array]]:
        """Some levels and their images, on one run from ``first``, or its own first level, down to the least."""
        raise NotImplementedError

    def polished(self, context: Context, start: Array, x: Array) -> Array:
        """What becomes of the image x that a descent from ``start`` has at this refit's level."""
        return x


class NonNegative(Refit):
    """Sets negative values to zero. The refits that follow keep to that."""

    name, steps = "nonnegative", ("negative values set to zero",)

    def apply(self, context: Context, x: Array) -> Array:
        return x if np.iscomplexobj(x) else np.maximum(x, 0)


class _Combination(Refit):
    def __init__(self, members: Sequence[Refit]) -> None:
        self.members = tuple(members)
        self.needs_basis = any(member.needs_basis for member in members)
        self.uses_phase = any(member.uses_phase for member in members)
        self.needs_frames = any(member.needs_frames for member in members)
        self.forgets = any(member.forgets for member in members)
        self.restores = any(member.restores for member in members)

    def is_open(self) -> bool:
        return any(member.is_open() for member in self.members)

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return tuple(axis for member in self.members for axis in member.joins(grid))


class Chain(_Combination):
    """Refits in turn, each from the picture of the one before."""

    def __init__(self, members: Sequence[Refit]) -> None:
        super().__init__(members)
        self.name = "+".join(member.name for member in members)
        self.steps = tuple(step for member in members for step in member.steps)

    def apply(self, context: Context, x: Array) -> Array:
        for member in self.members:
            x, context = member.apply(context, x), context.after(member)
        return x

    def keyword(self) -> object:
        return "+".join(str(member.keyword()) for member in self.members)

    def stages(self) -> tuple[Refit, ...]:
        return self.members


class Average(_Combination):
    """The weighted mean of several refits of the same picture. The weights are percentages."""

    def __init__(self, weights: Mapping[Refit, int]) -> None:
        super().__init__(list(weights))
        self.weights, self.name = dict(weights), ",".join(member.name for member in weights)
        self.forgets = all(member.forgets for member in weights)
        self.steps = tuple(f"{step} ({weight}%)" for member, weight in weights.items() for step in member.steps)

    def apply(self, context: Context, x: Array) -> Array:
        return np.sum([weight / 100 * member.apply(context, x) for member, weight in self.weights.items()], axis=0)

    def keyword(self) -> object:
        return ",".join(f"{weight}%{member.keyword()}" for member, weight in self.weights.items())


def in_turn(*refits: Refit) -> Refit:
    """These refits as one, less any that does nothing."""
    members = [stage for refit in refits for stage in refit.stages() if type(stage) is not Refit]
    return Chain(members) if len(members) > 1 else members[0] if members else Refit()


def averaged(weights: Mapping[Refit, int]) -> Refit:
    """The mean of those refits that have a weight."""
    kept = {refit: weight for refit, weight in weights.items() if weight}
    return Average(kept) if len(kept) > 1 else next(iter(kept))


class OwnRefit(Refit):
    """A user's function or callable object, ``refit(image, A, y, sigma)``, which works in the data's units."""

    def __init__(self, function: Callable[[Array, LinearMap, Array, float], Array]) -> None:
        self._function = function
        self.name = getattr(function, "__name__", type(function).__name__)
        self.steps = (f"{self.name} refit",)

    def apply(self, context: Context, x: Array) -> Array:
        problem = context.problem
        image = np.asarray(self._function(problem.unscaled(x), problem.A, problem.y.copy(), context.sigma))
        if image.shape != x.shape or image.dtype.kind not in "iufc" or not np.isfinite(image).all():
            raise InputError(f"the refit {self.name} must return finite numbers of shape {x.shape}")
        return ((image if np.iscomplexobj(x) else image.real) / problem.scale).astype(x.dtype)

    def keyword(self) -> object:
        return self._function
