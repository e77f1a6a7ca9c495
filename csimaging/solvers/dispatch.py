"""The choice of a solver for a vector problem."""

from math import sqrt

import numpy as np

from csimaging.solvers.certificate import Monitor, Solution
from csimaging.solvers.fista import fista
from csimaging.solvers.pdhg import pdhg
from csimaging.solvers.program import Design, Program
from csimaging.solvers.selector_rounds import SelectorRounds
from csimaging.solvers.working_set import SupportTooLarge, WorkingSet, working_set_lasso

SOLVERS = ("auto", "working-set", "first-order")

_ROUNDS, _STEPS = 200, 100_000
# The rough Lasso that starts a first-order Dantzig solve. It weights β by the column norms, so it is a poor start
# where they differ by more than the last factor.
_START_TOL, _START_STEPS, _EVEN_NORMS = 1e-2, 1000, 2
# The largest working set that "auto" allows, in columns and in stored entries.
_MOST_COLUMNS, _MOST_ENTRIES = 1500, 2**25
_FEW_COLUMNS, _FEW_ENTRIES = 256, 2**22


class PathSolver:
    """The Dantzig selector or the Lasso on one design, at one level after another.

    Each solve starts from the last one's solution, working set, Gram entries and simplex basis.
    """

    def __init__(
        self, design: Design, *, lasso: bool, tol: float, solver: str = "auto", max_iter: int | None = None
    ) -> None:
        self.design, self._lasso, self._tol, self._max_iter = design, lasso, tol, max_iter
        self._members: WorkingSet | None = None
        if solver != "first-order":
            self._members = WorkingSet(design, _limit(design) if solver == "auto" else None)
        self._selector: SelectorRounds | None = None
        self._last: Solution | None = None

    def solve(self, bound: float, monitor: Monitor | None = None) -> tuple[Solution, str]:
        """The solution for λσ = bound, and the name of the solver that found it. A Lasso needs a bound above zero."""
        program = self.design.program(bound)
        if program.level >= np.abs(program.correlation).max():
            zero = np.zeros_like(program.correlation)
            return Solution(zero, program.correlation if self._lasso else zero, 0.0, 0.0, 0), "none"
        if self._members is not None:
            try:
                self._last = self._by_working_set(self._members, program, monitor)
                return self._last, "working-set"
            except SupportTooLarge:
                self._members = self._selector = None
        self._last = self._by_first_order(program, monitor)
        return self._last, "first-order"

    def _by_working_set(self, members: WorkingSet, program: Program, monitor: Monitor | None) -> Solution:
        tol, rounds, start = self._tol, self._max_iter or _ROUNDS, self._last
        if self._lasso:
            x = None if start is None else start.x
            return working_set_lasso(members, program, tol=tol, max_iter=rounds, start=x, monitor=monitor)
        self._selector = self._selector or SelectorRounds(members)
        return self._selector.solve(program, tol=tol, max_iter=rounds, monitor=monitor)

    def _by_first_order(self, program: Program, monitor: Monitor | None) -> Solution:
        tol, steps, start = self._tol, self._max_iter or _STEPS, self._last
        if self._lasso:
            return fista(program, tol=tol, max_iter=steps, start=None if start is None else start.x, monitor=monitor)
        if start is None and program.level and program.weights.max() < _EVEN_NORMS * program.weights.min():
            x = fista(program, tol=_START_TOL, max_iter=min(steps, _START_STEPS)).x
            start = Solution(x, np.zeros_like(x), np.inf, np.inf, 0)
        return pdhg(program, tol=tol, max_iter=steps, start=start, monitor=monitor)


def _limit(design: Design) -> int:
    # A complex problem takes first-order steps either way, so without a stored X to replace, a working set pays
    # only while its Gram matrix is cheaper to apply than a fast transform.
    if design.dtype.kind == "c" and not design.X.is_stored:
        return min(max(_FEW_COLUMNS, int(6 * sqrt(design.correlation.size))), _FEW_ENTRIES // design.y.size)
    return min(_MOST_COLUMNS, _MOST_ENTRIES // design.y.size)
