"""Refits on trial: the level of one, and the best mean of several."""

from dataclasses import dataclass, replace
from math import inf, log, sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.auto.budget import Budget
from csimaging.imaging.auto.candidates import Candidate, Stage
from csimaging.imaging.auto.validation import Trial, Validation, best_mean, mean_of
from csimaging.imaging.recipe import rounded
from csimaging.imaging.refits.base import Context, LevelledRefit, Refit, averaged, in_turn
from csimaging.imaging.refits.catalogue import NO_REFIT
from csimaging.imaging.refits.plug_and_play import DenoisingRefit

# A descent ends once this many levels running have gained too little. It is under way at this share of its early error.
_PATIENCE, _UNDER_WAY = 2, 0.97
# Of errors that lie within this share of the least, that of the strongest prior is taken.
_FLAT = 0.0005
# A marked rise is one to this many times the least error.
_WORSE = 1.1
# A descent near a known level starts this many times above it.
_ABOVE = 6.0
# Held-out error is flat around its least, so a denoiser's level goes halfway to the expected one, within this factor.
_TRUST, _LOWER = 3.5, 2.5


@dataclass(frozen=True)
class Scored:
    """The refits so far, with nothing left open, and the trial that they gave."""

    refit: Refit
    trial: Trial


@dataclass
class Judge:
    """Runs refits on each split. ``context`` is that of the whole problem, as far as it is known yet."""

    validation: Validation
    context: Context
    budget: Budget

    def head(self) -> "Judge":
        """The judge with the first split alone."""
        return replace(self, validation=self.validation.head())

    def follow_linear(self, refit: Refit) -> Scored:
        """This refit of the linear picture."""
        return self.then(Scored(NO_REFIT, self.validation.linear()), refit)

    def then(self, start: Scored, refit: Refit, near: float | None = None) -> Scored:
        """``start``, followed by this refit at its best level, which may be known to lie ``near`` some other."""
        step = self._tried(start, refit, near)
        return Scored(in_turn(start.refit, step.refit), step.trial)

    def best_of(self, start: Scored, stage: Stage, near: float | None = None) -> Scored:
        """``start``, followed by the best mean of its own picture and those of the candidates that qualify."""
        options, allowed = [Scored(NO_REFIT, start.trial)], []
        for candidate in stage:
            if (option := self._entered(start, candidate, near)) is not None:
                options += [option] * (option.trial.lead(start.trial) > candidate.margin)
                allowed.append((option, candidate.allowance))
        if not start.refit.forgets and min(option.trial.error for option in options) < start.trial.error:
            # The search's loose solution is not the one that a mean would get.
            del options[0]
        trials = [option.trial for option in options]
        shares = best_mean(trials, self.budget.least_weight)
        best = Scored(
            averaged({o.refit: share for o, share in zip(options, shares, strict=True)}), mean_of(trials, shares)
        )
        best = next(
            (option for option, allowance in allowed if option.trial.error < allowance * best.trial.error), best
        )
        return Scored(in_turn(start.refit, best.refit), best.trial)

    def by_majority(self, start: Scored, candidate: Candidate, near: float | None) -> Scored | None:
        """``start``, followed by this candidate, if it predicts most values better where a few drown the rest."""
        if (robust := self.validation.robust(start.trial)) is None:
            return None
        before = Scored(start.refit, robust.score(start.trial.images))
        option = replace(self, validation=robust)._tried(before, candidate.refit, near)
        if option.trial.lead(before.trial) < candidate.margin:
            return None
        return Scored(in_turn(start.refit, option.refit), self.validation.score(option.trial.images))

    def _entered(self, start: Scored, candidate: Candidate, near: float | None) -> Scored | None:
        """The candidate's trial, unless the first of several splits shows that it will not qualify."""
        if len(self.validation.splits) > 1 and candidate.margin > -inf:
            glimpse = self.head()._tried(Scored(start.refit, start.trial.head()), candidate.refit, near)
            if glimpse.trial.lead(start.trial.head()) < candidate.margin / 2 - 0.5:
                return None
            near = near and sqrt(near * getattr(glimpse.refit, "level", near))
        return self._tried(start, candidate.refit, near)

    def _tried(self, start: Scored, refit: Refit, near: float | None) -> Scored:
        """The one refit, with its level, and its trial."""
        contexts = [
            replace(self.context.after(start.refit), problem=split.training) for split in self.validation.splits
        ]
        pairs = list(zip(contexts, start.trial.images, strict=True))
        if not (isinstance(refit, LevelledRefit) and refit.is_open()):
            return Scored(refit, self.validation.score(refit.apply(*pair) for pair in pairs))
        if isinstance(refit, DenoisingRefit):
            schedule = contexts[0].schedule(refit.name, pairs[0][1])
            expected = schedule.expected_level
            found = self._descend(refit, pairs, None, _ABOVE * expected)
            level = _lowest_point(list(found), [each.error for each in found.values()])
            # In a series a lower level also means more rounds, and keeps more of what changes.
            aim = level / _LOWER if self.budget.grid.is_series else np.clip(expected, level / _TRUST, level * _TRUST)
            level = min(sqrt(level * float(aim)), schedule.most_level)
        else:
            found = self._descend(refit, pairs, near and _ABOVE * near, near / 2 if near else inf)
            level = _lowest_point(list(found), [each.error for each in found.values()])
        refit, nearest = refit.at(level), found[min(found, key=lambda each: abs(log(each / level)))]
        images = (refit.polished(*pair, x) for pair, x in zip(pairs, nearest.images, strict=True))
        trial, ratio = self.validation.score(images), self.validation.splits[0].noise_ratio
        # The prior's strength follows the variance of the noise, and a denoiser's level is the root of that strength.
        return Scored(refit.at(rounded(level * ratio ** (0.5 if isinstance(refit, DenoisingRefit) else 1), 2)), trial)

    def _descend(
        self, refit: LevelledRefit, starts: list[tuple[Context, Array]], first: float | None, likely: float
    ) -> dict[float, Trial]:
        """The trials of one descent, which ends soon after their error stops falling.

        Under a strong prior the picture may stay flat for a while, and a strong denoiser may do harm that later rounds
        undo. So above the ``likely`` level, or before the error has moved at all, only a marked rise counts.
        """
        found: dict[float, Trial] = {}
        errors, idle = [inf], 0
        for rungs in zip(*(refit.descent(*start, first) for start in starts), strict=False):
            level = rungs[0][0]
            error = found.setdefault(level, self.validation.score(image for _, image in rungs)).error
            errors.append(error)
            is_flat = likely == inf and (len(found) < 3 or errors[2] / _UNDER_WAY > error > _UNDER_WAY * errors[2])
            # Where most detail is measured very weakly, the error first rises under a prior that is far too strong.
            is_flat |= likely == inf and min(errors) == errors[1]
            is_early = is_flat or (level > likely and error < _WORSE * min(errors))
            is_gain = error < (1 - self.budget.least_gain) * min(errors[-1 - _PATIENCE : -1])
            idle = 0 if is_gain or is_early else idle + 1
            if idle >= _PATIENCE:
                break
        return found


def _lowest_point(levels: list[float], errors: list[float]) -> float:
    """The level of the least error, on a parabola through it and its neighbours in a geometric series."""
    at = int(np.argmax(np.array(errors) <= (1 + _FLAT) * min(errors)))
    if not 0 < at < len(levels) - 1 or errors[at + 1] < (1 - _FLAT) * errors[at]:
        return levels[at]
    before, least, after = errors[at - 1 : at + 2]
    shift = (before - after) / (2 * max(before + after - 2 * least, _FLAT * least, 1e-300))
    return float(levels[at] * (levels[at + 1] / levels[at]) ** np.clip(shift, -0.5, 0.5))
