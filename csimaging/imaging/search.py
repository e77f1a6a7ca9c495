"""The search for a prior, λσ, a refit and σ, by cross-validation."""

from dataclasses import dataclass, replace
from math import inf

from csimaging.imaging.blend_search import may_gain, with_structured
from csimaging.imaging.brief_search import NOISY, untried_refit
from csimaging.imaging.candidates import priors_for, refits_for
from csimaging.imaging.gap_validation import GapValidation
from csimaging.imaging.reach import pixels_would_invent
from csimaging.imaging.refit_search import Refitted, climb, follow
from csimaging.imaging.refits.base import Refit, Solve
from csimaging.imaging.refits.catalogue import GAUSS, LOW_RANK, NO_REFIT, PATCHES
from csimaging.imaging.refits.patches import refit_patches
from csimaging.imaging.settings import Settings
from csimaging.imaging.sparse_search import Variant, best_variant, hints_of_sparsity
from csimaging.imaging.validation import Trial, Validation
from csimaging.priors.base import Prior
from csimaging.priors.catalogue import PRIORS

_FIRST_LAM, _LEAST_LAM, _MOST_LAM, _PATH_STEP, _PATH_LENGTH = 0.7, 0.3, 3.0, 2.0, 3
# A model that is learnt from the data fits them better than its leverage implies, so in k-space the estimate
# of σ may be low by this factor. Where it comes that near the level of the outer samples, those are noise alone.
_OVERFIT = 1.7
# Frames share content if low rank leaves at most this share of the held-out error.
_SHARED = 0.9
# They plainly do if a prior across them leaves at most this share.
_ALIKE = 0.8
_QUICK_EFFORT = 0.35
# A hurried trial of a refit has about this much more error than its full run.
_HURRIED_ALLOWANCE = 1.05
# Beyond this, tv3 takes thousands of iterations unless AᴴA can be inverted exactly.
_MOST_TV3_PIXELS = 128**2


@dataclass(frozen=True)
class Found:
    """The search's choices. ``bound`` is λσ."""

    prior: Prior
    bound: float
    refit: Refit
    smooth_phase: bool
    sigma: float
    # The least root-mean-square error on the held-out measurements, if there were any.
    error: float | None = None
    variant: Variant | None = None


