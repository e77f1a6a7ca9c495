"""The second half of the search: the stages of refits that follow the first picture."""

from dataclasses import replace

import numpy as np

from csimaging.imaging.auto import candidates
from csimaging.imaging.auto.judging import Scored
from csimaging.imaging.auto.search import CLEARLY, DARK, SHARED, Search
from csimaging.imaging.auto.structured_blend import gains_near_centre, may_gain, structured_blend
from csimaging.imaging.auto.validation import Trial, lacks_a_half
from csimaging.imaging.recipe import rounded
from csimaging.imaging.refits.base import Refit, in_turn
from csimaging.imaging.refits.catalogue import CENTRED, GAUSS, NO_REFIT, NONLOCAL, NONNEGATIVE, PATCHES
from csimaging.imaging.refits.structured import StructuredRefit
from csimaging.priors.catalogue import PRIORS

# Where σ is this share of the held-out error, the samples are mostly noise and could hardly choose a level.
_NOISY = 0.5
# A ground is empty if this share of the pixels is dark.
_EMPTY = 0.75


def with_levels(search: Search, refit: Refit, solved: Trial) -> Scored:
    """A refit that the user has named, with the levels that they left open."""
    if not refit.is_open():
        return Scored(refit, solved)
    best = Scored(NO_REFIT, solved)
    for stage in refit.stages():
        if stage.restores and stage.is_open():
            best = _with_structured(search, best)
        else:
            best = (
                Scored(in_turn(best.refit, stage), best.trial) if stage is CENTRED else search.judge.then(best, stage)
            )
    return best


def best_refits(search: Search, solved: Trial | None, first: Scored, is_solution_kept: bool) -> Scored:
    """The stages that follow the first picture, which is a refit itself unless it came from a loose solve."""
    judge, budget, best = search.judge, search.budget, first
    may_blend = search.recipe.restore is not False and not budget.is_quick and may_gain(search.problem)
    stages = candidates.AFTER_A_SOLVE if first.refit is PATCHES else candidates.AFTER_A_REFIT
    if solved and first.refit is PATCHES:
        best = Scored(NO_REFIT, solved)
        if search.may_be_nonnegative and first.trial.lead(judge.then(first, NONNEGATIVE).trial) < CLEARLY:
            best = judge.then(best, NONNEGATIVE)
    if search.grid.is_series:
        shared = _with_low_rank(search, best, first.trial)
        if not (budget.is_kspace or budget.is_slow):
            shared = _apart_if_better(search, best, shared)
        if shared is None:
            judge.context = replace(judge.context, prior=search.priors[-1])
            return Scored(PATCHES, first.trial)
        best, stages = shared, [] if budget.is_quick else candidates.series_stages(search.grid)
    elif budget.is_slow and not search.hints_at_sparsity(first.trial):
        is_untried = search.recipe.sigma is None if budget.is_views else budget.is_quick
        if is_untried and judge.context.sigma and not search.grid.is_joint:
            return _with_usual_level(search, best, first.trial)
        stages = candidates.AFTER_TV
    elif search.grid.is_joint:
        stages = candidates.VOLUME
    elif first.refit is PATCHES:
        if not is_solution_kept and _needs_no_trial(search, first.trial, may_blend):
            return _with_usual_level(search, best, first.trial)
    else:
        if solved and is_solution_kept:
            best = _solution_if_better(search, best, solved)
        if budget.trusts_loose_solves or budget.is_thorough or search.hints_at_sparsity(first.trial):
            search.report(0.4)
            near = getattr(best.refit.stages()[-1], "level", None)
            points = judge.by_majority(best, candidates.POINTS, near)
            best = points or judge.best_of(best, candidates.SPARSE_SCENES, near)
            _learn_from(search, best)
            if (gauss := _gauss_dantzig(search, best.trial)) is not None:
                return gauss
            stages = [] if points else stages
    for done, stage in enumerate(stages):
        search.report(0.7 + 0.05 * done)
        best = judge.best_of(best, stage)
    if budget.is_thorough:
        # A better picture leaves less misfit to pass for noise.
        search.set_sigma(best.trial, most=judge.context.sigma)
    return _with_structured(search, best) if may_blend else best


