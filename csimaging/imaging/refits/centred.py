"""The Dantzig constraint on a finished picture, and the solve that brings the picture back inside it."""

from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.base import Context, Refit
from csimaging.imaging.selector import make_program
from csimaging.priors.catalogue import PRIORS
from csimaging.solvers.admm import Admm
from csimaging.solvers.analysis_program import AnalysisProgram

_PRIOR = PRIORS["wavelet"]
# The solve aims this far inside the constraint, and ends as soon as it meets it.
_MARGIN, _CHECK_EVERY = 0.9, 4


def constraint(problem: Problem, sigma: float) -> AnalysisProgram:
    """The program whose constraint the true picture meets half of the time: in wavelets, at the Monte Carlo λ."""
    return make_program(problem, _PRIOR, sigma and sigma * problem.lam(_PRIOR.basis(problem.grid), "monte-carlo"), 0.01)


def violation(problem: Problem, sigma: float, x: Array) -> float:
    """By how much a scaled image exceeds that constraint, as a share of its bound."""
    program = constraint(problem, sigma)
    return program.violation(program.slope(x.astype(program.equations.rhs.dtype)))


class CentredDantzig(Refit):
    """min ‖Ψᴴ(x′ − x)‖₁ under that constraint: the few wavelets that the data plainly show and x lacks."""

    name, steps = "dantzig", ("Dantzig solve centred on the picture",)

    def apply(self, context: Context, x: Array) -> Array:
        program = constraint(context.problem, context.sigma)
        equations = program.equations
        program = replace(
            program, equations=equations.with_rhs(equations.rhs - equations.apply(x.astype(equations.rhs.dtype)))
        )
        if not context.sigma or not program.violation(program.slope_at_zero):
            return x
        return x + _feasible_point(program, context.schedule(self.name, x).rounds)


def _feasible_point(program: AnalysisProgram, most: int) -> Array:
    """The first point of the solve that meets the constraint, or else that which comes nearest."""
    best = np.zeros_like(program.equations.rhs)
    least = program.violation(program.slope_at_zero)
    solver = Admm(replace(program, bounds=_MARGIN * program.bounds), best.copy())
    for _ in range(most // _CHECK_EVERY):
        x = solver.advance(_CHECK_EVERY)
        if (excess := program.violation(program.slope(x))) < least:
            best, least = x, excess
        if not least:
            break
    return best
