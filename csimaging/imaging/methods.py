"""Carries out a method: the convex program, and the steps that follow it."""

import warnings
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from csimaging._typing import Array, Progress
from csimaging.errors import ConvergenceWarning
from csimaging.imaging.auto.budget import Budget
from csimaging.imaging.auto.choose import Choice, choose
from csimaging.imaging.auto.noise import NoiseModel
from csimaging.imaging.error_prediction import FULL_SCAN, SCENE, predict_by_noise, predict_error
from csimaging.imaging.model_check import check_fit, check_prediction, note_on_misfit
from csimaging.imaging.problem import Problem
from csimaging.imaging.recipe import Recipe
from csimaging.imaging.refits import centred
from csimaging.imaging.refits.base import Context, OwnRefit, Refit, in_turn
from csimaging.imaging.refits.catalogue import CENTRED, GAUSS, NO_REFIT
from csimaging.imaging.selector import Selector
from csimaging.operators.base import LinearMap
from csimaging.regression import estimators
from csimaging.solvers.certificate import Solution

_ESTIMATORS: dict[str, Any] = {
    "ds": estimators.dantzig,
    "gauss-ds": estimators.gauss_dantzig,
    "lasso": estimators.lasso,
    "gauss-lasso": estimators.gauss_lasso,
}
_ROUGH_SHARE = 0.3
_NO_MEAN = "the picture's mean is not measured, so its darkest quarter is taken as zero"


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a method made, in the data's units: the solve, the final image, and what lies between and behind them."""

    solved: Solution
    tol: float
    image: Array
    sigma: float
    choices: dict[str, Any]
    steps: tuple[str, ...] = ()
    parts: dict[str, Array] = field(default_factory=dict)
    prior: str | None = None
    image_violation: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    # The axes along which the prior or a refit acted.
    joins: tuple[int, ...] = ()
    # The predicted error of each pixel, and what it is an error against.
    error: Array | None = None
    error_reference: str | None = None


def run_picture(measured: Problem, recipe: Recipe, noise: NoiseModel) -> Outcome:
    """Any method but the linear one, on X = AΨ."""
    choice = choose(measured, recipe, noise)
    recipe, problem, sigma = choice.recipe, choice.problem, choice.sigma
    budget, bound, prior = Budget.of(problem, recipe.effort), recipe.lam * sigma, recipe.prior
    tol = budget.tolerance(recipe, bound)
    selector = Selector(prior, bound, tol, recipe.domain == "nonnegative", recipe.reweight or 0, recipe.max_iter)
    selector = budget.for_solve(selector)
    if recipe.method.endswith("lasso") and bound:
        basis = prior.basis(problem.grid)
        fit = fit_vector("lasso", problem.design(basis), problem.y, sigma, recipe.lam, recipe)
        solved = Solution(basis.forward(fit.coef) / problem.scale, fit.dual, fit.gap, fit.violation, fit.iterations)
    else:
        solved = selector.solve(problem, recipe.progress)
    scene, x, steps = _finish(choice, problem, solved.x, recipe.progress)
    # A coarse start is not meant to fit the data.
    failed = check_prediction(choice, budget) or check_fit(choice, x if budget.is_slow else solved.x)
    error, reference = None, None
    if recipe.error_map:
        # The picture settles long before the certificate.
        rough = replace(selector, max_iter=max(round(_ROUGH_SHARE * solved.iterations), 2 * budget.solve_steps))
        error = problem.scale * predict_error(
            problem, partial(_rebuild, choice, rough), scene, x, sigma, bool(recipe.restore)
        )
        reference = FULL_SCAN if recipe.restore else SCENE
    return Outcome(
        replace(solved, x=problem.unscaled(solved.x)),
        tol,
        problem.unscaled(x),
        noise.sigma or 0.0 if isinstance(recipe.sigma, np.ndarray) else recipe.sigma,
        recipe.choices(),
        steps,
        prior=prior.name,
        image_violation=centred.violation(problem, sigma, x),
        notes=(*note_on_misfit(choice, x), *[_NO_MEAN] * _settles_mean(recipe, problem)),
        warnings=failed,
        joins=(*prior.joins(problem.grid), *_refit_of(recipe).joins(problem.grid)),
        error=error,
        error_reference=reference,
    )


