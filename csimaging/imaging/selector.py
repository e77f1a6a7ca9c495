"""The image Dantzig selector: a problem, a prior and a bound put together for the solver."""

from dataclasses import dataclass, replace

import numpy as np

from csimaging._typing import Array, Progress
from csimaging.imaging.problem import Problem
from csimaging.priors.base import Prior
from csimaging.solvers.admm import Admm
from csimaging.solvers.analysis_program import AnalysisProgram
from csimaging.solvers.certificate import Solution, progress_monitor
from csimaging.solvers.cyclic import CyclicAdmm
from csimaging.solvers.preconditioned import PreconditionedAdmm
from csimaging.solvers.program import Design
from csimaging.solvers.whitening import is_ill_conditioned, whitened

_MAX_ITER, _ROUNDS = 20_000, 200
# Steady steps do better than cyclic ones below this tolerance, and for an orthonormal prior.
_LOOSE_TOL = 5e-3
_MAX_PRECONDITIONED_ITER = 3000
# The plain iteration gets longer if its error is within this factor of the tolerance.
_NEARLY, _PATIENT_ITER = 10, 1200
# Without noise, eigenvalues of N below these are taken for rounding error, for an operator of either precision.
_SINGLE_RIDGE, _DOUBLE_RIDGE = 1e-6, 1e-9
# The solves that only set the next weights.
_ROUGH_TOL, _ROUGH_ITER = 0.1, 300


@dataclass(frozen=True)
class Selector:
    """min ‖Hx‖₁ s.t. |X_iᴴ(y − Ax)| ≤ bound · ‖X_i‖₂. With reweighting, the last of a series of such programs."""

    prior: Prior
    bound: float
    tol: float
    nonnegative: bool = False
    reweight: int = 0
    max_iter: int | None = None
    # The ADMM that cycles between soft and stiff steps, if one suits the operator.
    cyclic: type[CyclicAdmm] | None = None
    # A preconditioned iteration costs about ten plain ones, so it starts only once this many have had their chance.
    # With None, cyclic steps never give way to it.
    plain_iter: int | None = 400
    # The largest working set to try before the preconditioned iteration, if any.
    most_columns: int = 0

    def solve(self, problem: Problem, progress: Progress | None = None) -> Solution:
        """The scaled minimiser and its certificate."""
        tol = self.tol
        program = replace(make_program(problem, self.prior, self.bound, tol), nonnegative=self.nonnegative)
        flat = None
        if not self.bound and is_ill_conditioned(program.equations):
            ridge = _SINGLE_RIDGE if problem.A.dtype.char in "fF" else _DOUBLE_RIDGE
            flat = whitened(problem.precise_equations, problem.y / problem.scale, ridge)
            equations = problem.precise_equations if flat is None else flat.equations
            program = replace(
                program, equations=equations, bounds=np.zeros(problem.A.dims), is_ill_conditioned=not flat
            )
        x, iterations, penalty = problem.start.astype(program.equations.rhs.dtype), 0, program.penalty
        for _ in range(self.reweight):
            rough = Admm(program, x).solve(max(tol, _ROUGH_TOL), _ROUGH_ITER)
            x, iterations = rough.x, iterations + rough.iterations
            program = replace(program, penalty=penalty.reweighted(x))
        found = self._iterate(problem, program, x, progress, is_plain=flat is not None or program.equations.is_sampling)
        dual = found.dual if flat is None else program.basis.adjoint(flat.inverse(program.basis.forward(found.dual)))
        return replace(found, dual=dual / problem.gain, iterations=iterations + found.iterations)

    def _by_working_set(self, problem: Problem) -> Solution | None:
        """The exact solver's solution, if that has few enough coefficients. Weak detail does not slow it."""
        is_plain = self.prior.is_basis and self.bound and not (self.nonnegative or self.reweight)
        if not (self.most_columns and is_plain):
            return None
        from csimaging.solvers.selector_rounds import SelectorRounds
        from csimaging.solvers.working_set import SupportTooLarge, WorkingSet

        basis = self.prior.basis(problem.grid)
        X = problem.design(basis)
        design = Design(X, problem.y, X.column_norms())
        if self.bound >= design.scale:
            return None
        try:
            rounds = SelectorRounds(WorkingSet(design, self.most_columns))
            found = rounds.solve(
                design.program(self.bound), tol=self.tol, max_iter=self.max_iter or _ROUNDS, monitor=None
            )
        except SupportTooLarge:
            return None
        x = basis.forward(design.coefficients(found.x).reshape(X.dims)) / problem.scale
        return replace(found, x=x, dual=problem.gain * design.dantzig_dual(found.dual).reshape(X.dims))

    def _iterate(
        self, problem: Problem, program: AnalysisProgram, x: Array, progress: Progress | None, *, is_plain: bool
    ) -> Solution:
        """The plain iteration and then, unless N is known to suit it, a working set or the preconditioned one."""
        tol = self.tol
        is_loose = program.bounds.any() and tol >= _LOOSE_TOL and not program.penalty.is_orthonormal
        cycles = self.cyclic if is_loose and program.equations.diagonal is None else None
        monitor, plain = progress_monitor(progress, tol), (cycles or Admm)(program, x)
        if is_plain or (cycles and self.plain_iter is None):
            return plain.solve(tol, self.max_iter or (_MAX_ITER if is_plain else _MAX_PRECONDITIONED_ITER), monitor)
        most = self.max_iter or _MAX_PRECONDITIONED_ITER
        first = plain.solve(tol, min(most, self.plain_iter or _PATIENT_ITER), monitor)
        # Cyclic steps seek no bound until x is feasible, so their gap may say nothing yet.
        if (
            first.error > tol
            and (first.violation if cycles else first.error) < _NEARLY * tol
            and first.iterations < most
        ):
            first = plain.solve(tol, min(most, _PATIENT_ITER), monitor)
        if first.error <= tol or first.iterations >= most:
            return first
        if (sparse := self._by_working_set(problem)) is not None:
            return replace(sparse, iterations=first.iterations + sparse.iterations)
        second = PreconditionedAdmm(program, plain.iterate).solve(tol, most - first.iterations, monitor)
        # Near the limit of single precision it can diverge, and the refits must not start from that.
        best = second if second.violation <= max(first.violation, 1) else first
        return replace(best, iterations=first.iterations + second.iterations)


def make_program(problem: Problem, prior: Prior, bound: float, tol: float = 1.0) -> AnalysisProgram:
    """The scaled program for λσ = bound, in a precision that can meet ``tol``."""
    basis = prior.basis(problem.grid)
    bounds = problem.design(basis).norms * (bound / (problem.scale * problem.gain))
    # The scaled image is near 1, so single precision leaves errors near 1e-7 in the residual's correlations.
    precise = tol < 1e-4 or (tol < 1 and tol * bounds[bounds > 0].min(initial=np.inf) < 3e-7)
    equations = problem.precise_equations if precise else problem.equations
    bounds, penalty = bounds.astype(equations.rhs.real.dtype), prior.penalty(problem.grid)
    return AnalysisProgram(equations, basis, bounds, penalty, is_series=problem.grid.is_series)
