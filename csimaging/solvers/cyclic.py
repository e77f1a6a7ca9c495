"""Linearised ADMM whose steps swing between soft and stiff, for an N that is no convolution.

No one pair of steps suits both halves of the certificate. Stiff steps make x feasible within a few dozen iterations,
but leave the dual equation far from met, and soft steps do the reverse. The two halves need not come from the same
iteration, so the best of each is kept.
"""

from collections.abc import Callable, Iterator
from itertools import count
from math import inf

import numpy as np

from csimaging._typing import Array
from csimaging.solvers.admm import RELAXATION, Admm, Iterate
from csimaging.solvers.analysis_certificate import DualRepair
from csimaging.solvers.analysis_program import AnalysisProgram
from csimaging.solvers.certificate import Monitor, Solution
from csimaging.solvers.krylov import top_eigenvalue
from csimaging.solvers.program import inner

# ρ times the typical modulus of Hx, and μ over ρ. They hold for one stage of iterations.
Steps = tuple[float, float]
_STAGE = 10
_RISING = ((0.12, 1.4), (0.27, 3.2), (0.27, 3.2), (0.27, 3.2), (0.6, 7.0))
# Most of a series is not measured, and only soft steps move that part.
_OPENING, _SERIES_OPENING = ((0.12, 1.4),), ((0.12, 1.4), (0.12, 1.4), (0.06, 0.5), (0.06, 0.5), (0.12, 1.4))
_STIFF = ((0.6, 7.0), (1.3, 16.0), (1.3, 16.0), *[(1.3, 40.0)] * 3, (1.3, 100.0))
_FALLING = ((0.5, 2.0), (0.25, 0.6), (0.12, 0.3), (0.08, 0.2))
# The soft stages of the first swing, and how many more each further swing has.
_SOFT_STAGES, _MORE_SOFT = 14, 6
# The shares of the tolerance that the margin inside the bounds may cost, and that the polished dual bound aims for.
_MARGIN_COST, _MOST_MARGIN, _AIM = 0.15, 0.1, 0.95
_PATIENCE = 3
# With the dual first: its steps, the first stage that is judged, and the share of the tolerance that it may take. Then
# μ grows by this factor each stage, so many times at most.
_DUAL_STEPS, _FIRST_JUDGED, _DUAL_SHARE = (0.6, 0.2), 4, 0.6
_STIFFENING, _STIFFEST = 2.5, 9
_USUAL_SIDE = 72
_MOST_SHARE = 8.0


class CyclicAdmm(Admm):
    """For a program with bounds, at a loose tolerance."""

    def __init__(self, program: AnalysisProgram, start: Array | Iterate) -> None:
        self._shares = _step_shares(program)
        super().__init__(program, start)
        self.iterate.u = np.ascontiguousarray(self.iterate.u)
        self._repair, self._stages = DualRepair(program), self._swings()
        self._bound, self._dual = 0.0, np.zeros_like(self.iterate.u)
        self._x, self._objective, self._violation, self._is_feasible = self.iterate.x, inf, inf, False

    def solve(self, tol: float, max_iter: int, monitor: Monitor | None = None) -> Solution:
        while True:
            if self._bound <= 0 and self.iterations % (10 * _STAGE) == 0 and (flat := self._free_point(tol)):
                return Solution(flat[0], self._dual, 0.0, flat[1], self.iterations)
            steps, judge = next(self._stages)
            self._use(steps, tol)
            mean = self._mean_image(min(_STAGE, max_iter - self.iterations))
            if is_last := self.iterations >= max_iter:
                self._judge_image(mean, tol)
                judge = self._judge_dual
            if judge:
                judge(mean, tol)
            gap = abs(1 - self._bound / self._objective) if self._objective else float(self._bound > 0)
            found = Solution(self._x, self._dual, gap, self._violation, self.iterations)
            if monitor and judge:
                monitor(found.error)
            if is_last or not found.error > tol:
                return found

    def _swings(self) -> Iterator[tuple[Steps, Callable[[Array, float], None] | None]]:
        """The steps of each stage, and which half of the certificate to judge after it."""
        yield from ((steps, None) for steps in (_SERIES_OPENING if self.program.is_series else _OPENING))
        for soft in count(_SOFT_STAGES, _MORE_SOFT):
            yield from ((steps, None) for steps in _RISING)
            for done in count():
                yield _STIFF[min(done, len(_STIFF) - 1)], self._judge_image
                if self._is_feasible:
                    break
            for done in range(soft):
                yield _FALLING[min(done, len(_FALLING) - 1)], self._judge_dual if done % 2 or done == 2 else None

    def _mean_image(self, steps: int) -> Array:
        """Take this many steps, and return the mean of their images, as stiff steps circle the bounds."""
        total = np.zeros_like(self.iterate.x)
        for _ in range(steps):
            self._step()
            total += self.iterate.x
        self.iterations += steps
        total /= steps
        return np.maximum(total, 0) if self.program.nonnegative else total

    def _use(self, steps: Steps, tol: float) -> None:
        program, penalty = self.program, self.program.penalty
        size = (self._objective if self._violation <= tol else penalty.value(self.iterate.x)) or penalty.weight_energy
        price = inner(program.bounds, np.abs(self.iterate.u)) / size
        self._margin = min(_MARGIN_COST * tol / price, _MOST_MARGIN) if price else 0.0
        self._rho = steps[0] * penalty.weight_energy / size
        curvature = self._rho * float(penalty.gram.mean())
        self._sign_step = curvature / 2 if program.nonnegative else 0.0
        self._set_metric(steps[1] * curvature)

    def _set_metric(self, mu: float) -> None:
        super()._set_metric(mu)
        self._mu = mu * self._shares
        self._thresholds = self._thresholds * self._shares

    def _step_constraint(self) -> Array:
        program, state = self.program, self.iterate
        if state.u.dtype != np.complex64:
            return super()._step_constraint()
        from csimaging._kernels.constraint import step_bounds

        ahead = np.ascontiguousarray(program.basis.adjoint(program.equations.apply(state.relaxed)))
        fitted, wanted, u = (each.ravel().view(np.float32) for each in (ahead, program.slope_at_zero, state.u))
        step_bounds(fitted, wanted, u, self._mu.ravel(), self._thresholds.ravel(), np.float32(RELAXATION))
        return program.equations.apply(program.basis.forward(ahead))

    def _judge_image(self, x: Array, tol: float) -> None:
        program = self.program
        objective, violation = program.penalty.value(x), program.violation(program.slope(x))
        self._is_feasible = violation <= tol
        if not (max(violation, tol), objective) >= (max(self._violation, tol), self._objective):
            self._x, self._objective, self._violation = x, objective, violation

    def _judge_dual(self, _: Array, tol: float) -> None:
        wanted, aim = (1 - tol) * self._objective, (1 - _AIM * tol) * self._objective
        bound, dual = self._dual_bound(self._repair, wanted, aim, _PATIENCE)
        if bound > self._bound:
            self._bound, self._dual = bound, dual


