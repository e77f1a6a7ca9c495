"""From the options that were given to a full recipe: every open choice is made here, from the measurements alone."""

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from csimaging.errors import InputError
from csimaging.imaging.auto.judging import Scored
from csimaging.imaging.auto.noise import NoiseModel
from csimaging.imaging.auto.search import FIRST_LAM, TEXTBOOK_PRIOR, Search
from csimaging.imaging.auto.stages import best_refits, with_levels
from csimaging.imaging.problem import Problem
from csimaging.imaging.recipe import Recipe, rounded
from csimaging.imaging.refits.base import Refit, in_turn
from csimaging.imaging.refits.catalogue import CENTRED, NO_REFIT
from csimaging.tuning.kspace_noise import KSpaceNoise

# Near the λ that admits a flat picture the objective vanishes, and a relative gap never closes.
_SHORT_OF_FLAT = 0.5


@dataclass(frozen=True)
class Choice:
    """A recipe with nothing open, and what the measurements showed on the way to it."""

    recipe: Recipe
    # The measured problem, or its real form.
    problem: Problem
    # The noise in that problem's measurements, and whether it was known without a fit.
    sigma: float
    is_sigma_known: bool
    # The held-out error of the chosen picture, over the size of what was held out. None without a search.
    unpredicted: float | None = None


def choose(measured: Problem, recipe: Recipe, noise: NoiseModel) -> Choice:
    """Fill in what the recipe leaves open. The problem has been whitened by ``noise``."""
    given, is_auto = recipe, recipe.method == "auto"
    recipe, ceiling = _read_off_the_samples(measured, replace(recipe, sigma=noise.sigma))
    if not is_auto:
        lam, domain = "monte-carlo" if recipe.lam is None else recipe.lam, recipe.domain or "complex"
        recipe = replace(recipe, domain=domain, prior=recipe.prior or TEXTBOOK_PRIOR, lam=lam)
    if recipe.refit is not None and recipe.refit.needs_frames and measured.grid.frame_count < 2:
        raise InputError(f"the refit {recipe.refit.name} needs a series")
    problem = measured.real_form() if recipe.domain in ("real", "nonnegative") else measured
    if isinstance(recipe.lam, str) and recipe.lam != "cv":
        recipe = replace(recipe, lam=problem.lam((recipe.prior or TEXTBOOK_PRIOR).basis(problem.grid), recipe.lam))
    is_sigma_known, unpredicted, is_sparse = recipe.sigma is not None, None, False
    is_refit_open = is_auto and (recipe.refit is None or recipe.refit.is_open())
    if is_refit_open or recipe.lam == "cv" or None in (recipe.domain, recipe.prior, recipe.sigma, recipe.lam):
        search = Search(problem, recipe, noise, ceiling)
        if recipe.domain is None and (real := search.in_real_form()) is not None:
            search, problem = real, real.problem
        search = search.with_sigma_first() if is_auto else search
        recipe, unpredicted = _searched(search)
        is_sparse = search.is_sparse
    if is_auto and recipe.restore is None:
        # A sparse scene has no texture for the samples to bring back, so they would add only their noise.
        has_texture = np.iscomplexobj(problem.y) and not is_sparse
        restore = measured.A.on_grid() and (not recipe.sigma or has_texture)
        recipe = replace(recipe, restore=bool(restore or recipe.refit.restores))
    # Samples that are put back coil by coil hold what the maps miss, which a fit through the maps would undo.
    if is_auto and given.refit is None and not recipe.restore:
        recipe = replace(recipe, refit=in_turn(recipe.refit, CENTRED))
    sigma = recipe.sigma * problem.noise_share
    recipe = replace(recipe, lam=float(recipe.lam), reweight=recipe.reweight or 0)
    recipe = replace(recipe, sigma=given.sigma) if isinstance(given.sigma, np.ndarray) else recipe
    return Choice(recipe, problem, sigma, is_sigma_known, unpredicted)


def _read_off_the_samples(measured: Problem, recipe: Recipe) -> tuple[Recipe, float]:
    """The recipe with the domain and σ where the samples alone show them, and a bound on σ."""
    if measured.A.has_real_unknowns or not np.iscomplexobj(measured.y):
        if recipe.domain in ("complex", "smooth-phase"):
            raise InputError(f"domain is {recipe.domain}, but the operator's unknowns are real")
        return replace(recipe, domain=recipe.domain or "real"), inf
    diagonal = measured.A.fourier_diagonal()
    if diagonal is None or not measured.equations.is_sampling or None not in (recipe.sigma, recipe.domain):
        return recipe, inf
    kspace = KSpaceNoise(measured.A.adjoint(measured.y), diagonal)
    if (sigma := kspace.sigma_if_real()) is not None:
        domain = recipe.domain or ("real" if recipe.method == "auto" else None)
        recipe = replace(recipe, domain=domain, sigma=rounded(sigma) if recipe.sigma is None else recipe.sigma)
    return recipe, kspace.outer_sigma()


def _searched(search: Search) -> tuple[Recipe, float | None]:
    """The recipe with its domain, prior, σ, λ and refit; and the share of the held-out data that is not predicted."""
    recipe, is_auto = search.recipe, search.recipe.method == "auto"
    lam = None if recipe.lam == "cv" else recipe.lam
    if not search.scattered.usable:
        return _filled(search, FIRST_LAM if lam is None else lam, recipe.refit or NO_REFIT), None
    search.report(0.05)
    solved, best = search.first_pictures()
    search.report(0.3)
    refit_forgets = recipe.refit is None or recipe.refit.forgets
    is_solution_kept = not refit_forgets or recipe.lam == "cv" or (recipe.prior and not search.grid.is_joint)
    if is_solution_kept and (is_auto or lam is None) and (lam is None or not recipe.prior or not recipe.refit):
        solved = search.best_solve(solved or best.trial, lam)
    if not is_auto:
        best = Scored(NO_REFIT, best.trial)
    elif recipe.refit is not None:
        best = with_levels(search, recipe.refit, solved or best.trial)
    else:
        best = best_refits(search, solved, best, bool(is_solution_kept))
    unpredicted = best.trial.error / (search.judge.validation.level or 1)
    if lam is None and best.refit.forgets and recipe.lam != "cv":
        lam = search.budget.loose_lam(search.judge.context.prior, search.noise_over_contrast(best.trial))
        if search.budget.is_slow and search.problem.has_margin and search.judge.context.sigma:
            lam = min(lam, rounded(_SHORT_OF_FLAT * search.flat_lam(), 1))
    elif lam is None:
        lam = rounded(float(np.clip(search.bound / (search.judge.context.sigma or inf), *search.budget.lam_range)))
    return _filled(search, lam, best.refit), unpredicted


def _filled(search: Search, lam: float, refit: Refit) -> Recipe:
    recipe, context = search.recipe, search.judge.context
    sigma = rounded(context.sigma / search.problem.noise_share) if recipe.sigma is None else recipe.sigma
    domain = recipe.domain or ("smooth-phase" if context.smooth_phase and refit.uses_phase else "complex")
    lam = lam if sigma or isinstance(recipe.lam, int | float) else 0.0
    refit_if_any = refit if recipe.method == "auto" else None
    return replace(recipe, domain=domain, prior=context.prior, sigma=sigma, lam=lam, refit=refit_if_any)
