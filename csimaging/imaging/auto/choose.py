"""From the options that were given to a full recipe: every open choice is made here, from the measurements alone."""

from dataclasses import dataclass, replace
from math import inf, sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import COLOUR, COMPONENT
from csimaging.errors import InputError
from csimaging.imaging.auto import candidates
from csimaging.imaging.auto.budget import Budget
from csimaging.imaging.auto.judging import Judge, Scored
from csimaging.imaging.auto.noise import NoiseModel
from csimaging.imaging.auto.structured_blend import gains_near_centre, may_gain, structured_blend
from csimaging.imaging.auto.validation import Trial, Validation, lacks_a_half
from csimaging.imaging.problem import Problem
from csimaging.imaging.recipe import POISSON, Recipe, rounded
from csimaging.imaging.refits import centred
from csimaging.imaging.refits.base import Context, Refit, in_turn
from csimaging.imaging.refits.catalogue import CENTRED, GAUSS, NO_REFIT, NONLOCAL, NONNEGATIVE, PATCHES
from csimaging.imaging.refits.patches import refit_patches
from csimaging.imaging.refits.structured import StructuredRefit
from csimaging.priors.catalogue import PRIORS
from csimaging.tuning.kspace_noise import KSpaceNoise

_TEXTBOOK_PRIOR = PRIORS["wavelet"]
_FIRST_LAM = 0.7
# By this many standard errors, one trial is clearly better than another.
_CLEARLY = 2.0
# Scaled noise below this is the rounding error of the search itself.
_ROUNDING_NOISE = 1e-5
# A model that is learnt from the data fits them better than its leverage implies, so in k-space the estimate
# of σ may be low by this factor. Where it comes that near the level of the outer samples, those are noise alone.
_OVERFIT = 1.7
# Where σ is this share of the held-out error, the samples are mostly noise and could hardly choose a level.
_NOISY = 0.5
# Frames share content if a prior across them, or else low rank, leaves at most this share of the held-out error.
_SHARED = 0.9
# Below this share of mirrored samples, a real picture is tried.
_FEW_MIRRORED = 0.3
# A ground is empty if this share of the pixels is below this share of the peak.
_EMPTY, _DARK = 0.75, 0.05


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
        recipe = replace(recipe, domain=domain, prior=recipe.prior or _TEXTBOOK_PRIOR, lam=lam)
    if recipe.refit is not None and recipe.refit.needs_frames and measured.grid.frame_count < 2:
        raise InputError(f"the refit {recipe.refit.name} needs a series")
    problem = measured.real_form() if recipe.domain in ("real", "nonnegative") else measured
    if isinstance(recipe.lam, str) and recipe.lam != "cv":
        recipe = replace(recipe, lam=problem.lam((recipe.prior or _TEXTBOOK_PRIOR).basis(problem.grid), recipe.lam))
    is_sigma_known, unpredicted, is_sparse = recipe.sigma is not None, None, False
    is_refit_open = is_auto and (recipe.refit is None or recipe.refit.is_open())
    if is_refit_open or recipe.lam == "cv" or None in (recipe.domain, recipe.prior, recipe.sigma, recipe.lam):
        search = _Search(problem, recipe, noise, ceiling)
        if recipe.domain is None and (real := search.in_real_form()) is not None:
            search, problem = real, real.problem
        search = search.with_sigma_first() if is_auto else search
        recipe, unpredicted, is_sparse = search.run(), search.unpredicted, search.is_sparse
    if is_auto and recipe.restore is None:
        # A sparse scene has no texture for the samples to bring back, so they would add only their noise.
        has_texture = np.iscomplexobj(problem.y) and not is_sparse
        restore = measured.A.on_grid() and (not recipe.sigma or has_texture)
        recipe = replace(recipe, restore=bool(restore or recipe.refit.restores))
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


def _mirrored_share(problem: Problem) -> float:
    """How much of what is measured at k is measured at −k too, where it would show an imaginary part directly."""
    equations = problem.equations
    seen = equations.apply(np.random.default_rng(0).standard_normal(equations.rhs.shape).astype(equations.rhs.dtype))
    return float(np.linalg.norm(equations.apply(seen.conj())) / (np.linalg.norm(equations.apply(seen)) or 1)) ** 2