def _finish(
    choice: Choice, problem: Problem, solution: Array, progress: Progress | None = None
) -> tuple[Array, Array, tuple[str, ...]]:
    """The refitted image, the final one, and the steps from the solution to that."""
    recipe, stages = choice.recipe, _refit_of(choice.recipe).stages()
    is_smooth, is_nonnegative = recipe.domain == "smooth-phase", recipe.domain == "nonnegative"
    schedules, refit = Budget.of(problem, recipe.effort).schedule, in_turn(*(s for s in stages if s is not CENTRED))
    context = Context(problem, recipe.prior, choice.sigma, schedules, is_smooth, is_nonnegative, progress)
    x = refit.apply(context, solution)
    x = refitted = problem.settled(x) if _settles_mean(recipe, problem) else x
    steps = list(refit.steps)
    if recipe.restore:
        x = x if refit.restores else problem.data_consistent(x)
        steps.append("measured samples put back")
    if CENTRED in stages and (inside := CENTRED.apply(context, x)) is not x:
        x = inside
        steps += CENTRED.steps
    if steps and is_nonnegative:
        x = np.maximum(x, 0)
        steps.append("negative values set to zero")
    return refitted, x, tuple(steps)


def _rebuild(choice: Choice, selector: Selector, problem: Problem) -> Array:
    return _finish(choice, problem, selector.solve(problem).x)[1]


def _refit_of(recipe: Recipe) -> Refit:
    return recipe.refit or (GAUSS if recipe.method.startswith("gauss") else NO_REFIT)


def _settles_mean(recipe: Recipe, problem: Problem) -> bool:
    """Whether the mean is neither measured nor left to a solve or a refit that the user has asked for as it is."""
    return bool(recipe.refit and recipe.refit.steps) and not isinstance(recipe.refit, OwnRefit) and problem.lacks_mean


def run_dictionary(A: LinearMap, y: Array, recipe: Recipe, noise: NoiseModel) -> Outcome:
    """An estimator on a dictionary's own columns. The picture is the sum of the dictionary's parts."""
    method, (X, white) = "gauss-ds" if recipe.method == "auto" else recipe.method, noise.whitened(A, y)
    fit = fit_vector(method, X, white, noise.sigma, "monte-carlo" if recipe.lam is None else recipe.lam, recipe)
    solved = Solution(dictionary_signal(A, fit.solution, y), fit.dual, fit.gap, fit.violation, fit.iterations)
    choices: dict[str, Any] = {"noise": recipe.noise} if recipe.noise else {}
    choices |= {"sigma": fit.sigma if recipe.sigma is None else recipe.sigma, "lam": fit.lam}
    steps, signal = GAUSS.steps if method.startswith("gauss") else (), dictionary_signal(A, fit.coef, y)
    outcome = Outcome(solved, fit.tol, signal, fit.sigma, choices, steps, dictionary_parts(A, fit.coef, y))
    if not recipe.error_map:
        return outcome

    def signal_of(copy: Array) -> Array:
        again = fit_vector(method, X, copy, fit.sigma, fit.lam, replace(recipe, progress=None))
        return dictionary_signal(A, again.coef, y)

    clean = X.forward(fit.coef.reshape(A.dims))
    error = predict_by_noise(
        signal_of, outcome.image, clean if np.iscomplexobj(y) else clean.real, fit.sigma, recipe.seed
    )
    return replace(outcome, error=error, error_reference=SCENE)


def dictionary_signal(A: LinearMap, coef: Array, y: Array) -> Array:
    """The sum of the ``dictionary_parts``."""
    return np.sum(list(dictionary_parts(A, coef, y).values()), axis=0)


def dictionary_parts(A: LinearMap, coef: Array, y: Array) -> dict[str, Array]:
    """The signals that the coefficients stand for, real if the measurements are."""
    return {name: part if np.iscomplexobj(y) else part.real.copy() for name, part in A.parts(coef).items()}


def fit_vector(
    method: str, X: LinearMap, y: Array, sigma: float | None, lam: float | str, recipe: Recipe
) -> estimators.Fit:
    """One of the four estimators at a picture's tolerance. The caller warns if it stops early."""
    effort = {"max_iter": recipe.max_iter, "seed": recipe.seed, "progress": recipe.progress}
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return _ESTIMATORS[method](X, y, sigma=sigma, lam=lam, tol=recipe.tolerance(0 not in (sigma, lam)), **effort)