class DualFirstAdmm(CyclicAdmm):
    """The same for an N with many weak directions, as of views. Stiff steps would set the dual back each time."""

    def _swings(self) -> Iterator[tuple[Steps, Callable[[Array, float], None] | None]]:
        # In a wider picture the dual has further to spread, which takes softer steps.
        softening = min(_USUAL_SIDE / max(self.iterate.x.shape), 1.0)
        rho, ratio = _DUAL_STEPS[0] * softening**0.5, _DUAL_STEPS[1] * softening
        for swing in count(1):
            self._is_bound_near = False
            for done in count(1):
                yield (rho, ratio), self._judge_early_dual if done >= _FIRST_JUDGED and done % 2 == 0 else None
                if self._is_bound_near:
                    break
            # If the last feasible image was too far from the optimum, this one gets more time.
            for done in count(1):
                growth = _STIFFENING ** min(done / swing, _STIFFEST)
                yield (min(rho * growth**0.25, _DUAL_STEPS[0]), ratio * growth), self._judge_image
                if self._is_feasible:
                    break
            # A sudden change to soft steps would throw the image far out.
            yield from (((rho, ratio * growth**share), None) for share in (0.8, 0.6, 0.4, 0.2))

    def _judge_early_dual(self, x: Array, tol: float) -> None:
        """Until some image is feasible, the norm of this one stands for the optimum."""
        is_known = self._violation <= tol
        objective = self._objective if is_known else self.program.penalty.value(x)
        wanted = (1 - (1 if is_known else _DUAL_SHARE) * tol) * objective
        bound, dual = self._dual_bound(self._repair, wanted, wanted + 0.1 * tol * objective, _PATIENCE)
        if bound > self._bound:
            self._bound, self._dual = bound, dual
        # A dual that is near this image's norm has done what it can, if it is the feasible image that lags.
        self._is_bound_near = self._bound >= min(wanted, (1 - _DUAL_SHARE * tol) * self.program.penalty.value(x))


def _step_shares(program: AnalysisProgram) -> Array:
    """Factors M on each constraint's step, with NΨMΨᴴN ≤ I. A tight bound is that of a weak column, which has room."""
    equations, basis, bounds = program.equations, program.basis, program.bounds
    shares = bounds.max() / np.maximum(bounds, bounds.max() / _MOST_SHARE)
    probe = np.random.default_rng(0).standard_normal(bounds.shape).astype(equations.rhs.dtype)
    top = top_eigenvalue(lambda x: equations.apply(basis.forward(shares * basis.adjoint(equations.apply(x)))), probe, 7)
    return shares / min(top, float(shares.max()))
