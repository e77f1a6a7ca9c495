"""A lower bound on the analysis program's optimum, from dual variables that are only nearly feasible."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from csimaging._typing import Array
from csimaging.operators.convolution import pseudo_inverse
from csimaging.solvers.analysis_program import AnalysisProgram
from csimaging.solvers.program import inner

_RELAXATION = 1.7


class DualRepair:
    """Turns estimates of u and p into a feasible pair, whose objective is then a proven bound."""

    def __init__(self, program: AnalysisProgram) -> None:
        self.program = program
        gram = program.penalty.gram
        self._is_orthonormal = program.has_orthonormal_prior
        self._ignores_constants = gram.flat[0] == 0
        self._inverse_gram = program.equations.spectra.gains(pseudo_inverse(gram))

    def bounds(
        self, u: Array, p: Array, sign_dual: Array | float, absorb: Array, wanted: float, rounds: int
    ) -> Iterator[tuple[float, Array]]:
        """Bounds, each with its u: one at once, and another after every further ``rounds`` of work on p.

        What the dual equation misses goes first into u, through the Fourier gains ``absorb``, as that costs little. The
        rest goes into p, exactly, and the pair is scaled until p is within its weights. One stray pixel would set that
        scale, so the rounds spread the excess, by Douglas-Rachford steps towards a p that proves ``wanted``. They need
        no product with N. p must start within its weights, and is overwritten.
        """
        penalty = self.program.penalty
        pull = penalty.dual_step(u, p, 0.0, 0.0)
        u, target, value = self._settled(u, pull + sign_dual, absorb)
        target -= sign_dual
        if not value > 0:
            return
        yield self._scaled(u, value, self._lift(target - pull), p)
        if self._is_orthonormal:
            return  # Only one p meets the equation.
        share = min(wanted / value, 1.0)
        u, target, value = share * u, share * target, share * value
        correction = self._lift(target - pull)
        while True:
            for _ in range(rounds):
                correction += _RELAXATION * self._lift(target - penalty.dual_step(correction, p, 1.0, _RELAXATION))
            penalty.dual_step(correction, p, 1.0, 1.0)
            yield self._scaled(u, value, self._lift(target - penalty.dual_step(u, p, 0.0, 0.0)), p)

    def _settled(self, u: Array, pull: Array, absorb: Array) -> tuple[Array, Array, float]:
        """The adjusted u, NΨu, and the dual objective."""
        program, equations = self.program, self.program.equations
        image = program.basis.forward(u)
        image -= equations.apply(equations.spectra.filter(absorb, equations.apply(image) - pull))
        target = equations.apply(image)
        if self._ignores_constants:
            # Hᴴp sums to zero, so u alone must make up the sum.
            once, twice = self._constant_responses
            if seen := twice.sum().real:
                share = (target - pull).sum() / seen
                image -= share * once
                target -= share * twice
        u = program.basis.adjoint(image)
        return u, target, inner(image, equations.rhs) - inner(program.bounds, np.abs(u))

    def _lift(self, missing: Array) -> Array:
        return missing if self._is_orthonormal else self.program.equations.spectra.filter(self._inverse_gram, missing)

    def _scaled(self, u: Array, value: float, correction: Array, p: Array) -> tuple[float, Array]:
        excess = self.program.penalty.dual_norm(correction, p)
        return (value / excess, u / excess) if excess > 0 else (0.0, np.zeros_like(u))

    @cached_property
    def _constant_responses(self) -> tuple[Array, Array]:
        equations = self.program.equations
        return equations.constant_response, equations.apply(equations.constant_response)
