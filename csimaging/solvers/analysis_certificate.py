"""A lower bound on the analysis program's optimum, from dual variables that are only nearly feasible."""

from functools import cached_property

import numpy as np

from csimaging._typing import Array
from csimaging.operators.convolution import pseudo_inverse
from csimaging.solvers.analysis_program import AnalysisProgram
from csimaging.solvers.program import inner


class DualRepair:
    """Turns estimates of u and p into a feasible pair, whose objective is then a proven bound."""

    def __init__(self, program: AnalysisProgram) -> None:
        self.program = program
        gram = program.penalty.gram
        self._ignores_constants = gram.flat[0] == 0
        self._inverse_gram = program.equations.spectra.gains(pseudo_inverse(gram))

    def bound(self, u: Array, p: Array, pull: Array, absorb: Array) -> tuple[float, Array]:
        """The bound and its u. ``pull`` is the side of the dual equation that holds p.

        What the equation misses goes first into u, through the Fourier gains ``absorb``, as that costs little. The rest
        goes into p, exactly, and the pair is scaled until p is within its weights.
        """
        program, equations = self.program, self.program.equations
        image = program.basis.forward(u)
        image -= equations.apply(equations.spectra.filter(absorb, equations.apply(image) - pull))
        missing = equations.apply(image) - pull
        if self._ignores_constants:
            # Hᴴp sums to zero, so u alone must make up the sum.
            once, twice = self._constant_responses
            if seen := twice.sum().real:
                share = missing.sum() / seen
                image -= share * once
                missing -= share * twice
        excess = program.penalty.dual_norm(equations.spectra.filter(self._inverse_gram, missing), p)
        u = program.basis.adjoint(image)
        if not excess > 0:
            return 0.0, np.zeros_like(u)
        return (inner(image, equations.rhs) - inner(program.bounds, np.abs(u))) / excess, u / excess

    @cached_property
    def _constant_responses(self) -> tuple[Array, Array]:
        equations = self.program.equations
        once = equations.apply(np.ones_like(equations.rhs))
        return once, equations.apply(once)