def _with_usual_level(search: Search, best: Scored, first: Trial) -> Scored:
    """These refits, and then the non-local one, untried, at the level that σ suggests."""
    level = search.judge.context.schedule(NONLOCAL.name, first.images[0]).expected_level
    return Scored(in_turn(best.refit, NONLOCAL.at(rounded(level, 2))), first)


def _learn_from(search: Search, best: Scored) -> None:
    """σ, whether the scene is sparse, and the prior of the Dantzig solve, from the last stage of these refits."""
    last, size = best.refit.stages()[-1], np.abs(best.trial.images[0])
    weights = getattr(last, "weights", {last: 100})
    name, is_empty = max(weights, key=weights.__getitem__).name, np.mean(size < DARK * size.max()) > _EMPTY
    is_apart = name not in (candidates.PILOT.name, NO_REFIT.name)
    search.is_sparse = bool(is_empty and is_apart and search.budget.is_sampling and search.problem.y.size < size.size)
    name = "pixels" if name == candidates.POINTS.name and is_empty else name
    if search.budget.is_slow:
        name = search.pilot.name
    elif search.budget.fades:
        # Here these two are certified far sooner than the other priors.
        name = "pixels" if is_empty else candidates.PILOT.name
    if name in PRIORS and not search.recipe.prior:
        search.judge.context = replace(search.judge.context, prior=PRIORS[name])
    search.set_sigma(best.trial)


def _gauss_dantzig(search: Search, best: Trial) -> Scored | None:
    """The paper's own estimator, at a λ that shuts out the noise, if the picture is sparse enough for it to win."""
    judge, prior = search.judge, search.judge.context.prior
    if not prior.is_basis or search.budget.fades or search.recipe.lam is not None:
        return None
    bound = search.budget.lam_range[1] * judge.context.sigma
    solved = judge.validation.dantzig(prior, bound, best, 3 * search.budget.solve_steps)
    if (refitted := judge.then(Scored(NO_REFIT, solved), GAUSS)).trial.error > best.error:
        return None
    search.bound = bound
    return refitted


def _solution_if_better(search: Search, best: Scored, solved: Trial) -> Scored:
    """A user's own prior may know more of the picture than any refit does."""
    start = Scored(NO_REFIT, solved)
    options = [best, start, *([search.judge.then(start, GAUSS)] if search.judge.context.prior.is_basis else [])]
    return min(options, key=lambda option: option.trial.error)


def _with_low_rank(search: Search, best: Scored, patched: Trial) -> Scored | None:
    """None if the frames share nothing."""
    refitted = search.judge.then(best, candidates.LOW_RANK.refit)
    if not (search.are_frames_alike or refitted.trial.error < SHARED * search.within_frames):
        return None
    search.set_sigma(min(refitted.trial, patched, key=lambda trial: trial.error))
    return refitted if refitted.trial.error < SHARED * best.trial.error or search.budget.is_quick else best


def _apart_if_better(search: Search, best: Scored, shared: Scored | None) -> Scored:
    """Frames that share their measurements can all be fitted by one still picture, so they also start apart."""
    apart = search.judge.then(best, search.pilot.refit)
    if shared is not None and shared.trial.error < apart.trial.error:
        return shared
    search.set_sigma(apart.trial)
    return apart


def _needs_no_trial(search: Search, patched: Trial, may_blend: bool) -> bool:
    """Whether this is a large scan with texture and noise, which nearly always ends on the non-local refit."""
    context = search.judge.context
    is_noisy = context.sigma > _NOISY * patched.error and not search.budget.is_small
    if not (is_noisy or search.budget.is_quick) or lacks_a_half(search.problem):
        return False
    return not (may_blend and gains_near_centre(search.scattered, context, patched.images[0]))


def _with_structured(search: Search, best: Scored) -> Scored:
    blend = structured_blend(search.judge, best, search.bound)
    return Scored(in_turn(best.refit, StructuredRefit(blend)), best.trial) if blend else best
