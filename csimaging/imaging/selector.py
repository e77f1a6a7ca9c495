"""The image Dantzig selector: a problem, a prior and a bound put together for the solver."""

from dataclasses import dataclass, replace

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.problem import Problem
from csimaging.imaging.settings import Settings
from csimaging.priors.base import Prior
from csimaging.solvers.admm import Admm
from csimaging.solvers.analysis_program import AnalysisProgram
from csimaging.solvers.certificate import Solution, progress_monitor
from csimaging.solvers.cyclic import CyclicAdmm
from csimaging.solvers.penalty import Penalty
from csimaging.solvers.preconditioned import PreconditionedAdmm
from csimaging.solvers.whitening import is_ill_conditioned, whitened
from csimaging.tuning.lam_rules import resolve_lam

_TOL, _NOISELESS_AUTO_TOL, _NOISELESS_TOL = 1e-2, 1e-3, 1e-4
_MAX_ITER = 20_000
# Steady steps do better than swinging ones below this tolerance, and for an orthonormal prior.
_LOOSE_TOL = 5e-3
# A preconditioned iteration costs about ten plain ones, so it starts only once those have had their chance.
_PLAIN_ITER, _MAX_PRECONDITIONED_ITER = 400, 3000
# They get longer if their error is within this factor of the tolerance.
_NEARLY, _PATIENT_ITER = 10, 1200
# Without noise, eigenvalues of N below these are taken for rounding error, for an operator of either precision.
_SINGLE_RIDGE, _DOUBLE_RIDGE = 1e-6, 1e-9
# The solves that only set the next weights.
_ROUGH_TOL, _ROUGH_ITER = 0.1, 300
# ε of the reweighting over the root mean square of |Hx|, and the least share of its weight that a coefficient keeps.
_KNEE, _LEAST_EMPHASIS = 1.0, 0.1


@dataclass(frozen=True, eq=False)
class Solved:
    """The minimiser of a convex program, as an image, and its certificate."""

    image: Array
    dual: Array
    gap: float
    violation: float
    iterations: int
    tol: float


def default_tol(settings: Settings, bound: float) -> float:
    """The tolerance for λσ = bound. Without noise the violation is relative to the data, so it must be far smaller."""
    return settings.tol or (_TOL if bound else _NOISELESS_AUTO_TOL if settings.method == "auto" else _NOISELESS_TOL)


def lam_value(problem: Problem, prior: Prior, lam: float | str) -> float:
    """λ as a number."""
    if not isinstance(lam, str):
        return float(lam)
    X = problem.design(prior.basis(problem.grid))
    return resolve_lam(lam, X, X.column_norms(), np.iscomplexobj(problem.y), problem.seed)


def make_program(problem: Problem, prior: Prior, bound: float, tol: float = 1.0) -> AnalysisProgram:
    """The scaled program for λσ = bound, in a precision that can meet ``tol``."""
    basis = prior.basis(problem.grid)
    bounds = problem.design(basis).norms * (bound / (problem.scale * problem.gain))
    # The scaled image is near 1, so single precision leaves errors near 1e-7 in the residual's correlations.
    precise = tol < 1e-4 or (tol < 1 and tol * bounds[bounds > 0].min(initial=np.inf) < 3e-7)
    equations = problem.precise_equations if precise else problem.equations
    bounds, penalty = bounds.astype(equations.rhs.real.dtype), prior.penalty(problem.grid)
    return AnalysisProgram(equations, basis, bounds, penalty, is_series=problem.grid.is_series)


def solve_dantzig(problem: Problem, prior: Prior, bound: float, settings: Settings) -> Solved:
    """min ‖Hx‖₁ s.t. |X_iᴴ(y − Ax)| ≤ bound · ‖X_i‖₂. With reweighting, the last of a series of such programs."""
    tol = default_tol(settings, bound)
    program = replace(make_program(problem, prior, bound, tol), nonnegative=settings.domain == "nonnegative")
    flat = None
    if not bound and is_ill_conditioned(program.equations):
        ridge = _SINGLE_RIDGE if problem.A.dtype.char in "fF" else _DOUBLE_RIDGE
        flat = whitened(problem.precise_equations, problem.y / problem.scale, ridge)
        equations = problem.precise_equations if flat is None else flat.equations
        program = replace(program, equations=equations, bounds=np.zeros(problem.A.dims), is_ill_conditioned=not flat)
    x, iterations, penalty = problem.start.astype(program.equations.rhs.dtype), 0, program.penalty
    for _ in range(settings.reweight or 0):
        rough = Admm(program, x).solve(max(tol, _ROUGH_TOL), _ROUGH_ITER)
        x, iterations = rough.x, iterations + rough.iterations
        program = replace(program, penalty=reweighted(penalty, x))
    is_plain = flat is not None or program.equations.is_sampling
    found = _solve(program, x, tol, settings, is_plain=is_plain, is_costly=problem.regime.is_costly)
    dual = found.dual if flat is None else program.basis.adjoint(flat.inverse(program.basis.forward(found.dual)))
    return Solved(found.x, dual / problem.gain, found.gap, found.violation, iterations + found.iterations, tol)


def _solve(
    program: AnalysisProgram, x: Array, tol: float, settings: Settings, *, is_plain: bool, is_costly: bool
) -> Solution:
    """The plain iteration and then, unless N is known to suit it, the preconditioned one."""
    swings = is_costly and program.bounds.any() and tol >= _LOOSE_TOL
    swings = swings and program.equations.diagonal is None and not program.penalty.is_orthonormal
    monitor, plain = progress_monitor(settings.progress, tol), (CyclicAdmm if swings else Admm)(program, x)
    if is_plain:
        return plain.solve(tol, settings.max_iter or _MAX_ITER, monitor)
    most = settings.max_iter or _MAX_PRECONDITIONED_ITER
    first = plain.solve(tol, min(most, _PLAIN_ITER), monitor)
    # Swinging steps seek no bound until x is feasible, so their gap may say nothing yet.
    if first.error > tol and (first.violation if swings else first.error) < _NEARLY * tol and first.iterations < most:
        first = plain.solve(tol, min(most, _PATIENT_ITER), monitor)
    if first.error <= tol or first.iterations >= most:
        return first
    second = PreconditionedAdmm(program, plain.iterate).solve(tol, most - first.iterations, monitor)
    return replace(second, iterations=first.iterations + second.iterations)


def reweighted(penalty: Penalty, x: Array) -> Penalty:
    """The penalty with each weight divided by 1 + |Hx| / ε, so that large coefficients shrink less."""
    moduli = penalty.moduli(x).astype(np.float32)
    knee = _KNEE * float(np.sqrt(np.mean(moduli**2))) or 1.0
    return penalty.with_emphasis(np.maximum(knee / (moduli + knee), _LEAST_EMPHASIS))
