"""Frequencies that no measurement reaches, such as the corners of k-space under spokes."""

import numpy as np
from scipy import fft

from csimaging.imaging.problem import Problem
from csimaging.operators.convolution import blurred, frequency_radius

# A frequency is unreached if the operator's smoothed power there is below this share of the mean.
_FAINT, _SMOOTHING = 0.02, 3.0
_FEW = 0.02
# Isolated points have a flat spectrum. That of any other scene falls below this share of its mean in the outer half.
_FLAT = 0.4


def pixels_would_invent(problem: Problem) -> bool:
    """Whether the pixel prior would fill unreached frequencies at will, where no held-out sample could show it.

    On a solid, positive object that prior costs a checkerboard nothing. Only for points does it pin those frequencies.
    """
    equations, space = problem.equations, problem.grid.space
    probe = np.random.default_rng(0).standard_normal(equations.rhs.shape).astype(equations.rhs.dtype)
    response = blurred(np.abs(fft.fftn(equations.apply(probe), axes=space)) ** 2, _SMOOTHING, space)
    reached = response > _FAINT * response.mean()
    if reached.mean() > 1 - _FEW or not reached.any():
        return False
    power, radius = np.abs(fft.fftn(equations.rhs, axes=space)) ** 2, frequency_radius(probe.shape, space)
    outer = reached & (radius >= np.median(radius[reached]))
    return bool(power[outer].sum() * response.sum() < _FLAT * power.sum() * response[outer].sum())