class _Search:
    """A first picture, which shows σ and the domain; then the solve's settings, if they matter; then the refits."""

    def __init__(self, problem: Problem, recipe: Recipe, noise: NoiseModel, ceiling: float) -> None:
        self.problem, self._recipe, self._noise, self._grid = problem, recipe, noise, problem.grid
        self._budget = budget = Budget.of(problem, recipe.effort)
        self._known = None if recipe.sigma is None else recipe.sigma * problem.noise_share
        self._ceiling = ceiling * problem.noise_share if self._known is None else self._known
        needs_basis = recipe.refit is not None and recipe.refit.needs_basis
        priors = [prior for prior in candidates.priors_for(self._grid) if prior.is_basis or not needs_basis]
        self._priors = [recipe.prior] if recipe.prior else priors or [_TEXTBOOK_PRIOR]
        is_smooth, is_nonnegative = recipe.domain == "smooth-phase", recipe.domain == "nonnegative"
        context = Context(problem, self._priors[0], 0.0, budget.for_trials().schedule, is_smooth, is_nonnegative)
        self._scattered = self._validation()
        self._judge = Judge(self._scattered, context, budget)
        self.unpredicted: float | None = None
        self.is_sparse = self._are_frames_alike = False
        self._bound, self._within_frames = 0.0, inf

    def in_real_form(self) -> "_Search | None":
        """The search for a real picture, if that predicts clearly better and the data show no imaginary part."""
        problem = self.problem
        is_one_receiver = problem.y.ndim == 1 and problem.y.size < problem.start.size
        if not (self._budget.is_small and is_one_receiver and _mirrored_share(problem) < _FEW_MIRRORED):
            return None
        real = _Search(problem.real_form(), replace(self._recipe, domain="real"), self._noise, self._ceiling)
        count, share = real._budget.splits, real._budget.held_share
        judge = replace(self._judge, validation=Validation.holding_out(problem, count, share))
        if not 0 < len(judge.validation.splits) == len(real._scattered.splits):
            return None
        ours, theirs = (each.follow_linear(candidates.PILOT.refit).trial for each in (judge, real._judge))
        paired = Trial(theirs.images, tuple(each.view(complex) for each in theirs.residuals))
        is_real = paired.lead(ours) > _CLEARLY / 2 and centred.violation(problem, paired.error, theirs.images[0]) < 1
        return real if is_real else None

    def run(self) -> Recipe:
        """The recipe with its domain, prior, σ, λ and refit."""
        recipe, is_auto = self._recipe, self._recipe.method == "auto"
        lam = None if recipe.lam == "cv" else recipe.lam
        if not self._scattered.usable:
            return self._filled(_FIRST_LAM if lam is None else lam, recipe.refit or NO_REFIT)
        self._report(0.05)
        solved, best = self._first_pictures()
        self._report(0.3)
        refit_forgets = recipe.refit is None or recipe.refit.forgets
        is_solution_kept = not refit_forgets or recipe.lam == "cv" or (recipe.prior and not self._grid.is_joint)
        if is_solution_kept and (is_auto or lam is None) and (lam is None or not recipe.prior or not recipe.refit):
            solved = self._best_solve(solved or best.trial, lam)
        if not is_auto:
            best = Scored(NO_REFIT, best.trial)
        elif recipe.refit is not None:
            best = self._with_levels(recipe.refit, solved or best.trial)
        else:
            best = self._refits(solved, best, bool(is_solution_kept))
            # The structured refit is taken where the coil maps are wrong, so a fit through them would undo it.
            best = best if best.refit.restores else Scored(in_turn(best.refit, CENTRED), best.trial)
        values = np.concatenate([split.values for split in self._judge.validation.splits])
        self.unpredicted = best.trial.error / (float(np.sqrt(np.mean(np.abs(values) ** 2))) or 1)
        if lam is None and best.refit.forgets and recipe.lam != "cv":
            lam = self._budget.loose_lam(self._judge.context.prior)
        elif lam is None:
            lam = rounded(float(np.clip(self._bound / (self._judge.context.sigma or inf), *self._budget.lam_range)))
        return self._filled(lam, best.refit)

    def _validation(self) -> Validation:
        """Where every pixel is measured, the held-out ones would show only what no picture can predict."""
        problem, budget, rng = self.problem, self._budget, np.random.default_rng([self.problem.seed, 0x7B])
        count, share = budget.splits, budget.held_share
        if self._noise.counts is not None and problem.y.size >= problem.start.size:
            return Validation.of_noise(problem, self._noise.photon_draws(count, share, rng), share)
        if self._known and self._may_split_noise:
            size = self._known * sqrt(share * (1 - share))
            draws = [size * rng.standard_normal(problem.y.shape) for _ in range(max(count // 2, 1))]
            return Validation.of_noise(problem, [*draws, *(-z for z in draws)], share)
        return Validation.holding_out(problem, count, share)

    @property
    def _may_split_noise(self) -> bool:
        problem, budget = self.problem, self._budget
        return problem.y.size >= problem.start.size and not (
            budget.fades or budget.is_complex or budget.trusts_loose_solves
        )

    def with_sigma_first(self) -> "_Search":
        """The search that can split the noise, as held-out measurements have shown it σ; or else this one."""
        if self._known is not None or not (self._may_split_noise and self._scattered.usable):
            return self
        self._set_sigma(self._first_refit().trial)
        recipe = replace(self._recipe, sigma=rounded(self._judge.context.sigma / self.problem.noise_share))
        return _Search(self.problem, recipe, self._noise, inf) if recipe.sigma else self

    def _first_pictures(self) -> tuple[Trial | None, Scored]:
        """Any loose solve, and the first picture. They settle σ, the phase and the sign."""
        budget, is_half = self._budget, self._recipe.method == "auto" and lacks_a_half(self.problem)
        if is_half:
            gaps = Validation.of_gaps(self.problem)
            self._judge.validation = Validation(self.problem, self._scattered.splits + gaps.splits)
        solved, judge = None, self._judge
        if budget.trusts_loose_solves:
            solved = self._loose_solve()
            self._set_sigma(solved)
            best = Scored(PATCHES, judge.validation.run(self._patch_round, solved))
        if not budget.trusts_loose_solves or self._hints_at_sparsity(best.trial):
            best = self._first_refit()
            self._set_sigma(best.trial)
        is_second_round = budget.is_small or best.refit is not PATCHES
        if best.refit is PATCHES and is_second_round:
            self._set_sigma(start := best.trial)
            best = Scored(PATCHES, judge.validation.run(self._patch_round, start))
        else:
            start = best.trial if is_second_round or not solved else solved
        if self._recipe.domain is None:
            plain = best.trial if best.refit is PATCHES else judge.validation.run(self._patch_round, start)
            judge.context = replace(judge.context, smooth_phase=True)
            smooth = judge.validation.run(self._patch_round, start)
            judge.context = replace(judge.context, smooth_phase=smooth.error < plain.error)
            best = Scored(PATCHES, smooth) if best.refit is PATCHES and smooth.error < plain.error else best
        self._set_sigma(best.trial)
        return solved, best

    def _loose_solve(self) -> Trial:
        """With the default prior. A series or a volume then tries the others, as its refits keep more of it."""
        validation, steps, prior = self._judge.validation, self._budget.solve_steps, self._priors[0]
        trial = validation.linear()
        if self._ceiling == inf:
            trial = validation.dantzig(prior, 0.02 * trial.error, trial, steps)
        self._bound = _FIRST_LAM * min(self._ceiling, (0.2 if self._grid.is_joint else 0.7) * trial.error)
        # One picture is much the same at any low λ.
        if self._ceiling < inf or self._grid.is_joint:
            trial = validation.dantzig(prior, self._bound, trial, steps)
        return (
            self._best_prior(trial, round(0.6 * steps)) if self._grid.is_joint and not self._budget.is_quick else trial
        )

    def _best_prior(self, best: Trial, steps: int) -> Trial:
        for rival in self._priors[1:]:
            trial = self._judge.validation.dantzig(rival, self._bound, best, steps)
            self._are_frames_alike, self._within_frames = best.error < _SHARED * trial.error, trial.error
            if trial.lead(best) > _CLEARLY:
                best, self._judge.context = trial, replace(self._judge.context, prior=rival)
        return best

    def _best_solve(self, start: Trial, lam: float | None) -> Trial:
        """The solve whose own picture predicts best: first its prior, and then its λ."""
        judge, steps, (least, most) = self._judge, self._budget.solve_steps, self._budget.lam_range
        self._bound = (_FIRST_LAM if lam is None else lam) * judge.context.sigma
        best = judge.validation.dantzig(judge.context.prior, self._bound, start, 2 * steps)
        best = best if self._grid.is_joint else self._best_prior(best, 2 * steps)
        for factor in (2, 0.5) if lam is None and self._bound else ():
            before = best
            while least / 2 < factor * self._bound / judge.context.sigma < 2 * most:
                trial = judge.validation.dantzig(judge.context.prior, factor * self._bound, best, 2 * steps)
                if not trial.error < best.error:
                    break
                best, self._bound = trial, factor * self._bound
            if best is not before:
                break
        return best

    def _with_levels(self, refit: Refit, solved: Trial) -> Scored:
        """A refit that the user has named, with the levels that they left open."""
        if not refit.is_open():
            return Scored(refit, solved)
        best = Scored(NO_REFIT, solved)
        for stage in refit.stages():
            if stage.restores and stage.is_open():
                best = self._with_structured(best)
            else:
                best = (
                    Scored(in_turn(best.refit, stage), best.trial)
                    if stage is CENTRED
                    else self._judge.then(best, stage)
                )
        return best

    def _refits(self, solved: Trial | None, first: Scored, is_solution_kept: bool) -> Scored:
        """The stages that follow the first picture, which is a refit itself unless it came from a loose solve."""
        judge, budget, best = self._judge, self._budget, first
        may_blend = self._recipe.restore is not False and not budget.is_quick and may_gain(self.problem)
        stages = candidates.AFTER_A_SOLVE if first.refit is PATCHES else candidates.AFTER_A_REFIT
        if solved and first.refit is PATCHES:
            best = Scored(NO_REFIT, solved)
            if self._may_be_nonnegative and first.trial.lead(judge.then(first, NONNEGATIVE).trial) < _CLEARLY:
                best = judge.then(best, NONNEGATIVE)
        if self._grid.is_series:
            if (shared := self._with_low_rank(best, first.trial)) is None:
                judge.context = replace(judge.context, prior=self._priors[-1])
                return Scored(PATCHES, first.trial)
            best, stages = shared, [] if budget.is_quick else candidates.series_stages(self._grid)
        elif self._grid.is_joint:
            stages = candidates.VOLUME
        elif first.refit is PATCHES:
            if not is_solution_kept and self._needs_no_trial(first.trial, may_blend):
                level = judge.context.schedule(NONLOCAL.name, first.trial.images[0]).expected_level
                return Scored(in_turn(best.refit, NONLOCAL.at(rounded(level, 2))), first.trial)
        else:
            if solved and is_solution_kept:
                best = self._solution_if_better(best, solved)
            if budget.trusts_loose_solves or budget.is_thorough or self._hints_at_sparsity(first.trial):
                self._report(0.4)
                near = getattr(best.refit.stages()[-1], "level", None)
                points = judge.by_majority(best, candidates.POINTS, near)
                best = points or judge.best_of(best, candidates.SPARSE_SCENES, near)
                self._learn_from(best)
                if (gauss := self._gauss_dantzig(best.trial)) is not None:
                    return gauss
                stages = [] if points else stages
        for done, stage in enumerate(stages):
            self._report(0.7 + 0.05 * done)
            best = judge.best_of(best, stage)
        return self._with_structured(best) if may_blend else best

    def _hints_at_sparsity(self, trial: Trial) -> bool:
        is_simple = self._budget.is_quick or self._grid.is_joint
        return not is_simple and candidates.hints_at_sparsity(trial.images[0], self._grid)

    def _first_refit(self) -> Scored:
        """The pilot of the linear picture, with x ≥ 0 unless that is clearly worse on the first split."""
        judge, refit = self._judge, candidates.PILOT.refit
        linear = Scored(NO_REFIT, judge.validation.linear())
        if self._may_be_nonnegative:
            best = judge.then(judge.then(linear, NONNEGATIVE), refit)
            is_settled = self._noise.kind == POISSON or all(x.min() > _DARK * x.max() for x in best.trial.images)
            if is_settled or judge.head().follow_linear(refit).trial.lead(best.trial.head()) < _CLEARLY:
                return best
        return judge.then(linear, refit)

    @property
    def _may_be_nonnegative(self) -> bool:
        return self._recipe.domain == "real" and not {COLOUR, COMPONENT} & self._grid.axes.keys()

    def _learn_from(self, best: Scored) -> None:
        """σ, whether the scene is sparse, and the prior of the Dantzig solve, from the last stage of these refits."""
        last, size = best.refit.stages()[-1], np.abs(best.trial.images[0])
        weights = getattr(last, "weights", {last: 100})
        name, is_empty = max(weights, key=weights.__getitem__).name, np.mean(size < _DARK * size.max()) > _EMPTY
        is_apart = name not in (candidates.PILOT.name, NO_REFIT.name)
        self.is_sparse = bool(is_empty and is_apart and self._budget.is_sampling and self.problem.y.size < size.size)
        name = "pixels" if name == candidates.POINTS.name and is_empty else name
        if self._budget.fades:
            # Here these two are certified far sooner than the other priors.
            name = "pixels" if is_empty else candidates.PILOT.name
        if name in PRIORS and not self._recipe.prior:
            self._judge.context = replace(self._judge.context, prior=PRIORS[name])
        self._set_sigma(best.trial)

    def _gauss_dantzig(self, best: Trial) -> Scored | None:
        """The paper's own estimator, at a λ that shuts out the noise, if the picture is sparse enough for it to win."""
        judge, prior = self._judge, self._judge.context.prior
        if not prior.is_basis or self._budget.fades or self._recipe.lam is not None:
            return None
        bound = self._budget.lam_range[1] * judge.context.sigma
        solved = judge.validation.dantzig(prior, bound, best, 3 * self._budget.solve_steps)
        if (refitted := judge.then(Scored(NO_REFIT, solved), GAUSS)).trial.error > best.error:
            return None
        self._bound = bound
        return refitted

    def _solution_if_better(self, best: Scored, solved: Trial) -> Scored:
        """A user's own prior may know more of the picture than any refit does."""
        start = Scored(NO_REFIT, solved)
        options = [best, start, *([self._judge.then(start, GAUSS)] if self._judge.context.prior.is_basis else [])]
        return min(options, key=lambda option: option.trial.error)

    def _with_low_rank(self, best: Scored, patched: Trial) -> Scored | None:
        """None if the frames share nothing."""
        refitted = self._judge.then(best, candidates.LOW_RANK.refit)
        if not (self._are_frames_alike or refitted.trial.error < _SHARED * self._within_frames):
            return None
        self._set_sigma(min(refitted.trial, patched, key=lambda trial: trial.error))
        return refitted if refitted.trial.error < _SHARED * best.trial.error or self._budget.is_quick else best

    def _needs_no_trial(self, patched: Trial, may_blend: bool) -> bool:
        """Whether this is a large scan with texture and noise, which nearly always ends on the non-local refit."""
        context = self._judge.context
        is_noisy = context.sigma > _NOISY * patched.error and not self._budget.is_small
        if not (is_noisy or self._budget.is_quick) or lacks_a_half(self.problem):
            return False
        return not (may_blend and gains_near_centre(self._scattered, context, patched.images[0]))

    def _with_structured(self, best: Scored) -> Scored:
        blend = structured_blend(self._judge, best, self._bound)
        return Scored(in_turn(best.refit, StructuredRefit(blend)), best.trial) if blend else best

    def _patch_round(self, problem: Problem, x: Array) -> Array:
        return refit_patches(replace(self._judge.context, problem=problem), x)

    def _set_sigma(self, trial: Trial) -> None:
        sigma, count = self._known, len(self._scattered.splits)
        if sigma is None:
            sigma = self._scattered.sigma(own := Trial(trial.images[:count], trial.residuals[:count]))
            sigma = min(self._ceiling, own.error) if _OVERFIT * sigma > self._ceiling else sigma
            share = self.problem.noise_share
            sigma = share * rounded(sigma / share) if self.problem.pixel_noise(sigma) > _ROUNDING_NOISE else 0.0
        self._judge.context = replace(self._judge.context, sigma=sigma)

    def _filled(self, lam: float, refit: Refit) -> Recipe:
        recipe, context = self._recipe, self._judge.context
        sigma = rounded(context.sigma / self.problem.noise_share) if recipe.sigma is None else recipe.sigma
        domain = recipe.domain or ("smooth-phase" if context.smooth_phase and refit.uses_phase else "complex")
        lam = lam if sigma or isinstance(recipe.lam, int | float) else 0.0
        refit_if_any = refit if recipe.method == "auto" else None
        return replace(recipe, domain=domain, prior=context.prior, sigma=sigma, lam=lam, refit=refit_if_any)

    def _report(self, share: float) -> None:
        if self._recipe.progress:
            self._recipe.progress("choose", share)
