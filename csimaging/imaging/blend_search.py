"""How much of the structured low-rank refit to take, by its error on held-out samples of the coils' k-space."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.gap_validation import GapValidation
from csimaging.imaging.refits.base import Refit, Solve, in_turn
from csimaging.imaging.refits.structured import StructuredRefit, changes, plane_coils, required_coils, restored_coils
from csimaging.imaging.validation import Trial, Validation
from csimaging.operators.kspace.fourier import centred_fft, centred_ifft
from csimaging.operators.kspace.holdout import is_partial_fourier

# A blend must take this share off the held-out squared error.
_LEAST_GAIN = 0.04
_BLEND_STEP = 0.25
# Near the centre, and after a weaker refit, it must gain more to be worth a trial.
_GLIMPSE, _GLIMPSE_GAIN = 40, 0.15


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


def gains_near_centre(validation: Validation, solve: Solve, x: Array) -> bool:
    """A cheap look at whether the refit is worth a trial: one round, on the centre of k-space alone."""
    return bool(next(_blends(validation, solve, x, _GLIMPSE, _GLIMPSE_GAIN)))


def _best_blend(validation: Validation, solve: Solve, x: Array) -> float:
    """The least-squares blend after the last round, or 0 as soon as a round gains too little."""
    *_, blend = _blends(validation, solve, x, None, _LEAST_GAIN)
    return blend


def _blends(validation: Validation, solve: Solve, x: Array, reach: int | None, least_gain: float) -> Iterator[float]:
    """The blend after each round, on k-space up to ``reach`` from its centre. They end at one of 0."""
    problem, solve = validation.problem, replace(solve, problem=validation.training)
    measured, kept = required_coils(problem).mask, required_coils(solve.problem).mask
    kspace = centred_fft(restored_coils(solve.problem, x))
    misfit = -kspace
    misfit[:, measured] += problem.y.reshape(len(kspace), -1) / problem.scale
    near = [slice(max(n // 2 - reach, 0), n // 2 + reach) if reach else slice(None) for n in kept.shape]
    held = (measured & ~kept)[*near]
    misfit = misfit[:, *near][:, held]
    for change in changes(solve, centred_ifft(kspace[:, *near]), kept[*near]):
        step = centred_fft(change)[:, held]
        best = np.vdot(step, misfit).real / (np.vdot(step, step).real or 1.0)
        blend = _BLEND_STEP * round(float(np.clip(best, 0, 1)) / _BLEND_STEP)
        if np.linalg.norm(misfit - blend * step) ** 2 >= (1 - least_gain) * np.linalg.norm(misfit) ** 2:
            yield 0.0
            return
        yield blend
