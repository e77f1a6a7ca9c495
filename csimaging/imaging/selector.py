"""The image Dantzig selector: a problem, a prior and a bound put together for the solver."""

from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.problem import Problem
from csimaging.imaging.settings import Settings
from csimaging.operators.bases import BasisMap, WaveletMap
from csimaging.priors.catalogue import Prior
from csimaging.priors.orthonormal import BasisPrior
from csimaging.solvers.admm import Admm
from csimaging.solvers.analysis_program import AnalysisProgram
from csimaging.solvers.certificate import progress_monitor
from csimaging.tuning.lam_rules import resolve_lam

_TOL, _NOISELESS_TOL = 1e-2, 1e-4
_MAX_ITER = 20_000


@dataclass(frozen=True, eq=False)
class Solved:
    """The minimiser of a convex program, as an image in the data's units, and its certificate."""

    image: Array
    dual: Array
    gap: float
    violation: float
    iterations: int
    tol: float


def constraint_basis(prior: Prior) -> BasisMap:
    """Ψ: the prior itself if that is a basis, and else wavelets."""
    return prior.basis if isinstance(prior, BasisPrior) else WaveletMap(prior.shape)


def default_tol(settings: Settings, bound: float) -> float:
    """The tolerance for λσ = bound. Without noise the violation is relative to the data, so it must be far smaller."""
    return settings.tol or (_TOL if bound else _NOISELESS_TOL)


def lam_value(problem: Problem, prior: Prior, lam: float | str) -> float:
    """λ as a number."""
    X = problem.design(constraint_basis(prior))
    return resolve_lam(lam, X, X.column_norms(), np.iscomplexobj(problem.y), problem.seed)


def make_program(problem: Problem, prior: Prior, bound: float, tol: float = _TOL) -> AnalysisProgram:
    """The scaled program for λσ = bound, in a precision that can meet ``tol``."""
    basis = constraint_basis(prior)
    bounds = problem.design(basis).norms * (bound / (problem.scale * problem.gain))
    # The scaled image is near 1, so single precision leaves errors near 1e-6 in the residual's correlations.
    precise = tol < 1e-4 or (bound > 0 and tol * bounds[bounds > 0].min(initial=np.inf) < 1e-6)
    equations = problem.precise_equations if precise else problem.equations
    return AnalysisProgram(equations, basis, bounds.astype(equations.rhs.real.dtype), prior)


def solve_dantzig(problem: Problem, prior: Prior, bound: float, settings: Settings) -> Solved:
    """min ‖Hx‖₁ s.t. |X_iᴴ(y − Ax)| ≤ bound · ‖X_i‖₂."""
    tol = default_tol(settings, bound)
    program = make_program(problem, prior, bound, tol)
    solver = Admm(program, problem.linear.astype(program.equations.rhs.dtype))
    found = solver.solve(tol, settings.max_iter or _MAX_ITER, progress_monitor(settings.progress, tol))
    image = found.x.astype(problem.y.dtype) * problem.scale
    return Solved(image, found.dual / problem.gain, found.gap, found.violation, found.iterations, tol)
