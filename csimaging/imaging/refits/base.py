"""What every refit is given, and the refit that a user writes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from csimaging._typing import Array, Progress
from csimaging.data.grid import Grid
from csimaging.errors import InputError
from csimaging.imaging.problem import Problem
from csimaging.operators.base import LinearMap
from csimaging.priors.base import Prior

_QUICK_PACE, _HURRIED_PACE = 0.3, 0.5


@dataclass(frozen=True)
class Solve:
    """The Dantzig solve that a refit follows."""

    problem: Problem
    prior: Prior
    sigma: float
    smooth_phase: bool = False
    progress: Progress | None = None
    is_quick: bool = False
    # Whether a costly series is being searched, in longer strides than it is refitted in.
    is_hurried: bool = False
    # Whether a refit that forgets its start has run already.
    is_refitted: bool = False

    def after(self, refit: "Refit") -> Self:
        """What the refit that follows this one is given."""
        return replace(self, is_refitted=self.is_refitted or refit.forgets)

    @property
    def pace(self) -> float:
        """The share of its usual rounds that a denoising refit takes."""
        return _QUICK_PACE if self.is_quick else _HURRIED_PACE if self.is_hurried else 1.0


class Refit:
    """A step after the Dantzig solve. This one leaves the solution as it is."""

    name = "none"
    # What ``Reconstruction.steps`` says of it.
    steps: tuple[str, ...] = ()
    needs_basis = needs_frames = uses_phase = False
    # Whether it puts the measured samples back itself, so that nothing may follow it.
    restores = False
    # Whether it starts so strongly that little but the coarse picture is left of the solution.
    forgets = False

    def apply(self, solve: Solve, x: Array) -> Array:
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
        """The single refits that it consists of."""
        return (self,)


class NonNegative(Refit):
    """Sets negative values to zero. A denoising refit that follows keeps to that."""

    name, steps = "nonnegative", ("negative values set to zero",)

    def apply(self, solve: Solve, x: Array) -> Array:
        return x if np.iscomplexobj(x) else np.maximum(x, 0)


class Chain(Refit):
    """Refits in turn, each from the picture of the one before."""

    def __init__(self, members: Sequence[Refit]) -> None:
        self.members = tuple(members)
        self.name = "+".join(member.name for member in members)
        self.steps = tuple(step for member in members for step in member.steps)
        self.needs_basis = any(member.needs_basis for member in members)
        self.uses_phase = any(member.uses_phase for member in members)
        self.needs_frames = any(member.needs_frames for member in members)
        self.forgets = any(member.forgets for member in members)
        self.restores = members[-1].restores

    def apply(self, solve: Solve, x: Array) -> Array:
        for member in self.members:
            x, solve = member.apply(solve, x), solve.after(member)
        return x

    def keyword(self) -> object:
        return "+".join(str(member.keyword()) for member in self.members)

    def is_open(self) -> bool:
        return any(member.is_open() for member in self.members)

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return tuple(axis for member in self.members for axis in member.joins(grid))

    def stages(self) -> tuple[Refit, ...]:
        return self.members


def in_turn(*refits: Refit) -> Refit:
    """These refits as one, less any that does nothing."""
    members = [stage for refit in refits for stage in refit.stages() if stage.steps]
    return Chain(members) if len(members) > 1 else members[0] if members else refits[0]


class OwnRefit(Refit):
    """A user's function or callable object, ``refit(image, A, y, sigma)``, which works in the data's units."""

    def __init__(self, function: Callable[[Array, LinearMap, Array, float], Array]) -> None:
        self._function = function
        self.name = getattr(function, "__name__", type(function).__name__)
        self.steps = (f"{self.name} refit",)

    def apply(self, solve: Solve, x: Array) -> Array:
        problem = solve.problem
        image = np.asarray(self._function(problem.unscaled(x), problem.A, problem.y.copy(), solve.sigma))
        if image.shape != x.shape or image.dtype.kind not in "iufc" or not np.isfinite(image).all():
            raise InputError(f"the refit {self.name} must return finite numbers of shape {x.shape}")
        return ((image if np.iscomplexobj(x) else image.real) / problem.scale).astype(x.dtype)

    def keyword(self) -> object:
        return self._function
