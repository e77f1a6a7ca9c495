"""The choice of a solver for a vector problem."""

import numpy as np

from csimaging.solvers.certificate import Monitor, Solution
from csimaging.solvers.fista import fista
from csimaging.solvers.pdhg import pdhg
from csimaging.solvers.program import Design, Program
from csimaging.solvers.working_set import SupportTooLarge, WorkingSet, working_set_dantzig, working_set_lasso

SOLVERS = ("auto", "working-set", "first-order")

_ROUNDS, _STEPS = 200, 100_000
# The largest working set that "auto" allows, in columns and in stored entries.
_MOST_COLUMNS, _MOST_ENTRIES = 1500, 2**25


def solve(
    design: Design,
    program: Program,
    *,
    lasso: bool,
    solver: str,
    tol: float,
    max_iter: int | None = None,
    start: Solution | None = None,
    monitor: Monitor | None = None,
) -> tuple[Solution, str]:
    """The Dantzig selector, or the Lasso at a level above zero, and the name of the solver that found it."""
    if program.level >= np.abs(program.correlation).max():
        zero = np.zeros_like(program.correlation)
        return Solution(zero, program.correlation if lasso else zero, 0.0, 0.0, 0), "none"
    x = None if start is None else start.x
    if solver != "first-order":
        members = WorkingSet(design, _limit(design) if solver == "auto" else None)
        rounds = max_iter or _ROUNDS
        try:
            if lasso:
                found = working_set_lasso(members, program, tol=tol, max_iter=rounds, start=x, monitor=monitor)
            else:
                found = working_set_dantzig(members, program, tol=tol, max_iter=rounds, start=start, monitor=monitor)
            return found, "working-set"
        except SupportTooLarge:
            del members
    steps = max_iter or _STEPS
    if lasso:
        return fista(program, tol=tol, max_iter=steps, start=x, monitor=monitor), "first-order"
    return pdhg(program, tol=tol, max_iter=steps, start=start, monitor=monitor), "first-order"


def _limit(design: Design) -> int:
    # A complex problem takes first-order steps either way, so a working set pays only where it replaces a stored X.
    if design.dtype.kind == "c" and not hasattr(design.X, "adjoint_rows"):
        return 0
    return min(_MOST_COLUMNS, _MOST_ENTRIES // design.y.size)
