"""ADMM for an ill-conditioned N, as of a blur or of tomography, where the plain iteration crawls."""

import numpy as np
from scipy import fft

from csimaging._typing import Array
from csimaging.operators.convolution import blurred, pseudo_inverse
from csimaging.solvers.admm import Admm, Iterate
from csimaging.solvers.analysis_program import AnalysisProgram
from csimaging.solvers.krylov import conjugate_gradients

_PROBES, _SMOOTHING = 8, 1.5
_INNER_STEPS, _INNER_TOL = 10, 0.1
# The constraint's mean curvature, over that which the plain iteration gives to N's strongest direction.
_STRENGTH = 5.0
# At a solution the constraint's push equals the prior's pull. Duals that push this many times too hard are dropped.
_WOUND_UP = 3.0


class PreconditionedAdmm(Admm):
    """Each constraint gets a step inverse to its squared bound, and conjugate gradients solve the image step.

    With those steps M, the metric is ρHᴴH + NΨMΨᴴN. A convolution with its mean Fourier response preconditions it.
    """

    def __init__(self, program: AnalysisProgram, start: Array | Iterate) -> None:
        equations, bounds, rng = program.equations, program.bounds, np.random.default_rng(0)
        squares = np.square(bounds / (bounds.max() or 1)) + (not bounds.any())
        self._shares = np.clip(squares.mean() * pseudo_inverse(squares, 1e-12), 1e-4, 1e6)
        power = np.zeros(bounds.shape)
        for _ in range(_PROBES):
            probe = (np.sqrt(self._shares) * rng.standard_normal(bounds.shape)).astype(equations.rhs.dtype)
            power += np.abs(fft.fftn(equations.apply(program.basis.forward(probe)), norm="ortho")) ** 2 / _PROBES
        self._response = np.maximum(blurred(power, _SMOOTHING), 1e-6 * power.max())
        if isinstance(start, Iterate) and _is_wound_up(program, start):
            start = start.x
        super().__init__(program, start)

    def _has_exact_step(self, program: AnalysisProgram) -> bool:
        return False

    def _set_metric(self, mu: float) -> None:
        program, spectra = self.program, self.program.equations.spectra
        mu *= _STRENGTH / float(self._response.mean())
        self._mu = mu * self._shares
        self._thresholds = self._mu * (1 - self._margin) * program.bounds
        prior = self._rho * program.penalty.gram + self._sign_step
        self._prior_metric = spectra.gains(prior)
        self._inverse_metric = spectra.gains(pseudo_inverse(prior + mu * self._response))

    def _image_step(self, pull: Array) -> Array:
        equations, spectra = self.program.equations, self.program.equations.spectra
        return conjugate_gradients(
            lambda x: spectra.filter(self._prior_metric, x) + equations.apply(self._dual_move(x)),
            pull,
            steps=_INNER_STEPS,
            tol=_INNER_TOL,
            precondition=lambda residual: spectra.filter(self._inverse_metric, residual),
        )

    def _absorb(self, missing: Array) -> Array:
        return self._dual_move(self._image_step(missing))

    def _dual_move(self, x: Array) -> Array:
        """ΨMΨᴴNx."""
        basis = self.program.basis
        return basis.forward(self._mu * basis.adjoint(self.program.equations.apply(x)))


def _is_wound_up(program: AnalysisProgram, state: Iterate) -> bool:
    """Whether u pushes far harder than the prior can pull, as it does after a long chase of a violated bound.

    Only the stiff steps that built up such a u can hold it. Under fresh ones it throws x far out, and ρ, which is set
    from x, then gives way too.
    """
    push = program.equations.apply(program.basis.forward(state.u))
    if program.nonnegative and state.sign_dual.size:
        push = push - state.sign_dual
    return bool(np.linalg.norm(push) > _WOUND_UP * np.sqrt(program.penalty.weight_energy * program.penalty.gram.max()))
