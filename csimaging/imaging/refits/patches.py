"""The Gauss refit for pictures: least squares in which the Dantzig solution says where, and which way, x may vary."""

from functools import partial
from math import hypot

import numpy as np

from csimaging._threads import side_by_side
from csimaging._typing import Array, Shape
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.base import Refit, Solve
from csimaging.imaging.refits.patch_model import PlaneModels
from csimaging.operators.convolution import pseudo_inverse
from csimaging.solvers.krylov import conjugate_gradients

_ROUNDS, _QUICK_ROUNDS = 4, 2
_STRENGTH = 0.8
# The model's floor stands for the pilot's error, which grows with the noise and with the picture's fine detail.
_FLOOR_PER_NOISE, _FLOOR_PER_DETAIL, _LEAST_FLOOR = 0.4, 0.3, 3e-4
# Below this share of the floor, less noise would only slow the solve.
_LEAST_NOISE = 0.2


class PatchRefit(Refit):
    """Rounds of ``refit_patches``."""

    name, steps = "patches", ("patch refit",)
    uses_phase = True

    def apply(self, solve: Solve, x: Array) -> Array:
        rounds, steps = (_QUICK_ROUNDS, None) if solve.is_quick else (_ROUNDS, solve.problem.regime.refit_steps)
        for done in range(rounds):
            if solve.progress:
                solve.progress("refit", done / rounds)
            x = refit_patches(solve.problem, x, solve.sigma, solve.smooth_phase, steps)
        return x


def refit_patches(
    problem: Problem, x: Array, sigma: float, smooth_phase: bool = False, steps: int | None = None
) -> Array:
    """One round, on a scaled image: min ‖y − Ax′‖² / σ² + x′ᴴQx′, with the patch model Q learnt from x.

    Unless ``steps`` says otherwise, a costly problem gets half of the usual conjugate gradient steps.
    """
    equations, axes = problem.equations, problem.grid.space[-2:]
    noise = problem.pixel_noise(sigma)
    pilot_noise = noise * problem.regime.noise_amplification
    floor = max(hypot(_FLOOR_PER_NOISE * pilot_noise, _FLOOR_PER_DETAIL * _typical_detail(x, axes)), _LEAST_FLOOR)
    weight = _STRENGTH * max(noise, _LEAST_NOISE * floor) ** 2
    model = PlaneModels(x, axes, floor, smooth_phase)
    gains = equations.spectra.gains(pseudo_inverse(equations.envelope + weight * model.typical_diagonal(), 1e-9))

    def curvature(image: Array) -> Array:
        data, prior = side_by_side(image.size, lambda: equations.apply(image), lambda: weight * model.apply(image))
        return data + prior

    return conjugate_gradients(
        curvature,
        equations.rhs,
        start=x.astype(equations.rhs.dtype, copy=False),
        steps=steps or problem.regime.refit_steps // (1 + problem.regime.is_costly),
        precondition=partial(equations.spectra.filter, gains),
    )


def _typical_detail(x: Array, axes: Shape) -> float:
    """The median step between neighbouring pixels."""
    steps = [np.abs(np.diff(x, axis=axis)).ravel()[::3] for axis in axes]
    return float(np.median(np.concatenate([*steps, [0]])))
