"""Solvers for small supports: solve on a few columns, add those that break optimality, and repeat.

A round makes one pass over X. Only the working set's columns and Gram entries are ever stored.
"""

from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.solvers.certificate import Monitor, Solution, certify_lasso
from csimaging.solvers.fista import fista, next_stage
from csimaging.solvers.program import Design, Program

LEAST_GROWTH = 64
INNER_STEPS = 20_000
# Rounds in a row without a new column, after which rounding error is taken to be the obstacle.
IDLE_ROUNDS = 5


class SupportTooLarge(Exception):
    """The working set has outgrown its limit."""


class WorkingSet:
    """Some columns of Z and their Gram matrix."""

    def __init__(self, design: Design, limit: int | None = None) -> None:
        self.design, self.limit = design, limit
        self.index = np.empty(0, np.intp)
        self._outside = np.ones(design.correlation.size, bool)
        self.gram = np.empty((0, 0), design.dtype)
        self._rows = np.empty((0, design.y.size), design.dtype)

    def add(self, index: Array) -> None:
        """Append those of the distinct indices that are new."""
        index = np.sort(index[self._outside[index]])
        if not len(index):
            return
        if self.limit is not None and len(self.index) + len(index) > self.limit:
            raise SupportTooLarge
        rows = self.design.columns(index).T
        old, size = len(self.index), len(self.index) + len(index)
        gram, conjugate = np.empty((size, size), self.gram.dtype), rows.conj()
        gram[:old, :old], gram[old:, :old], gram[old:, old:] = self.gram, conjugate @ self._rows.T, conjugate @ rows.T
        gram[:old, old:] = gram[old:, :old].T.conj()
        self.gram, self._rows = gram, np.concatenate([self._rows, rows])
        self.index = np.concatenate([self.index, index])
        self._outside[index] = False

    def add_worst(self, excess: Array, most: int) -> int:
        """Append up to ``most`` outside indices, those of the largest positive excess, and return how many."""
        index = np.flatnonzero((excess > 0) & self._outside)
        if len(index) > most:
            index = index[np.argpartition(excess[index], -most)[-most:]]
        self.add(index)
        return len(index)

    def keep(self, wanted: Array) -> None:
        """Drop the members that the mask, over all columns, does not mark."""
        kept = wanted[self.index]
        if kept.all():
            return
        self._outside[self.index[~kept]] = True
        self.index, self._rows, self.gram = self.index[kept], self._rows[kept], self.gram[kept].compress(kept, axis=1)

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
    inner_steps: int = INNER_STEPS,
) -> Solution:
    """min ½‖y − Zx‖² + level · ‖x‖₁, for level > 0, in at most ``max_iter`` rounds."""
    x = gram_x = np.zeros_like(program.correlation)
    if start is not None:
        members.add(np.flatnonzero(start))
        (x,), (gram_x,) = members.expand(start[members.index])
    solution = certify_lasso(program, x, gram_x, 0)
    idle = 0
    while solution.error > tol and solution.iterations < max_iter and idle < IDLE_ROUNDS:
        stage = next_stage(program, gram_x)
        excess = np.abs(program.correlation - gram_x) - stage.level
        members.keep((x != 0) | (excess > -0.1 * stage.level))
        added = members.add_worst(excess, max(LEAST_GROWTH, int(np.count_nonzero(x)) // 2))
        idle = 0 if added or stage.level > program.level else idle + 1
        # Precision is wasted while many columns are still missing.
        inner_tol = max(tol / 2, 1e-3 * min(solution.error, 1) if added >= LEAST_GROWTH else 0)
        part = fista(members.restrict(stage), tol=inner_tol, max_iter=inner_steps, start=x[members.index])
        (x,), (gram_x,) = members.expand(part.x)
        solution = certify_lasso(program, x, gram_x, solution.iterations + 1)
        if monitor:
            monitor(solution.error)
    return solution
