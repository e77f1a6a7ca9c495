"""The four estimators with their exact definitions, applied to pictures."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from csimaging import estimators
from csimaging._typing import Array
from csimaging.errors import ConvergenceWarning
from csimaging.imaging.problem import Problem
from csimaging.imaging.selector import Solved, constraint_basis, default_tol, lam_value, solve_dantzig
from csimaging.imaging.settings import Settings
from csimaging.operators.base import LinearMap
from csimaging.priors.catalogue import make_prior
from csimaging.solvers.program import Design
from csimaging.solvers.refit import refit_significant

GAUSS_REFIT = "Gauss refit"
_ESTIMATORS: dict[str, Any] = {
    "ds": estimators.dantzig,
    "gauss-ds": estimators.gauss_dantzig,
    "lasso": estimators.lasso,
    "gauss-lasso": estimators.gauss_lasso,
}


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a method made: the solve, the final image, the steps between them and the settings behind them."""

    solved: Solved
    image: Array
    choices: dict[str, Any]
    steps: tuple[str, ...] = ()
    parts: dict[str, Array] = field(default_factory=dict)


def run_estimator(problem: Problem, sigma: float, settings: Settings) -> Outcome:
    """ds, gauss-ds, lasso or gauss-lasso on X = AΨ."""
    name = settings.prior or "wavelet"
    prior = make_prior(name, problem.A.dims)
    basis = constraint_basis(prior)
    X = problem.design(basis)
    lam = lam_value(problem, prior, "monte-carlo" if settings.lam is None else settings.lam)
    choices = {"prior": name, "sigma": sigma, "lam": lam}
    steps = (GAUSS_REFIT,) if settings.method.startswith("gauss") else ()
    if settings.method.endswith("lasso") and lam * sigma:
        fit = fit_vector(settings.method, X, problem.y, sigma, lam, settings)
        solved = Solved(basis.forward(fit.solution), fit.dual, fit.gap, fit.violation, fit.iterations, fit.tol)
        return Outcome(solved, basis.forward(fit.coef), choices, steps)
    solved = solve_dantzig(problem, prior, lam * sigma, settings)
    if not steps:
        return Outcome(solved, solved.image, choices)
    design = Design(X, problem.y, X.column_norms())
    scaled = basis.adjoint(solved.image).ravel() * X.column_norms() / design.scale
    return Outcome(solved, basis.forward(refit_significant(design, scaled, sigma, solved.tol)), choices, steps)


def run_dictionary(A: Any, y: Array, sigma: float, settings: Settings) -> Outcome:
    """An estimator on a dictionary's own columns. The picture is the sum of the dictionary's parts."""
    method = "gauss-ds" if settings.method == "auto" else settings.method
    fit = fit_vector(method, A, y, sigma, "monte-carlo" if settings.lam is None else settings.lam, settings)
    solution = np.sum(list(dictionary_parts(A, fit.solution, y).values()), axis=0)
    parts = dictionary_parts(A, fit.coef, y)
    solved = Solved(solution, fit.dual, fit.gap, fit.violation, fit.iterations, fit.tol)
    steps = (GAUSS_REFIT,) if method.startswith("gauss") else ()
    return Outcome(solved, np.sum(list(parts.values()), axis=0), {"sigma": fit.sigma, "lam": fit.lam}, steps, parts)


def dictionary_parts(A: Any, coef: Array, y: Array) -> dict[str, Array]:
    """The signals that the coefficients stand for, real if the measurements are."""
    return {name: part if np.iscomplexobj(y) else part.real.copy() for name, part in A.parts(coef).items()}


def fit_vector(
    method: str, X: LinearMap, y: Array, sigma: float, lam: float | str, settings: Settings
) -> estimators.Fit:
    """One of the four estimators at a picture's tolerance. The caller warns if it stops early."""
    effort = {"max_iter": settings.max_iter, "seed": settings.seed, "progress": settings.progress}
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return _ESTIMATORS[method](X, y, sigma=sigma, lam=lam, tol=default_tol(settings, sigma * bool(lam)), **effort)
