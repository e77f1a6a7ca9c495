"""Solvers for small supports: solve on a few columns, add those that break optimality, and repeat.

A round makes one pass over X. Only the working set's columns and Gram entries are ever stored.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from csimaging._typing import Array
from csimaging.solvers.certificate import Monitor, Solution, certify_dantzig, certify_lasso
from csimaging.solvers.fista import fista, next_stage
from csimaging.solvers.pdhg import pdhg
from csimaging.solvers.program import Design, Program

if TYPE_CHECKING:
    from csimaging.solvers.restricted_lp import RestrictedLP

_LEAST_GROWTH = 64
_INNER_STEPS = 20_000
# The Lasso that starts a Dantzig solve need only find the support, and is slow at very low levels.
_START_TOL, _START_LEVEL, _START_ROUNDS, _START_STEPS = 1e-4, 1e-4, 20, 1000
# Rounds in a row without a new column, after which rounding error is taken to be the obstacle.
_IDLE_ROUNDS = 5


class SupportTooLarge(Exception):
    """The working set has outgrown its limit."""


class WorkingSet:
    """Some columns of Z, their Gram matrix, and the linear program on them if one has been built."""

    def __init__(self, design: Design, limit: int | None = None) -> None:
        self.design, self._limit = design, limit
        self.index = np.empty(0, np.intp)
        self.gram = np.empty((0, 0), design.dtype)
        self._rows = np.empty((0, design.y.size), design.dtype)
        self.simplex: RestrictedLP | None = None

    def add(self, index: Array) -> None:
        """Append those of the indices that are new."""
        index = np.setdiff1d(index, self.index)
        if not len(index):
            return
        if self._limit is not None and len(self.index) + len(index) > self._limit:
            raise SupportTooLarge
        rows = self.design.columns(index).T
        cross = self._rows @ rows.conj().T
        self.gram = np.block([[self.gram, cross.conj()], [cross.T, rows.conj() @ rows.T]])
        self._rows = np.concatenate([self._rows, rows])
        self.index = np.concatenate([self.index, index])

    def add_worst(self, excess: Array, most: int) -> int:
        """Append up to ``most`` outside indices, those of the largest positive excess, and return how many."""
        index = np.setdiff1d(np.flatnonzero(excess > 0), self.index, assume_unique=True)
        if len(index) > most:
            index = index[np.argpartition(excess[index], -most)[-most:]]
        self.add(index)
        return len(index)

    def keep(self, wanted: Array) -> None:
        """Drop the members that the mask, over all columns, does not mark."""
        kept = wanted[self.index]
        self.simplex = None
        self.index, self._rows, self.gram = self.index[kept], self._rows[kept], self.gram[np.ix_(kept, kept)]

    def restrict(self, program: Program) -> Program:
        """The program with only these rows and columns."""
        correlation, weights = program.correlation[self.index], program.weights[self.index]
        return replace(program, gram=self.gram.dot, correlation=correlation, weights=weights)

    def expand(self, *vectors: Array) -> tuple[Array, Array]:
        """Vectors on the working set at full length, and their products with the whole of G."""
        values = np.array(vectors)
        full = np.zeros((len(vectors), self.design.correlation.size), self.design.dtype)
        full[:, self.index] = values
        return full, self.design.adjoint_rows(values @ self._rows)


def working_set_lasso(
    members: WorkingSet,
    program: Program,
    *,
    tol: float,
    max_iter: int,
    start: Array | None = None,
    monitor: Monitor | None = None,
    inner_steps: int = _INNER_STEPS,
) -> Solution:
    """min ½‖y − Zx‖² + level · ‖x‖₁, for level > 0, in at most ``max_iter`` rounds."""
    x = gram_x = np.zeros_like(program.correlation)
    if start is not None:
        members.add(np.flatnonzero(start))
        (x,), (gram_x,) = members.expand(start[members.index])
    solution = certify_lasso(program, x, gram_x, 0)
    idle = 0
    while solution.error > tol and solution.iterations < max_iter and idle < _IDLE_ROUNDS:
        stage = next_stage(program, gram_x)
        excess = np.abs(program.correlation - gram_x) - stage.level
        members.keep((x != 0) | (excess > -0.1 * stage.level))
        added = members.add_worst(excess, max(_LEAST_GROWTH, int(np.count_nonzero(x)) // 2))
        idle = 0 if added or stage.level > program.level else idle + 1
        # Precision is wasted while many columns are still missing.
        inner_tol = max(tol / 2, 1e-3 * min(solution.error, 1) if added >= _LEAST_GROWTH else 0)
        part = fista(members.restrict(stage), tol=inner_tol, max_iter=inner_steps, start=x[members.index])
        (x,), (gram_x,) = members.expand(part.x)
        solution = certify_lasso(program, x, gram_x, solution.iterations + 1)
        if monitor:
            monitor(solution.error)
    return solution


def working_set_dantzig(
    members: WorkingSet,
    program: Program,
    *,
    tol: float,
    max_iter: int,
    start: Solution | None = None,
    monitor: Monitor | None = None,
) -> Solution:
    """min Σ w_i |x_i| s.t. ‖c − Gx‖∞ ≤ level, in at most ``max_iter`` rounds.

    A real problem is solved exactly, by the simplex method. A complex one is a cone program, and takes PDHG.
    """
    if start is None:
        easier = replace(program, level=max(program.level, _START_LEVEL))
        x = working_set_lasso(members, easier, tol=_START_TOL, max_iter=_START_ROUNDS, inner_steps=_START_STEPS).x
        # The Lasso's solution is a vertex of the feasible set, whose tight rows are its support.
        dual = x
    else:
        x, dual = start.x, start.dual
    wanted = (x != 0) | (dual != 0)
    wanted[np.abs(program.correlation).argmax()] = True
    simplex = members.simplex
    if simplex:
        simplex.move_to(program)
    else:
        members.keep(wanted)
        members.add(np.flatnonzero(wanted))
    if not simplex and members.design.dtype.kind != "c":
        from csimaging.solvers.restricted_lp import RestrictedLP

        simplex = RestrictedLP(program)
        simplex.extend(members.index, members.gram)
        simplex.start_at(x[members.index], np.sign(dual[members.index]))

    idle, inner_tol = 0, max(tol / 2, 1e-3)
    for iteration in range(1, max_iter + 1):
        parts = simplex.solve() if simplex else None
        if parts is None:
            simplex = None
            guess = Solution(x[members.index], dual[members.index], np.inf, np.inf, 0)
            part = pdhg(members.restrict(program), tol=inner_tol, max_iter=_INNER_STEPS, start=guess)
            parts = part.x, part.dual
        (x, dual), (gram_x, gram_dual) = members.expand(*parts)
        solution = certify_dantzig(program, x, gram_x, dual, gram_dual, iteration)
        if monitor:
            monitor(solution.error)
        if not solution.error > tol or iteration == max_iter:
            break
        most = max(_LEAST_GROWTH // 2, len(members.index) // 4)
        added = members.add_worst(np.abs(program.correlation - gram_x) - (program.level or 1e-13), most)
        added += members.add_worst(np.abs(gram_dual) / program.weights - 1, most)
        idle = 0 if added else idle + 1
        if idle >= (1 if simplex else _IDLE_ROUNDS):
            break
        inner_tol = max(tol / 2, min(inner_tol, 1e-2 * solution.error) if added else 0)
        if simplex:
            simplex.extend(members.index, members.gram)
    members.simplex = simplex
    return solution