class Search:
    """Chooses what ``settings`` leaves open. ``sigma`` is σ if that is known, and ``ceiling`` else a bound on it."""

    def __init__(self, validation: Validation, settings: Settings, sigma: float | None, ceiling: float) -> None:
        self._validation, self._settings = validation, settings
        self._sigma, self._ceiling = sigma, ceiling if sigma is None else sigma
        self._is_brief = settings.is_quick or validation.training.regime.is_costly
        self._grid = validation.problem.grid
        # Whether a prior across the frames of a series has clearly beaten one within each.
        self._frames_are_alike = False
        self._judged: dict[Trial, tuple[dict[Refit, Trial], float, bool]] = {}
        needs_basis = settings.refit is not None and settings.refit.needs_basis
        self._priors = [prior for prior in priors_for(self._grid) if prior.is_basis or not needs_basis] or [
            PRIORS["wavelet"]
        ]

    def run(self, bound: float | None = None, *, sign_is_open: bool = False) -> Found:
        """The choices, at this λσ if it is given. With ``sign_is_open``, they may include x ≥ 0."""
        settings = self._settings
        if not self._validation.usable:
            sigma = self._sigma or 0.0
            bound = _FIRST_LAM * sigma if bound is None else bound
            return Found(settings.prior or self._priors[0], bound, settings.refit or NO_REFIT, False, sigma)
        best = self._first_trial(settings.prior or self._priors[0], bound)
        is_plain, patched = settings.is_quick, None
        if self._is_brief and not self._grid.is_joint and (settings.refit is None or settings.refit.forgets):
            patched = self._refitted(best, settings.domain == "smooth-phase")
            if not any(hints_of_sparsity(patched.image, self._grid)):
                if settings.lam != "cv" and (found := self._untried(patched)):
                    return found
                is_plain, patched = True, None
        # The refits of a series or volume leave little trace of λ, and a walk would take as long as they do.
        is_walked = bound is None and not self._grid.is_joint and not (is_plain and settings.lam != "cv")
        if is_walked:
            best = self._follow_path(best)
        if settings.prior is None and not is_plain:
            best = self._race_priors(best)
            if is_walked and best.prior is not self._priors[0] and self._validation.training.regime.walks_twice:
                best = self._follow_path(best)
        self._report(0.6)
        if not (is_walked and settings.method == "auto" and settings.lam in (None, "cv")):
            return self._race_refits(best)
        variant = best_variant(self._validation, settings, best, self._judge, sign_is_open=sign_is_open)
        is_default = variant.trial.prior is self._priors[0] and not (variant.reweight or variant.nonnegative)
        if patched and is_default and settings.lam is None and (found := self._untried(patched)):
            return found
        return replace(self._race_refits(variant.trial), variant=variant)

    def _untried(self, patched: Trial) -> Found | None:
        """The choices for a textured picture, if they need no trial."""
        if (settings := self._settings).refit:
            return None
        sigma = self._settled(self._estimate(patched), patched.error)
        solve = Solve(self._validation.training, patched.prior, sigma, settings.domain == "smooth-phase")
        may_restore = settings.restore is not False and not settings.is_quick
        refit = untried_refit(self._validation, solve, patched, may_restore=may_restore)
        if refit is None:
            return None
        return Found(patched.prior, patched.bound, refit, solve.smooth_phase, sigma, patched.error)

    def _settled(self, sigma: float, error: float) -> float:
        """σ from its estimate and the least held-out error."""
        if self._sigma is not None:
            return sigma
        ceiling = min(self._ceiling, error)
        return ceiling if _OVERFIT * sigma > self._ceiling else min(sigma, ceiling)

    def _judge(self, solved: Trial) -> tuple[Trial, float]:
        trials, sigma, _ = self._judged[solved] = self._quick_refits(solved)
        return min(trials.values(), key=lambda trial: trial.error), sigma

    def _first_trial(self, prior: Prior, bound: float | None) -> Trial:
        trial, effort = self._validation.linear(prior), 0.6 if self._grid.is_joint else 1.0
        effort *= _QUICK_EFFORT if self._settings.is_quick else 1.0
        if bound is None and self._ceiling == inf:
            trial = self._validation.dantzig(prior, 0.02 * trial.error, trial, effort)
            if self._is_brief and not self._grid.is_joint:
                # The picture is much the same at any low λ, so that solve stands for one at the usual λ.
                return replace(trial, bound=_FIRST_LAM * 0.7 * trial.error)
        if bound is None:
            bound = _FIRST_LAM * min(self._ceiling, self._sigma or (0.2 if self._grid.is_joint else 0.7) * trial.error)
        return self._validation.dantzig(prior, bound, trial, effort)

    def _race_priors(self, best: Trial) -> Trial:
        rivals, effort = self._priors[1:], 0.35 if self._is_brief and self._grid.is_series else 0.5
        if PRIORS["pixels"] in rivals and pixels_would_invent(self._validation.training):
            rivals = [prior for prior in rivals if prior is not PRIORS["pixels"]]
        for done, rival in enumerate(rivals):
            self._report(0.1 + 0.5 * done / len(rivals))
            trial = self._validation.dantzig(rival, best.bound, best, effort)
            # A rival starts from the best picture, so one that has already made it clearly worse will not recover.
            if not (self._grid.is_joint or best.beats(trial, 3.0)):
                trial = self._validation.dantzig(rival, best.bound, trial, 0.5)
            if self._grid.is_series and rival is self._priors[-1]:
                self._frames_are_alike = best.error < _ALIKE * trial.error
            best = trial if trial.beats(best, 1.5) else best
        is_tractable = self._validation.training.equations.is_sampling or best.image.size <= _MOST_TV3_PIXELS
        if best.prior is PRIORS["tv2"] and is_tractable:
            trial = self._validation.dantzig(PRIORS["tv3"], best.bound, best)
            best = trial if trial.beats(best, 1.5) else best
        return best

    def _follow_path(self, best: Trial) -> Trial:
        """Raise λ while the error falls; failing that, lower it while the error clearly falls."""
        if not best.bound:
            return best
        start = best = self._validation.dantzig(best.prior, best.bound, best, 0.6)
        for factor, doubt in ((_PATH_STEP, 0.5), (1 / _PATH_STEP, 1.0)):
            for _ in range(_PATH_LENGTH):
                if self._sigma and not _LEAST_LAM <= factor * best.bound / self._sigma <= _MOST_LAM:
                    break
                trial = self._validation.dantzig(best.prior, factor * best.bound, best, 0.6)
                if not trial.beats(best, doubt):
                    break
                best = trial
            if best is not start:
                break
        return best

    def _race_refits(self, solved: Trial) -> Found:
        validation, wanted, prior = self._validation, self._settings.refit, solved.prior
        trials, sigma, smooth_phase = self._judged.get(solved) or self._quick_refits(solved)
        error, is_quick = min(trial.error for trial in trials.values()), self._settings.is_quick
        sigma = self._settled(sigma, error)
        is_hurried = self._is_brief and self._grid.is_series
        solve = Solve(validation.training, prior, sigma, smooth_phase, is_quick=is_quick, is_hurried=is_hurried)
        start = Refitted(NO_REFIT, solved)
        if wanted is None:
            wanted = min(trials, key=lambda refit: trials[refit].error)
            # The patch refit also removes noise from what was measured, which held-out samples hardly show.
            if sigma > NOISY * solved.error and not trials[wanted].beats(trials[PATCHES], 2.0):
                wanted = PATCHES
            gaps = GapValidation(validation, solved)
            wanted, solve = gaps.review(wanted, solve, self._settings.domain is None)
            self._report(0.7)
            if not self._grid.is_joint:
                start = Refitted(wanted, trials[wanted])
            stages = [] if self._shares_nothing(solve, start) else refits_for(solve)
            climbed = climb(validation, solve, start, stages)
            allowance = 1.0 if not is_hurried else inf if self._frames_are_alike else _HURRIED_ALLOWANCE
            if climbed.refit.steps and climbed.trial.error < allowance * trials[wanted].error:
                wanted, error = climbed.refit, climbed.trial.error
                sigma = min(sigma, error) if self._sigma is None else sigma
            elif self._grid.is_series and self._settings.prior is None and not self._frames_are_alike:
                # No refit across the frames beats one within each, so they share nothing.
                prior = self._priors[-1]
            if self._settings.restore is not False and not is_quick and may_gain(validation):
                wanted = with_structured(validation, gaps, solve, wanted, trials.get(wanted, climbed.trial))
        elif wanted.is_open():
            wanted = follow(validation, solve, start, wanted).refit
        return Found(prior, solved.bound, wanted, solve.smooth_phase and wanted.uses_phase, sigma, error)

    def _shares_nothing(self, solve: Solve, start: Refitted) -> bool:
        """Whether frames that did best under a prior of their own gain little from low rank too."""
        if not (self._grid.is_series and solve.prior is self._priors[-1]):
            return False
        return follow(self._validation, solve, start, LOW_RANK).trial.error > _SHARED * start.trial.error

    def _quick_refits(self, solved: Trial) -> tuple[dict[Refit, Trial], float, bool]:
        """The trials of the refits that have no level, and what they show of σ and of whether the phase is smooth."""
        validation, wanted, domain = self._validation, self._settings.refit, self._settings.domain
        trials, sigma, smooth_phase = {NO_REFIT: solved}, self._estimate(solved), domain == "smooth-phase"
        if wanted is None or wanted.uses_phase or self._sigma is None:
            trials[PATCHES] = self._refitted(solved, smooth_phase)
            if domain is None and (rival := self._refitted(solved, True)).beats(trials[PATCHES]):
                trials[PATCHES], smooth_phase = rival, True
            sigma = self._estimate(trials[PATCHES])
        if wanted is None and solved.prior.is_basis:
            refitted = GAUSS.apply(Solve(validation.training, solved.prior, sigma), solved.image)
            trials[GAUSS] = validation.score(solved, refitted)
        return trials, sigma, smooth_phase

    def _refitted(self, trial: Trial, smooth_phase: bool) -> Trial:
        for _ in range(1 if self._grid.is_joint or self._is_brief else 2):
            image = refit_patches(self._validation.training, trial.image, self._estimate(trial), smooth_phase)
            trial = self._validation.score(trial, image)
        return trial

    def _estimate(self, trial: Trial) -> float:
        return min(self._validation.sigma(trial), self._ceiling) if self._sigma is None else self._sigma

    def _report(self, share: float) -> None:
        if self._settings.progress:
            self._settings.progress("choose", share)
