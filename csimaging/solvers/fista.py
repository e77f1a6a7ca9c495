"""The Lasso by accelerated proximal gradient steps, using only products with G."""

from dataclasses import replace
from math import sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.solvers.certificate import Monitor, Solution, certify_lasso
from csimaging.solvers.program import Program, inner, shrink

_CHECK_EVERY = 10
_STAGE_RATIO, _STAGE_TOL = 0.05, 0.01


def next_stage(program: Program, gram_x: Array) -> Program:
    """The program at a level within reach of x. Aiming straight at a far lower one fills the support with junk."""
    reach = _STAGE_RATIO * float(np.abs(program.correlation - gram_x).max())
    return replace(program, level=max(program.level, reach))


def fista(
    program: Program, *, tol: float, max_iter: int, start: Array | None = None, monitor: Monitor | None = None
) -> Solution:
    """min ½‖y − Zx‖² + level · ‖x‖₁, for level > 0.

    The step follows the curvature met on the way, which near a sparse point is far below ‖G‖. Momentum is dropped
    whenever it points uphill.
    """
    x = np.zeros_like(program.correlation) if start is None else start
    gram_x = program.gram(x)
    ahead, gram_ahead = x, gram_x
    curvature = momentum = 1.0
    stage = next_stage(program, gram_x)
    for iteration in range(max_iter):
        if iteration % _CHECK_EVERY == 0:
            solution = certify_lasso(program, x, gram_x, iteration)
            if not solution.error > tol:
                return solution
            if monitor:
                monitor(solution.error)
            if stage.level > program.level and certify_lasso(stage, x, gram_x, iteration).error < _STAGE_TOL:
                stage = next_stage(program, gram_x)
            curvature = max(0.9 * curvature, 1.0)
        new = shrink(ahead + (program.correlation - gram_ahead) / curvature, stage.level / curvature)
        gram_new = program.gram(new)
        step = new - ahead
        # G has a unit diagonal, so a curvature above its size can only be rounding error.
        if inner(step, gram_new - gram_ahead) > curvature * inner(step, step) and curvature < x.size:
            curvature *= 1.5
            continue
        change = new - x
        if inner(step, change) < 0:
            momentum = 1.0
        previous, momentum = momentum, (1 + sqrt(1 + 4 * momentum**2)) / 2
        push = (previous - 1) / momentum
        ahead, gram_ahead = new + push * change, gram_new + push * (gram_new - gram_x)
        x, gram_x = new, gram_new
    return certify_lasso(program, x, gram_x, max_iter)
