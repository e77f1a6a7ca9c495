"""How much work a refit does, and in what order. The budget hands each refit one of these."""

from dataclasses import dataclass, replace
from math import inf, log, log10, sqrt
from typing import Self

import numpy as np

from csimaging._typing import Shape

# The size of a patch, the stride from one group to the next, and the reach of the search for similar patches.
Geometry = tuple[Shape, Shape, Shape]
# The denoiser's level, and ADMM's ρ.
Round = tuple[float, float]

_MOST_RHO, _MOST_EXTRA_STEPS = 0.5, 6


@dataclass(frozen=True)
class Schedule:
    """Levels are shares of the picture's peak. They fall by ``ratio`` each round, starting from ``first``.

    The prior's strength is ρ · level². The last ``polish_rounds`` lower the level by ``polish_ratio`` each at a
    constant strength, which takes less from whatever the denoiser keeps.
    """

    first: float = 0.06
    ratio: float = 0.87
    rho: float = 0.2
    polish_rounds: int = 0
    polish_ratio: float = 0.9
    # Whether the result is the mean of the polish, and whether that is averaged in turn with a patch refit of itself.
    is_averaged: bool = False
    ends_with_patches: bool = False
    # The last level that suits most pictures with this much noise.
    expected_level: float = 0.01
    # The highest that the search may end on.
    most_level: float = inf
    # If given, the denoiser stays at this level and ρ falls instead, so that weakly measured detail can still appear.
    steady_level: float | None = None
    # The conjugate gradient steps of a round, and whether a convolution that resembles AᴴA preconditions them.
    steps: int = 4
    is_preconditioned: bool = False
    # Whether a picture that is non-negative stays so.
    keeps_sign: bool = True
    # Of a penalised refit: ρ gives the proximal step this threshold, as a share of the peak. Its polish ends early once
    # the picture moves by less than ``settled`` of itself in a round.
    threshold: float = 0.1
    settled: float = 0.0
    # For a refit with no level.
    rounds: int = 4
    # The kinds of group that take turns in the non-local refit's descent and polish.
    rough_groups: tuple[Geometry, ...] = ()
    fine_groups: tuple[Geometry, ...] = ()

    def paced(self, share: float) -> Self:
        """The same path in this share of the rounds."""
        ratio, polish_ratio = self.ratio ** (1 / share), self.polish_ratio ** (1 / share)
        return replace(self, ratio=ratio, polish_rounds=round(share * self.polish_rounds), polish_ratio=polish_ratio)

    def levels(self, first: float, last: float) -> list[float]:
        """The level of each round of a descent."""
        return list(np.geomspace(first, last, 1 + round(log(last / first, self.ratio))).tolist())

    def round_at(self, level: float) -> Round:
        """A round with the strength of this level."""
        if self.steady_level is None:
            return level, self.rho
        rho = min(self.rho * (level / self.steady_level) ** 2, _MOST_RHO)
        return level * sqrt(self.rho / rho), rho

    def steps_at(self, rho: float) -> int:
        """The conjugate gradient steps at this ρ. A preconditioner fits less well, the less ρ damps what it misses."""
        return self.steps + self.is_preconditioned * min(max(round(-1.5 * log10(10 * rho)), 0), _MOST_EXTRA_STEPS)

    def polish(self, last: float) -> list[Round]:
        """The rounds after the descent has reached ``last``."""
        level, rho = self.round_at(last)
        shares = [self.polish_ratio ** (done + 1) for done in range(self.polish_rounds)]
        return [(level * share, rho / share**2) for share in shares]
