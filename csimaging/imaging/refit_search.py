"""The choice of refits that follow one another, and of their levels, by held-out error."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf, log, sqrt

from csimaging.imaging.blend_search import with_structured
from csimaging.imaging.gap_validation import GapValidation
from csimaging.imaging.refits.base import Refit, Solve, in_turn
from csimaging.imaging.refits.plug_and_play import DenoisingRefit
from csimaging.imaging.validation import Trial, Validation

# Refits to choose among, each with the most held-out error that it may have, as a share of that before it.
Stage = Mapping[Refit, float]

# The image is scored each time that the level has fallen by about this factor.
_SCORE_STEP, _LEAST_LEVEL = 0.76, 0.0025
# A descent ends once this many scores in a row have each gained less than this share on the best.
_PATIENCE, _LEAST_GAIN = 2, 0.015
# A series takes the lowest level within this share of the least error, which keeps more of what changes in time.
_SERIES_SLACK = 0.06
# Above this level a denoiser takes contrast from faint lesions, and gains little.
_GENTLE_LEVEL = 0.035
_MOST_AFTER_LOW_RANK = 0.4
_NEAR, _FLAT = 4.0, 1.25


@dataclass(frozen=True)
class Refitted:
    """A refit with nothing left open, and the trial that it gave."""

    refit: Refit
    trial: Trial


def climb(validation: Validation, solve: Solve, start: Refitted, stages: Sequence[Stage]) -> Refitted:
    """``start``, followed by the best refit of each stage that stays within its allowance."""
    for stage in stages:
        options = [(start.trial.error, start)]
        for refit, allowance in stage.items():
            followed = follow(validation, solve, start, refit)
            options.append((followed.trial.error / allowance, followed))
        start = min(options, key=lambda option: option[0])[1]
    return start


def follow(validation: Validation, solve: Solve, start: Refitted, refit: Refit) -> Refitted:
    """``start``, followed by this refit at its best levels."""
    for stage in refit.stages():
        solve = solve.after(start.refit)
        if stage.restores and stage.is_open():
            gaps = GapValidation(validation, start.trial)
            return Refitted(with_structured(validation, gaps, solve, start.refit, start.trial), start.trial)
        if isinstance(stage, DenoisingRefit) and stage.is_open():
            step = _descend(validation, solve, start.trial, stage)
        else:
            step = Refitted(stage, validation.score(start.trial, stage.apply(solve, start.trial.image)))
        start = Refitted(in_turn(start.refit, step.refit), step.trial)
    return start


def _descend(validation: Validation, solve: Solve, start: Trial, refit: DenoisingRefit) -> Refitted:
    """The level at which the error is least, on one run down through the levels."""
    found: dict[float, Trial] = {}
    slack = _SERIES_SLACK if solve.problem.grid.is_series else 0.0
    idle = 0
    schedule = refit.schedule_for(solve, start.image).slower(solve.pace)
    likely = schedule.likely_level(solve, start.image)
    plan = schedule.descent(_LEAST_LEVEL, max(1.5 * likely, 2 * _LEAST_LEVEL))
    # Held-out samples like a strong denoiser after low rank, but it thins brief changes and does the picture no good.
    most = _MOST_AFTER_LOW_RANK * likely if solve.is_hurried and solve.is_refitted else inf
    every = max(round(log(_SCORE_STEP, schedule.ratio)), 1) if solve.is_quick or not solve.problem.grid.is_joint else 2
    for done, ((level, _), image) in enumerate(zip(plan, refit.rounds(solve, start.image, plan), strict=True)):
        if ((done + 1) % every or level > most) and done + 1 < len(plan):
            continue
        trial = validation.score(start, image)
        # At first a strong denoiser may do harm that the later rounds undo.
        least = min((each.error for each in list(found.values())[-_PATIENCE:]), default=inf)
        idle = 0 if trial.error < (1 - _LEAST_GAIN + slack / 2) * least else idle + 1
        found[level] = trial
        if idle >= _PATIENCE:
            break
    least = min(each.error for each in found.values())
    level = min(level for level, each in found.items() if each.error <= (1 + slack) * least)
    if solve.problem.grid.is_joint:
        return Refitted(refit.near(level), found[level])
    finished = validation.score(start, refit.finished(solve, found[level].image))
    expected = schedule.usual_level or min(likely, level, _GENTLE_LEVEL)
    return Refitted(refit.near(_tempered(level, found, expected)), finished)


def _tempered(level: float, found: Mapping[float, Trial], expected: float) -> float:
    """The error is flat around its least, so go halfway to the expected level, unless that is far below or worse."""
    halfway = sqrt(level * expected)
    if expected < level / _NEAR:
        return level
    nearest = min(found, key=lambda each: abs(log(each / halfway)))
    return halfway if found[nearest].error <= _FLAT * found[level].error else level
