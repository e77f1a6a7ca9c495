"""Carries out a method: the convex program, and the steps that follow it."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.errors import ConvergenceWarning
from csimaging.imaging.model_check import check_fit, check_prediction
from csimaging.imaging.planning import make_plan
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.base import Solve
from csimaging.imaging.refits.catalogue import GAUSS
from csimaging.imaging.selector import Solved, default_tol, solve_dantzig
from csimaging.imaging.settings import Settings
from csimaging.operators.base import LinearMap
from csimaging.regression import estimators

_ESTIMATORS: dict[str, Any] = {
    "ds": estimators.dantzig,
    "gauss-ds": estimators.gauss_dantzig,
    "lasso": estimators.lasso,
    "gauss-lasso": estimators.gauss_lasso,
}
# x ≥ 0 may leave no feasible picture. Where the search chose it, it is dropped if this many iterations find none.
_TRIAL_ITER = 1500


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a method made: the solve, the final image, the steps between them and the settings behind them."""

    solved: Solved
    image: Array
    choices: dict[str, Any]
    steps: tuple[str, ...] = ()
    parts: dict[str, Array] = field(default_factory=dict)
    prior: str | None = None
    warnings: tuple[str, ...] = ()
    # The axes along which the prior or a refit acted.
    joins: tuple[int, ...] = ()


def run_picture(measured: Problem, settings: Settings) -> Outcome:
    """Any method but the linear one, on X = AΨ."""
    plan, evidence = make_plan(measured, settings)
    problem = evidence.validation.problem
    sigma, prior = plan.sigma * problem.noise_share, plan.prior
    if settings.method.endswith("lasso") and plan.lam * sigma:
        basis = prior.basis(problem.grid)
        fit = fit_vector("lasso", problem.design(basis), problem.y, sigma, plan.lam, settings)
        x = basis.forward(fit.coef) / problem.scale
        solved = Solved(x, fit.dual, fit.gap, fit.violation, fit.iterations, fit.tol)
    else:
        planned = replace(settings, domain=plan.domain, reweight=plan.reweight)
        is_on_trial = plan.domain == "nonnegative" and settings.domain is None
        if is_on_trial:
            planned = replace(planned, max_iter=min(settings.max_iter or _TRIAL_ITER, _TRIAL_ITER))
        solved = solve_dantzig(problem, prior, plan.lam * sigma, planned)
        if is_on_trial and not max(solved.gap, solved.violation) <= solved.tol:
            return run_picture(measured, replace(settings, domain="real"))

    doubts = check_prediction(evidence.validation, prior, plan.lam * sigma, evidence.sigma, evidence.error)
    doubts = doubts or check_fit(problem, solved.image, plan.lam * sigma, evidence.sigma)
    solve = Solve(problem, prior, sigma, plan.domain == "smooth-phase", settings.progress)
    x, steps = plan.refit.apply(solve, solved.image), list(plan.refit.steps)
    if plan.restore:
        x = x if plan.refit.restores else problem.data_consistent(x)
        steps.append("measured samples put back")
    if steps and plan.domain == "nonnegative":
        x = np.maximum(x, 0)
        steps.append("negative values set to zero")
    joins = (*prior.joins(problem.grid), *plan.refit.joins(problem.grid))
    solved = replace(solved, image=problem.unscaled(solved.image))
    return Outcome(
        solved,
        problem.unscaled(x),
        plan.keywords(settings.method) | ({} if settings.denoiser is None else {"denoiser": settings.denoiser}),
        tuple(steps),
        prior=prior.name,
        warnings=doubts,
        joins=joins,
    )


def run_dictionary(A: LinearMap, y: Array, settings: Settings) -> Outcome:
    """An estimator on a dictionary's own columns. The picture is the sum of the dictionary's parts."""
    method = "gauss-ds" if settings.method == "auto" else settings.method
    fit = fit_vector(method, A, y, settings.sigma, "monte-carlo" if settings.lam is None else settings.lam, settings)
    solution = np.sum(list(dictionary_parts(A, fit.solution, y).values()), axis=0)
    parts = dictionary_parts(A, fit.coef, y)
    solved = Solved(solution, fit.dual, fit.gap, fit.violation, fit.iterations, fit.tol)
    steps = GAUSS.steps if method.startswith("gauss") else ()
    return Outcome(solved, np.sum(list(parts.values()), axis=0), {"sigma": fit.sigma, "lam": fit.lam}, steps, parts)


def dictionary_parts(A: LinearMap, coef: Array, y: Array) -> dict[str, Array]:
    """The signals that the coefficients stand for, real if the measurements are."""
    return {name: part if np.iscomplexobj(y) else part.real.copy() for name, part in A.parts(coef).items()}


def fit_vector(
    method: str, X: LinearMap, y: Array, sigma: float | None, lam: float | str, settings: Settings
) -> estimators.Fit:
    """One of the four estimators at a picture's tolerance. The caller warns if it stops early."""
    effort = {"max_iter": settings.max_iter, "seed": settings.seed, "progress": settings.progress}
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return _ESTIMATORS[method](
            X, y, sigma=sigma, lam=lam, tol=default_tol(settings, 0 not in (sigma, lam)), **effort
        )
