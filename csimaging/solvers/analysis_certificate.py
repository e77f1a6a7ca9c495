"""A lower bound on the analysis program's optimum, from dual variables that are only nearly feasible."""

from collections.abc import Iterator

import numpy as np

from csimaging._typing import Array
from csimaging.solvers.analysis_program import AnalysisProgram
from csimaging.solvers.krylov import Apply
from csimaging.solvers.program import inner

_RELAXATION = 1.7


class DualRepair:
    """Turns estimates of u and p into a feasible pair, whose objective is then a proven bound."""

    def __init__(self, program: AnalysisProgram) -> None:
        self.program = program

    def bounds(
        self, x: Array, u: Array, p: Array, sign_dual: Array | float, absorb: Apply, wanted: float, rounds: int
    ) -> Iterator[tuple[float, Array]]:
        """Bounds, each with its u: one at once, and another after every further ``rounds`` of work on p.

        What the dual equation misses goes first into u, through the map ``absorb``, as that costs little. The
        rest goes into p, exactly, and the pair is scaled until p is within its weights. One stray pixel would set that
        scale, so the rounds spread the excess, by Douglas-Rachford steps towards a p that proves ``wanted``. They need
        no product with N. p must start within its weights, and is overwritten.
        """
        penalty = self.program.penalty
        pull = penalty.dual_step(u, p, 0.0, 0.0)
        u, target, value = self._settled(x, u, pull + sign_dual, absorb)
        target -= sign_dual
        if not value > 0:
            return
        yield self._scaled(u, value, penalty.solve_gram(target - pull), p)
        if penalty.is_orthonormal:
            return  # Only one p meets the equation.
        share = min(wanted / value, 1.0)
        u, target, value = share * u, share * target, share * value
        correction = penalty.solve_gram(target - pull)
        while True:
            for _ in range(rounds):
                correction += _RELAXATION * penalty.solve_gram(
                    target - penalty.dual_step(correction, p, 1.0, _RELAXATION)
                )
            penalty.dual_step(correction, p, 1.0, 1.0)
            yield self._scaled(u, value, penalty.solve_gram(target - penalty.dual_step(u, p, 0.0, 0.0)), p)

    def _settled(self, x: Array, u: Array, pull: Array, absorb: Apply) -> tuple[Array, Array, float]:
        """The adjusted u, NΨu, and the dual objective."""
        program, equations = self.program, self.program.equations
        image = program.basis.forward(u)
        image -= absorb(equations.apply(image) - pull)
        target = equations.apply(image)
        doubt = 0.0
        if program.penalty.has_null_space():
            # Hᴴp has no part in the null space, so u alone must make up that of the equation.
            correction = program.solve_in_null_space(target - pull)
            image -= correction
            target -= equations.apply_if_flat(correction)
            # Whatever is left would shift the bound by its product with the minimiser, for which x stands in.
            doubt = abs(inner(program.penalty.null_part(target - pull), x))
        u = program.basis.adjoint(image)
        return u, target, inner(image, equations.rhs) - inner(program.bounds, np.abs(u)) - doubt

    def _scaled(self, u: Array, value: float, correction: Array, p: Array) -> tuple[float, Array]:
        excess = self.program.penalty.dual_norm(correction, p)
        return (value / excess, u / excess) if excess > 0 else (0.0, np.zeros_like(u))
