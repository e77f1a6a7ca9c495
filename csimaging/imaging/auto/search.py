"""The first half of the search: a first picture, which shows σ and the domain, and the settings of the solve."""

from dataclasses import replace
from math import inf, sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import COLOUR, COMPONENT
from csimaging.imaging.auto import candidates
from csimaging.imaging.auto.budget import Budget
from csimaging.imaging.auto.judging import Judge, Scored
from csimaging.imaging.auto.noise import NoiseModel
from csimaging.imaging.auto.validation import Trial, Validation, lacks_a_half
from csimaging.imaging.problem import Problem
from csimaging.imaging.recipe import POISSON, Recipe, rounded
from csimaging.imaging.refits import centred
from csimaging.imaging.refits.base import Context
from csimaging.imaging.refits.catalogue import NO_REFIT, NONNEGATIVE, PATCHES
from csimaging.imaging.refits.patches import refit_patches
from csimaging.imaging.selector import make_program
from csimaging.priors.catalogue import PRIORS

TEXTBOOK_PRIOR = PRIORS["wavelet"]
FIRST_LAM = 0.7
# By this many standard errors, one trial is clearly better than another.
CLEARLY = 2.0
# Scaled noise below this is the rounding error of the search itself.
_ROUNDING_NOISE = 5e-5
# A model that is learnt from the data fits them better than its leverage implies, so in k-space the estimate
# of σ may be low by this factor. Where it comes that near the level of the outer samples, those are noise alone.
_OVERFIT = 1.7
# Frames share content if a prior across them, or else low rank, leaves at most this share of the held-out error.
SHARED = 0.9
# Below this share of mirrored samples, a real picture is tried.
_FEW_MIRRORED = 0.3
# A picture that leaves less than this share of the held-out values predicts them well.
_PREDICTED = 0.3
# A held-out error above this share of another is hardly better.
_HARDLY = 0.99
# A pixel is dark below this share of the peak.
DARK = 0.05


