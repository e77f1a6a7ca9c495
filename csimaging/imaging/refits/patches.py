"""The Gauss refit for pictures: least squares in which the Dantzig solution says where, and which way, x may vary."""

from functools import partial
from math import hypot

import numpy as np

from csimaging._threads import in_parallel
from csimaging._typing import Array
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.patch_model import PatchModel
from csimaging.operators.convolution import pseudo_inverse
from csimaging.solvers.krylov import conjugate_gradients

ROUNDS = 4
_STRENGTH = 0.8
# The model's floor stands for the pilot's error, which grows with the noise and with the picture's fine detail.
# An operator that is not diagonal amplifies the noise.
_FLOOR_PER_NOISE, _FLOOR_PER_DETAIL, _LEAST_FLOOR, _AMPLIFICATION = 0.4, 0.3, 3e-4, 1.6
# Below this share of the floor, less noise would only slow the solve.
_LEAST_NOISE = 0.2
_DIAGONAL_STEPS, _GENERAL_STEPS = 12, 20


def refit_patches(problem: Problem, x: Array, sigma: float, smooth_phase: bool = False) -> Array:
    """One round, on a scaled image: min ‖y − Ax′‖² / σ² + x′ᴴQx′, with the patch model Q learnt from x."""
    equations = problem.equations
    noise = problem.pixel_noise(sigma)
    pilot_noise = noise * (_AMPLIFICATION if equations.diagonal is None else 1)
    floor = max(hypot(_FLOOR_PER_NOISE * pilot_noise, _FLOOR_PER_DETAIL * _typical_detail(x)), _LEAST_FLOOR)
    weight = _STRENGTH * max(noise, _LEAST_NOISE * floor) ** 2
    model = PatchModel(x, floor, smooth_phase)
    gains = equations.spectra.gains(pseudo_inverse(equations.envelope + weight * model.typical_diagonal(), 1e-9))

    def curvature(image: Array) -> Array:
        prior, data = in_parallel(lambda: weight * model.apply(image), lambda: equations.apply(image), image.size)
        return data + prior

    return conjugate_gradients(
        curvature,
        equations.rhs,
        start=x.astype(equations.rhs.dtype, copy=False),
        steps=_GENERAL_STEPS if equations.diagonal is None else _DIAGONAL_STEPS,
        precondition=partial(equations.spectra.filter, gains),
    )


def _typical_detail(x: Array) -> float:
    """The median step between neighbouring pixels."""
    steps = [np.abs(np.diff(x, axis=axis)).ravel()[::3] for axis in (0, 1)]
    return float(np.median(np.concatenate([*steps, [0]])))
