"""The Dantzig selector on a working set: solve on it, check all rows and columns, add the violated ones, repeat."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from csimaging._typing import Array
from csimaging.solvers.certificate import Monitor, Solution, certify_dantzig
from csimaging.solvers.pdhg import pdhg
from csimaging.solvers.program import Program
from csimaging.solvers.working_set import IDLE_ROUNDS, INNER_STEPS, LEAST_GROWTH, WorkingSet, working_set_lasso

if TYPE_CHECKING:
    from csimaging.solvers.restricted_lp import RestrictedLP

# The Lasso that starts a Dantzig solve need only find the support, and is slow at very low levels.
_START_TOL, _START_LEVEL, _START_ROUNDS, _START_STEPS = 1e-4, 1e-4, 20, 1000
# Below this level, the pivots of a real problem are quicker than the Lasso.
_PIVOTING_LEVEL = 1e-2
# A real problem's set also takes spare members, the nearest to being tight, as pivots cost less than rounds.
_LEAST_SPARES, _SPARES_A_COLUMN = 64, 2.0


class SelectorRounds:
    """min Σ w_i |x_i| s.t. ‖c − Gx‖∞ ≤ level, at one level after another.

    A real problem is solved exactly, by the parametric simplex method, or by HiGHS where that fails its certificate.
    A complex one is a cone program, and takes PDHG, as does a real one that defeats both.
    """

    def __init__(self, members: WorkingSet) -> None:
        self._members, self._real = members, members.design.dtype.kind != "c"
        # The last point and dual vector, their products with G, their simplex basis and their level.
        self._points = self._products = self._basis = np.empty((2, 0))
        self._level = 0.0
        self._method, self._has_spares = "pdhg", False
        self._highs: RestrictedLP | None = None

    def solve(self, program: Program, *, tol: float, max_iter: int, monitor: Monitor | None = None) -> Solution:
        """The solution after at most ``max_iter`` rounds."""
        members = self._members
        if not self._points.size:
            self._start(program)
        self._method, self._highs = "parametric" if self._real else "pdhg", None
        self._choose_members(program)
        idle, inner_tol, stalled = 0, max(tol / 2, 1e-3), None
        for iteration in range(1, max_iter + 1):
            self._points, self._products = members.expand(*self._solve_restricted(program, inner_tol))
            (x, dual), (gram_x, gram_dual) = self._points, self._products
            solution = certify_dantzig(program, x, gram_x, dual, gram_dual, iteration)
            if monitor:
                monitor(solution.error)
            if not solution.error > tol or iteration == max_iter:
                break
            added = self._add_violated(program)
            if self._method == "parametric":
                if not added:
                    self._method, stalled = "highs", solution
                continue
            idle = 0 if added else idle + 1
            if idle >= (1 if self._method == "highs" else IDLE_ROUNDS):
                break
            inner_tol = max(tol / 2, min(inner_tol, 1e-2 * solution.error) if added else 0)
        if self._method != "parametric" and self._real:
            self._take_basis(program.level)
        if stalled is not None and stalled.error < solution.error:
            return replace(stalled, iterations=iteration)
        return solution

    def _start(self, program: Program) -> None:
        """Start at the Lasso's solution, a vertex of the feasible set whose tight rows are its support."""
        easier = replace(program, level=max(program.level, _PIVOTING_LEVEL if self._real else _START_LEVEL))
        found = working_set_lasso(
            self._members, easier, tol=_START_TOL, max_iter=_START_ROUNDS, inner_steps=_START_STEPS
        )
        self._points = np.array([found.x, found.x])
        slope = found.dual * (1 + found.violation)
        self._products = np.array([program.correlation - slope, np.zeros_like(slope)])
        if self._real:
            self._take_basis(easier.level)

    def _take_basis(self, level: float) -> None:
        """Read the basis off the present point, or take the empty one if that is no vertex."""
        self._basis, self._level = np.sign(self._points) * [[1], [-1]], level
        columns, rows = np.count_nonzero(self._basis, axis=1)
        if columns != rows or columns > self._members.design.y.size:
            self._basis, self._level = np.zeros_like(self._basis), 1.0

    def _needed(self) -> Array:
        """A mask of the members that the present point uses. It is never empty."""
        needed = np.count_nonzero(self._points, axis=0) > 0
        needed[np.abs(self._members.design.correlation).argmax()] = True
        return needed | self._basis.any(axis=0) if self._real else needed

    def _choose_members(self, program: Program) -> None:
        wanted, self._has_spares = self._needed(), self._real
        if self._real:
            count, limit = int(wanted.sum()), self._members.limit
            spares = min(max(_LEAST_SPARES, int(_SPARES_A_COLUMN * count)), len(wanted) - count)
            if limit is not None:
                spares = min(spares, (limit - count) // 2)
            if spares > 0:
                rows = np.abs(program.correlation - self._products[0]) / max(self._level, _START_LEVEL)
                nearness = np.where(wanted, -1, np.maximum(rows, np.abs(self._products[1]) / program.weights))
                wanted[np.argpartition(nearness, -spares)[-spares:]] = True
        self._members.keep(wanted)
        self._members.add(np.flatnonzero(wanted))

    def _add_violated(self, program: Program) -> int:
        """Add the rows and columns that the last round violated most, and return how many."""
        members, (gram_x, gram_dual) = self._members, self._products
        most = max(LEAST_GROWTH // 2, len(members.index) // 4)
        if self._has_spares and members.limit is not None and len(members.index) + 2 * most > members.limit:
            self._drop_spares()
            most = max(LEAST_GROWTH // 2, len(members.index) // 4)
        added = members.add_worst(np.abs(program.correlation - gram_x) - (program.level or 1e-13), most)
        return added + members.add_worst(np.abs(gram_dual) / program.weights - 1, most)

    def _drop_spares(self) -> None:
        needed = self._needed()
        self._members.keep(needed)
        self._members.add(np.flatnonzero(needed))
        self._has_spares = False

    def _solve_restricted(self, program: Program, inner_tol: float) -> tuple[Array, Array]:
        """The primal and dual solutions on the working set, by the first method that has not yet failed."""
        members = self._members
        if self._method == "parametric":
            if (parts := self._by_parametric(program)) is not None:
                return parts
            self._method = "highs"
        if self._method == "highs":
            if (parts := self._by_highs(program)) is not None:
                return parts
            self._method = "pdhg"
        x, dual = self._points[:, members.index]
        guess = Solution(x, dual, np.inf, np.inf, 0)
        part = pdhg(members.restrict(program), tol=inner_tol, max_iter=INNER_STEPS, start=guess)
        return part.x, part.dual

    def _by_parametric(self, program: Program) -> tuple[Array, Array] | None:
        from csimaging.solvers.parametric import solve_from

        members = self._members
        part, basis = members.restrict(program), self._basis[:, members.index]
        found = solve_from(part, members.gram, basis, self._level)
        if found is None and basis.any():
            # A Lasso spreads over collinear columns, which makes a singular basis.
            found = solve_from(part, members.gram, np.zeros_like(basis), 1.0)
        if found is None:
            return None
        self._basis[:, members.index], self._level = found[2], program.level
        return found[:2]

    def _by_highs(self, program: Program) -> tuple[Array, Array] | None:
        from csimaging.solvers.restricted_lp import RestrictedLP

        members = self._members
        if self._highs is None:
            # Spares cost HiGHS more than rounds do, and worsen the conditioning that has brought the problem here.
            self._drop_spares()
            self._highs = RestrictedLP(program)
            self._highs.extend(members.index, members.gram)
            self._highs.start_at(self._points[0, members.index], np.sign(self._points[1, members.index]))
        else:
            self._highs.extend(members.index, members.gram)
        return self._highs.solve()