class Search:
    """The judge for one problem, and what it has found so far."""

    def __init__(self, problem: Problem, recipe: Recipe, noise: NoiseModel, ceiling: float) -> None:
        self.problem, self.recipe, self.noise, self.grid = problem, recipe, noise, problem.grid
        self.budget = budget = Budget.of(problem, recipe.effort)
        self._known = None if recipe.sigma is None else recipe.sigma * problem.noise_share
        self._ceiling = ceiling * problem.noise_share if self._known is None else self._known
        needs_basis = recipe.refit is not None and recipe.refit.needs_basis
        self.pilot = (
            candidates.TV_OF_VIEWS if budget.is_views else candidates.TV if budget.is_slow else candidates.PILOT
        )
        priors = [prior for prior in candidates.priors_for(self.grid, self.pilot) if prior.is_basis or not needs_basis]
        self.priors = [recipe.prior] if recipe.prior else priors or [TEXTBOOK_PRIOR]
        is_smooth, is_nonnegative = recipe.domain == "smooth-phase", recipe.domain == "nonnegative"
        context = Context(problem, self.priors[0], 0.0, budget.for_trials().schedule, is_smooth, is_nonnegative)
        self.scattered = self._validation()
        self.judge = Judge(self.scattered, context, budget)
        self.is_sparse = self.are_frames_alike = False
        self.bound, self.within_frames = 0.0, inf

    def in_real_form(self) -> "Search | None":
        """The search for a real picture, if that predicts clearly better and the data show no imaginary part."""
        problem = self.problem
        is_one_receiver = problem.y.ndim == 1 and problem.y.size < problem.start.size
        if not (self.budget.is_small and is_one_receiver and _mirrored_share(problem) < _FEW_MIRRORED):
            return None
        real = Search(problem.real_form(), replace(self.recipe, domain="real"), self.noise, self._ceiling)
        count, share = real.budget.splits, real.budget.held_share
        judges = [replace(s.judge, validation=Validation.holding_out(s.problem, count, share)) for s in (self, real)]
        if not 0 < len(judges[0].validation.splits) == len(judges[1].validation.splits):
            return None
        ours, theirs = (each.follow_linear(candidates.PILOT.refit).trial for each in judges)
        paired = Trial(theirs.images, tuple(each.view(complex) for each in theirs.residuals))
        is_real = paired.lead(ours) > CLEARLY / 2 and centred.violation(problem, paired.error, theirs.images[0]) < 1
        return real if is_real else None

    def _validation(self) -> Validation:
        """Where every pixel is measured, the held-out ones would show only what no picture can predict."""
        problem, budget, rng = self.problem, self.budget, np.random.default_rng([self.problem.seed, 0x7B])
        count, share = budget.splits, budget.held_share
        if self.noise.counts is not None and problem.y.size >= problem.start.size:
            return Validation.of_noise(problem, self.noise.photon_draws(count, share, rng), share)
        if self._known and self._may_split_noise:
            size = self._known * sqrt(share * (1 - share))
            draws = [size * rng.standard_normal(problem.y.shape) for _ in range(max(count // 2, 1))]
            return Validation.of_noise(problem, [*draws, *(-z for z in draws)], share)
        return Validation.holding_out(problem, count, share).typical()

    @property
    def _may_split_noise(self) -> bool:
        problem, budget = self.problem, self.budget
        return problem.y.size >= problem.start.size and not (
            budget.fades or budget.is_complex or budget.trusts_loose_solves
        )

    def with_sigma_first(self) -> "Search":
        """The search that can split the noise, as held-out measurements have shown it σ; or else this one."""
        if self._known is not None or not (self._may_split_noise and self.scattered.usable):
            return self
        self.set_sigma(self._first_refit().trial)
        recipe = replace(self.recipe, sigma=rounded(self.judge.context.sigma / self.problem.noise_share))
        return Search(self.problem, recipe, self.noise, inf) if recipe.sigma else self

    def first_pictures(self) -> tuple[Trial | None, Scored]:
        """Any loose solve, and the first picture. They settle σ, the phase and the sign."""
        budget, is_half = self.budget, self.recipe.method == "auto" and lacks_a_half(self.problem)
        if is_half:
            gaps = Validation.of_gaps(self.problem)
            self.judge.validation = Validation(self.problem, self.scattered.splits + gaps.splits)
        solved, judge = None, self.judge
        if budget.trusts_loose_solves:
            solved = self._loose_solve()
            self.set_sigma(solved)
            best = Scored(PATCHES, judge.validation.run(self._patch_round, solved))
        if not budget.trusts_loose_solves or self.hints_at_sparsity(best.trial):
            best = self._first_refit()
            self.set_sigma(best.trial)
        start = solved if solved and best.refit is PATCHES and not budget.is_small else best.trial
        if best.refit is PATCHES and budget.is_small:
            self.set_sigma(start)
            best = Scored(PATCHES, judge.validation.run(self._patch_round, start))
        if self.recipe.domain is None:
            plain = best.trial if best.refit is PATCHES else judge.validation.run(self._patch_round, start)
            judge.context = replace(judge.context, smooth_phase=True)
            smooth = judge.validation.run(self._patch_round, start)
            judge.context = replace(judge.context, smooth_phase=smooth.error < plain.error)
            best = Scored(PATCHES, smooth) if best.refit is PATCHES and smooth.error < plain.error else best
        self.set_sigma(best.trial)
        return solved, best

    def _loose_solve(self) -> Trial:
        """With the default prior. A series or a volume then tries the others, as its refits keep more of it."""
        validation, steps, prior = self.judge.validation, self.budget.solve_steps, self.priors[0]
        trial = validation.linear()
        if self._ceiling == inf:
            trial = validation.dantzig(prior, 0.02 * trial.error, trial, steps)
        self.bound = FIRST_LAM * min(self._ceiling, (0.2 if self.grid.is_joint else 0.7) * trial.error)
        # One picture is much the same at any low λ.
        if self._ceiling < inf or self.grid.is_joint:
            trial = validation.dantzig(prior, self.bound, trial, steps)
        return self._best_prior(trial, round(0.6 * steps)) if self.grid.is_joint and not self.budget.is_quick else trial

    def _best_prior(self, best: Trial, steps: int) -> Trial:
        for rival in self.priors[1:]:
            trial = self.judge.validation.dantzig(rival, self.bound, best, steps)
            self.are_frames_alike, self.within_frames = best.error < SHARED * trial.error, trial.error
            if trial.lead(best) > CLEARLY:
                best, self.judge.context = trial, replace(self.judge.context, prior=rival)
        return best

    def best_solve(self, start: Trial, lam: float | None) -> Trial:
        """The solve whose own picture predicts best: first its prior, and then its λ."""
        judge, steps, (least, most) = self.judge, self.budget.solve_steps, self.budget.lam_range
        self.bound = (FIRST_LAM if lam is None else lam) * judge.context.sigma
        best = judge.validation.dantzig(judge.context.prior, self.bound, start, 2 * steps)
        best = best if self.grid.is_joint else self._best_prior(best, 2 * steps)
        for factor in (2, 0.5) if lam is None and self.bound else ():
            before = best
            while least / 2 < factor * self.bound / judge.context.sigma < 2 * most:
                trial = judge.validation.dantzig(judge.context.prior, factor * self.bound, best, 2 * steps)
                if not trial.error < best.error:
                    break
                best, self.bound = trial, factor * self.bound
            if best is not before:
                break
        return best

    def hints_at_sparsity(self, trial: Trial) -> bool:
        is_simple = self.budget.is_quick or self.budget.is_views or self.grid.is_joint
        return not is_simple and candidates.hints_at_sparsity(trial.images[0], self.grid)

    def noise_over_contrast(self, trial: Trial) -> float:
        """The noise in a pixel over the range of this picture. Points count only as bright as they are measured."""
        x = trial.images[0]
        contrast = float(np.ptp(np.abs(x))) or 1.0
        contrast = (
            min(contrast, 1.0) if self.budget.is_slow and candidates.hints_at_sparsity(x, self.grid) else contrast
        )
        return self.problem.pixel_noise(self.judge.context.sigma) / contrast

    def flat_lam(self) -> float:
        """The λ from which the flat picture that fits best meets the Dantzig constraint."""
        program = make_program(self.problem, self.judge.context.prior, self.judge.context.sigma)
        equations = program.equations
        flat = np.ones_like(equations.rhs)
        flat *= equations.rhs.sum() / (equations.apply(flat).sum() or 1)
        return 1 + program.violation(program.slope(flat))

    def _first_refit(self) -> Scored:
        """The pilot of the linear picture, with x ≥ 0 unless that is clearly worse on the first split."""
        judge, refit = self.judge, self.pilot.refit
        linear = Scored(NO_REFIT, judge.validation.linear())
        if self.may_be_nonnegative:
            best = judge.then(judge.then(linear, NONNEGATIVE), refit)
            is_settled = self.noise.kind == POISSON or all(x.min() > DARK * x.max() for x in best.trial.images)
            # Across a missing wedge the sign holds the picture, which no held-out view can show.
            is_settled |= self.budget.is_views and best.trial.error < _PREDICTED * judge.validation.level
            # Without the mean, the sign is all that holds the ground level, which held-out data cannot show.
            margin = CLEARLY * (1 + self.problem.lacks_mean)
            if self.budget.is_slow and not is_settled:
                # One run without the sign costs far less than a second descent.
                freed = judge.then(Scored(NO_REFIT, best.trial), best.refit.stages()[-1])
                is_settled = freed.trial.error > _HARDLY * best.trial.error
            if is_settled or judge.head().follow_linear(refit).trial.lead(best.trial.head()) < margin:
                return best
        return judge.then(linear, refit)

    @property
    def may_be_nonnegative(self) -> bool:
        return self.recipe.domain == "real" and not {COLOUR, COMPONENT} & self.grid.axes.keys()

    def _patch_round(self, problem: Problem, x: Array) -> Array:
        return refit_patches(replace(self.judge.context, problem=problem), x)

    def set_sigma(self, trial: Trial, most: float = inf) -> None:
        """Estimate σ from this trial, unless it is known."""
        sigma, count = self._known, len(self.scattered.splits)
        if sigma is None:
            sigma = self.scattered.sigma(own := Trial(trial.images[:count], trial.residuals[:count]))
            sigma = min(self._ceiling, own.error) if _OVERFIT * sigma > self._ceiling else sigma
            share = self.problem.noise_share
            sigma = share * rounded(sigma / share) if self.problem.pixel_noise(sigma) > _ROUNDING_NOISE else 0.0
        self.judge.context = replace(self.judge.context, sigma=min(sigma, most))

    def report(self, share: float) -> None:
        if self.recipe.progress:
            self.recipe.progress("choose", share)


def _mirrored_share(problem: Problem) -> float:
    """How much of what is measured at k is measured at −k too, where it would show an imaginary part directly."""
    equations = problem.equations
    seen = equations.apply(np.random.default_rng(0).standard_normal(equations.rhs.shape).astype(equations.rhs.dtype))
    return float(np.linalg.norm(equations.apply(seen.conj())) / (np.linalg.norm(equations.apply(seen)) or 1)) ** 2
