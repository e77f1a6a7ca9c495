"""The Gauss refit for pictures: least squares in which the Dantzig solution says where, and which way, x may vary."""

from functools import partial
from math import hypot

import numpy as np

from csimaging._threads import side_by_side
from csimaging._typing import Array, Shape
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.base import Context, Refit
from csimaging.imaging.refits.patch_model import PlaneModels
from csimaging.imaging.refits.schedule import Schedule
from csimaging.operators.convolution import pseudo_inverse
from csimaging.solvers.krylov import conjugate_gradients

_STRENGTH = 0.8
# The model's floor stands for the pilot's error, which grows with the noise and with the picture's fine detail.
_FLOOR_PER_NOISE, _FLOOR_PER_DETAIL, _LEAST_FLOOR = 0.4, 0.3, 3e-4
# Below this share of the floor, less noise would only slow the solve.
_LEAST_NOISE = 0.2


class PatchRefit(Refit):
    """Rounds of ``patch_round``."""

    name, steps = "patches", ("patch refit",)
    uses_phase = True

    def apply(self, context: Context, x: Array) -> Array:
        schedule = context.schedule(self.name, x)
        for done in range(schedule.rounds):
            context.report(done / schedule.rounds)
            x = refit_patches(context, x, schedule)
        return np.maximum(x, 0) if context.nonnegative and not np.iscomplexobj(x) else x


def refit_patches(context: Context, x: Array, schedule: Schedule | None = None) -> Array:
    """One round. By default its schedule is that for a round which serves as part of some other step."""
    schedule = schedule or context.schedule("patch-round", x)
    return patch_round(
        context.problem, x, context.sigma, context.smooth_phase, schedule.steps, schedule.is_preconditioned
    )


def patch_round(
    problem: Problem,
    x: Array,
    sigma: float,
    smooth_phase: bool = False,
    steps: int = 20,
    is_preconditioned: bool = False,
) -> Array:
    """min ‖y − Ax′‖² / σ² + x′ᴴQx′, with the patch model Q learnt from the scaled image x."""
    equations, axes = problem.equations, problem.grid.space[-2:]
    noise = problem.pixel_noise(sigma)
    pilot_noise = noise * problem.noise_amplification
    floor = max(hypot(_FLOOR_PER_NOISE * pilot_noise, _FLOOR_PER_DETAIL * _typical_detail(x, axes)), _LEAST_FLOOR)
    weight = _STRENGTH * max(noise, _LEAST_NOISE * floor) ** 2
    model = PlaneModels(x, axes, floor, smooth_phase)
    response = problem.mean_response if is_preconditioned else equations.gains
    gains = pseudo_inverse(response + equations.spectra.gains(weight * model.typical_diagonal()), 1e-9)

    def curvature(image: Array) -> Array:
        data, prior = side_by_side(image.size, lambda: equations.apply(image), lambda: weight * model.apply(image))
        return data + prior

    return conjugate_gradients(
        curvature,
        equations.rhs,
        start=x.astype(equations.rhs.dtype, copy=False),
        steps=steps,
        precondition=partial(equations.spectra.filter, gains),
    )


def _typical_detail(x: Array, axes: Shape) -> float:
    """The median step between neighbouring pixels."""
    steps = [np.abs(np.diff(x, axis=axis)).ravel()[::3] for axis in axes]
    return float(np.median(np.concatenate([*steps, [0]])))
