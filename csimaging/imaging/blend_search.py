"""How much of the structured low-rank refit to take, by its error on held-out samples of the coils' k-space."""

from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.gap_validation import GapValidation
from csimaging.imaging.refits.base import Refit, Solve, in_turn
from csimaging.imaging.refits.structured import StructuredRefit, changes, plane_coils, required_coils, restored_coils
from csimaging.imaging.validation import Trial, Validation
from csimaging.operators.kspace.fourier import centred_fft
from csimaging.operators.kspace.holdout import is_partial_fourier

# A blend must take this share off the held-out squared error.
_LEAST_GAIN = 0.04
_BLEND_STEP = 0.25


def may_gain(validation: Validation) -> bool:
    """Whether the scan has samples to fill in, and coils or a measured half to fill them from."""
    coils = plane_coils(validation.problem)
    if coils is None or coils.mask.all():
        return False
    return validation.problem.y.size > int(coils.mask.sum()) or is_partial_fourier(coils.mask)


def with_structured(validation: Validation, gaps: GapValidation, solve: Solve, refit: Refit, trial: Trial) -> Refit:
    """``refit``, which gave ``trial``, followed by the structured refit if some blend of that predicts better.

    Either split alone is at times too hopeful, so both must gain; but only the second can judge a missing half.
    """
    blends = [] if gaps.is_partial_fourier and gaps.split else [_best_blend(validation, solve, trial.image)]
    if all(blends) and gaps.split:
        blends.append(_best_blend(gaps.split, solve, gaps.trial(refit, solve).image))
    return in_turn(refit, StructuredRefit(sum(blends) / len(blends))) if all(blends) else refit


def _best_blend(validation: Validation, solve: Solve, x: Array) -> float:
    """The least-squares blend after the last round, or 0 as soon as a round gains too little."""
    problem, solve = validation.problem, replace(solve, problem=validation.training)
    measured = required_coils(problem).mask
    held = measured & ~required_coils(solve.problem).mask
    start = restored_coils(solve.problem, x)
    misfit = problem.y.reshape(len(start), -1)[:, held[measured]] / problem.scale - centred_fft(start)[:, held]
    blend = 0.0
    for change in changes(solve, start):
        step = centred_fft(change)[:, held]
        best = np.vdot(step, misfit).real / (np.vdot(step, step).real or 1.0)
        blend = _BLEND_STEP * round(float(np.clip(best, 0, 1)) / _BLEND_STEP)
        if np.linalg.norm(misfit - blend * step) ** 2 >= (1 - _LEAST_GAIN) * np.linalg.norm(misfit) ** 2:
            return 0.0
    return blend
