"""How much of the structured low-rank refit to take, by its error on held-out samples of the coils' k-space."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.auto.judging import Judge, Scored
from csimaging.imaging.auto.validation import Validation, lacks_a_half
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.base import Context
from csimaging.imaging.refits.catalogue import PATCHES
from csimaging.imaging.refits.structured import changes, plane_coils, required_coils, restored_coils
from csimaging.operators.kspace.fourier import centred_fft, centred_ifft

# A blend must take this share off the held-out squared error.
_LEAST_GAIN = 0.04
_BLEND_STEP = 0.25
# Near the centre, and after a weaker refit, it must gain more to be worth a trial.
_GLIMPSE, _GLIMPSE_GAIN = 40, 0.15


def may_gain(problem: Problem) -> bool:
    """Whether the scan has samples to fill in, and coils or a measured half to fill them from."""
    coils = plane_coils(problem)
    return coils is not None and not coils.mask.all() and (problem.y.size > coils.mask.sum() or lacks_a_half(problem))


def structured_blend(judge: Judge, best: Scored, bound: float) -> float:
    """The blend that predicts best after these refits, or 0.

    Scattered samples and the split of the gaps are each at times too hopeful, so both must gain. But only the second
    can judge a missing half. Its held-out lines lie near the centre, where a model of the picture predicts far better
    than in that half, so there it follows the patch refit alone.
    """
    context, gaps = judge.context, Validation.of_gaps(judge.context.problem)
    is_half, blends = gaps.usable and lacks_a_half(context.problem), []
    if not is_half:
        blends.append(
            [*_blends(context, judge.validation.splits[0].training, best.trial.images[0], None, _LEAST_GAIN)][-1]
        )
    if all(blends) and gaps.usable:
        training, steps = gaps.splits[0].training, round(1.6 * judge.budget.solve_steps)
        solved = gaps.dantzig(context.prior, bound or context.sigma, gaps.linear(), steps)
        x = (PATCHES if is_half else best.refit).apply(replace(context, problem=training), solved.images[0])
        blends.append([*_blends(context, training, x, None, _LEAST_GAIN)][-1])
    return sum(blends) / len(blends) if all(blends) else 0.0


def gains_near_centre(validation: Validation, context: Context, x: Array) -> bool:
    """A cheap look at whether the refit is worth a trial: one round, on the centre of k-space alone."""
    return bool(next(_blends(context, validation.splits[0].training, x, _GLIMPSE, _GLIMPSE_GAIN)))


def _blends(context: Context, training: Problem, x: Array, reach: int | None, least_gain: float) -> Iterator[float]:
    """The least-squares blend after each round, on k-space up to ``reach`` from its centre. They end at one of 0."""
    problem, context = context.problem, replace(context, problem=training)
    measured, kept = required_coils(problem).mask, required_coils(training).mask
    kspace = centred_fft(restored_coils(training, x))
    misfit = -kspace
    misfit[:, measured] += problem.y.reshape(len(kspace), -1) / problem.scale
    near = [slice(max(n // 2 - reach, 0), n // 2 + reach) if reach else slice(None) for n in kept.shape]
    held = (measured & ~kept)[*near]
    misfit = misfit[:, *near][:, held]
    for change in changes(context, centred_ifft(kspace[:, *near]), kept[*near]):
        step = centred_fft(change)[:, held]
        best = np.vdot(step, misfit).real / (np.vdot(step, step).real or 1.0)
        blend = _BLEND_STEP * round(float(np.clip(best, 0, 1)) / _BLEND_STEP)
        if np.linalg.norm(misfit - blend * step) ** 2 >= (1 - least_gain) * np.linalg.norm(misfit) ** 2:
            yield 0.0
            return
        yield blend
