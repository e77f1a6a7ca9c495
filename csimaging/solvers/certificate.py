"""How far a point is from optimal: the relative duality gap and the largest constraint violation."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log

import numpy as np

from csimaging._typing import Array, Progress
from csimaging.solvers.program import Program, inner

# Called now and then with the larger of the present gap and violation.
Monitor = Callable[[float], None]


@dataclass(frozen=True, eq=False)
class Solution:
    """A point of a scaled program and its certificate. It also serves as the warm start of another solve.

    ``dual`` is feasible. For the Lasso it is Zᴴθ, where the dual vector θ is a multiple of the residual.
    """

    x: Array
    dual: Array
    gap: float
    violation: float
    iterations: int

    @property
    def error(self) -> float:
        """The figure that must be at most the tolerance. It is NaN if either part is."""
        return float(np.maximum(self.gap, self.violation))


def progress_monitor(progress: Progress | None, tol: float) -> Monitor | None:
    """Report the share of the wanted digits that the best point so far has."""
    if progress is None:
        return None
    done = 0.0

    def report(error: float) -> None:
        nonlocal done
        if error < 1:
            done = max(done, log(max(error, tol)) / log(tol))
        progress("solve", done)

    return report


def certify_dantzig(
    program: Program, x: Array, gram_x: Array, dual: Array, gram_dual: Array, iterations: int
) -> Solution:
    """Compare x with the dual program, max Re⟨c, u⟩ − level · ‖u‖₁ s.t. |Gu| ≤ w, after scaling u into its bounds."""
    dual = dual / max(float((np.abs(gram_dual) / program.weights).max()), 1.0)
    objective = float(program.weights @ np.abs(x))
    bound = inner(program.correlation, dual) - program.level * float(np.abs(dual).sum())
    violation = _violation(program, program.correlation - gram_x)
    return Solution(x, dual, _relative(objective - bound, objective), violation, iterations)


def certify_lasso(program: Program, x: Array, gram_x: Array, iterations: int) -> Solution:
    """Compare x with the dual program, max Re⟨y, θ⟩ − ½‖θ‖² s.t. ‖Zᴴθ‖∞ ≤ level, at the scaled residual."""
    slope = program.correlation - gram_x
    violation = _violation(program, slope)
    share = 1 / (1 + violation)
    misfit = max(program.energy - inner(x, program.correlation + slope), 0) / 2
    penalty = program.level * float(np.abs(x).sum())
    # The difference of the two objectives, arranged so that their large common part cancels exactly.
    difference = misfit * (1 - share) ** 2 + penalty - share * inner(x, slope)
    return Solution(x, share * slope, _relative(difference, misfit + penalty), violation, iterations)


def _violation(program: Program, slope: Array) -> float:
    if program.level > 0:
        return max(float(np.abs(slope).max()) / program.level - 1, 0.0)
    # Dividing by the weights restores the column norms, which gives ‖Xᴴr‖∞ / ‖Xᴴy‖∞.
    largest = float((np.abs(program.correlation) / program.weights).max())
    return _relative(float((np.abs(slope) / program.weights).max()), largest)


def _relative(difference: float, reference: float) -> float:
    # The modulus matters: an infeasible point can lie below the dual bound.
    return abs(difference) / reference if reference else float(difference != 0)
