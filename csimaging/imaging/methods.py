"""Carries out a method: the convex program, and the steps that follow it."""

import warnings
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from csimaging._typing import Array, Progress
from csimaging.errors import ConvergenceWarning
from csimaging.imaging.error_prediction import FULL_SCAN, SCENE, predict_by_noise, predict_error
from csimaging.imaging.model_check import check_fit, check_prediction
from csimaging.imaging.planning import Plan, make_plan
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
_ROUGH_SHARE = 0.3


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
    # The predicted error of each pixel, and what it is an error against.
    error: Array | None = None
    error_reference: str | None = None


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
    scene, x, steps = _finish(problem, plan, solved.image, settings.progress)
    error, reference = None, None
    if settings.error_map:
        rebuild = partial(_rebuild_roughly, plan=plan, settings=settings, iterations=solved.iterations)
        error = problem.scale * predict_error(evidence.validation, rebuild, scene, x, sigma, plan.restore)
        reference = FULL_SCAN if plan.restore else SCENE
    joins = (*prior.joins(problem.grid), *plan.refit.joins(problem.grid))
    solved = replace(solved, image=problem.unscaled(solved.image))
    given = {} if settings.denoiser is None else {"denoiser": settings.denoiser}
    return Outcome(
        solved,
        problem.unscaled(x),
        plan.keywords(settings.method) | given,
        steps,
        prior=prior.name,
        warnings=doubts,
        joins=joins,
        error=error,
        error_reference=reference,
    )


def _finish(
    problem: Problem, plan: Plan, solution: Array, progress: Progress | None = None
) -> tuple[Array, Array, tuple[str, ...]]:
    """The refitted image, the final one, and the steps from the solution to that."""
    sigma, smooth_phase = plan.sigma * problem.noise_share, plan.domain == "smooth-phase"
    solve = Solve(problem, plan.prior, sigma, smooth_phase, progress, plan.effort == "quick")
    x = refitted = plan.refit.apply(solve, solution)
    steps = list(plan.refit.steps)
    if plan.restore:
        x = x if plan.refit.restores else problem.data_consistent(x)
        steps.append("measured samples put back")
    if steps and plan.domain == "nonnegative":
        x = np.maximum(x, 0)
        steps.append("negative values set to zero")
    return refitted, x, tuple(steps)


def _rebuild_roughly(problem: Problem, plan: Plan, settings: Settings, iterations: int) -> Array:
    """The plan's image after a share of the iterations, as the picture settles long before the certificate."""
    most = max(round(_ROUGH_SHARE * iterations), 2 * problem.regime.search_steps)
    rough = replace(settings, domain=plan.domain, reweight=plan.reweight, max_iter=most, progress=None)
    solved = solve_dantzig(problem, plan.prior, plan.lam * plan.sigma * problem.noise_share, rough)
    return _finish(problem, plan, solved.image)[1]


def run_dictionary(A: LinearMap, y: Array, settings: Settings) -> Outcome:
    """An estimator on a dictionary's own columns. The picture is the sum of the dictionary's parts."""
    method = "gauss-ds" if settings.method == "auto" else settings.method
    fit = fit_vector(method, A, y, settings.sigma, "monte-carlo" if settings.lam is None else settings.lam, settings)
    solution = dictionary_signal(A, fit.solution, y)
    parts = dictionary_parts(A, fit.coef, y)
    solved = Solved(solution, fit.dual, fit.gap, fit.violation, fit.iterations, fit.tol)
    steps = GAUSS.steps if method.startswith("gauss") else ()
    outcome = Outcome(solved, dictionary_signal(A, fit.coef, y), {"sigma": fit.sigma, "lam": fit.lam}, steps, parts)
    if not settings.error_map:
        return outcome

    def signal_of(copy: Array) -> Array:
        again = fit_vector(method, A, copy, fit.sigma, fit.lam, replace(settings, progress=None))
        return dictionary_signal(A, again.coef, y)

    clean = A.forward(fit.coef.reshape(A.dims))
    error = predict_by_noise(
        signal_of, outcome.image, clean if np.iscomplexobj(y) else clean.real, fit.sigma, settings.seed
    )
    return replace(outcome, error=error, error_reference=SCENE)


def dictionary_signal(A: LinearMap, coef: Array, y: Array) -> Array:
    """The sum of the ``dictionary_parts``."""
    return np.sum(list(dictionary_parts(A, coef, y).values()), axis=0)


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
