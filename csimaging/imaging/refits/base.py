"""What every refit is given, and the refit that a user writes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array, Progress
from csimaging.errors import InputError
from csimaging.imaging.problem import Problem
from csimaging.operators.base import LinearMap
from csimaging.priors.base import Prior


@dataclass(frozen=True)
class Solve:
    """The Dantzig solve that a refit follows."""

    problem: Problem
    prior: Prior
    sigma: float
    smooth_phase: bool = False
    progress: Progress | None = None


class Refit:
    """A step after the Dantzig solve. This one leaves the solution as it is."""

    name = "none"
    # What ``Reconstruction.steps`` says of it.
    steps: tuple[str, ...] = ()
    needs_basis = False

    def apply(self, solve: Solve, x: Array) -> Array:
        """The scaled image that the scaled solution x becomes."""
        return x

    def keyword(self) -> object:
        """What to pass as ``refit=`` to get this refit again."""
        return self.name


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
