"""Over-relaxed ADMM for the Dantzig selector in analysis form.

It is written as a primal-dual iteration whose primal step is preconditioned by ρHᴴH + μN². Where N is diagonal in
Fourier space that step is exact. Elsewhere N² gives way to an upper bound that is, which is linearised ADMM.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf, sqrt
from typing import Any

import numpy as np

from csimaging._threads import side_by_side
from csimaging._typing import Array
from csimaging.operators.convolution import pseudo_inverse
from csimaging.solvers.analysis_certificate import DualRepair
from csimaging.solvers.analysis_program import AnalysisProgram
from csimaging.solvers.certificate import Monitor, Solution
from csimaging.solvers.program import inner, shrink

RELAXATION = 1.7
# Iterations between checks, for a general and a diagonal N.
_CHECK_EVERY = (20, 10)
# Each step is for a frame, and for an orthonormal prior, whose gap closes later under a frame's steps.
# ρ is this over the typical modulus of Hx.
_PRIOR_STEP = (0.6, 0.3)
# At first, μ is this over the typical bound where the step is exact, and this many times ρ where it is not.
_EXACT_STEP, _LINEARISED_STEP = (4.0, 6.0), (2.0, 4.0)
# In a series ρ is smaller by this factor, and μ / ρ by its root.
_SERIES_SOFTENING = 0.2
_MOST_BOOST = 256.0
# μ doubles once the gap is below this many times what the violation is worth.
_EAGER = 2.5
_SETTLED = 600
# Without bounds, the relative distance from the images that fit the data counts as this much violation.
_DISTANCE_SHARE = 0.1
# The iteration aims inside the bounds by a margin that spends this share of the tolerance on the gap.
_MARGIN_COST, _MOST_MARGIN = 0.4, 0.1
# The dual bound is polished in batches of this many rounds, towards a gap of this share of the tolerance.
_POLISH_ROUNDS, _AIM = 4, 0.8
# The most batches: for a general and a diagonal N, before and once x is feasible.
_PATIENCE = ((1, 8), (0, 3))


@dataclass(eq=False)
class Iterate:
    """The solver's variables: x before relaxation and after, and the duals of the norm, the bounds and x ≥ 0."""

    x: Array
    relaxed: Array
    p: Array
    u: Array
    sign_dual: Array


class Admm:
    """The iteration on one program. It starts from an image, or carries on from another solve's ``iterate``."""

    def __init__(self, program: AnalysisProgram, start: Array | Iterate) -> None:
        self.program, self._is_diagonal = program, self._has_exact_step(program)
        if not isinstance(start, Iterate):
            start = Iterate(start, start.copy(), program.penalty.new_dual(start), np.zeros_like(start), np.zeros(0))
        if program.nonnegative and not start.sign_dual.size:
            start.sign_dual = np.zeros_like(start.x)
        self.iterate, self.iterations = start, 0
        self._boost, self._margin, self._rho = 1.0, 0.0, 1.0
        self._set_steps()

    def advance(self, count: int) -> Array:
        """Take this many steps, and return the estimate of x."""
        for _ in range(count):
            self._step()
            self.iterations += 1
            if self.iterations in (10, 20):
                self._set_steps()
        return np.maximum(self.iterate.x, 0) if self.program.nonnegative else self.iterate.x

    def solve(self, tol: float, max_iter: int, monitor: Monitor | None = None) -> Solution:
        """Iterate until the gap and the violation are at most ``tol``, or for ``max_iter`` steps."""
        program, repair = self.program, DualRepair(self.program)
        bound, dual = 0.0, np.zeros_like(self.iterate.u)
        if (flat := self._free_point(tol)) is not None:
            return Solution(flat[0], dual, 0.0, flat[1], 0)
        while True:
            count = max(_CHECK_EVERY[self._is_diagonal], self.iterations // 25)
            advance = self._advance_to_mean if self.iterations > _SETTLED else self.advance
            x = advance(min(count, max_iter - self.iterations))
            objective, violation = program.penalty.value(x), program.violation(program.slope(x))
            if bound < (wanted := (1 - tol) * objective):
                patience = _PATIENCE[self._is_diagonal][violation <= tol]
                found_bound = self._dual_bound(repair, wanted, (1 - _AIM * tol) * objective, patience)
                bound, dual = max((bound, dual), found_bound, key=lambda pair: pair[0])
            if bound <= 0 and (flat := self._free_point(tol)) is not None:
                return Solution(flat[0], dual, 0.0, flat[1], self.iterations)
            gap = 1 - bound / objective if objective else float(bound > 0)
            if program.is_ill_conditioned and max(abs(gap), violation) <= tol:
                violation = max(violation, _DISTANCE_SHARE * program.distance(x))
            # The modulus matters: an infeasible point can lie below the bound.
            found = Solution(x, dual, abs(gap), violation, self.iterations)
            if monitor:
                monitor(found.error)
            if not found.error > tol or self.iterations >= max_iter:
                return found
            self._rebalance(gap, violation, inner(program.bounds, np.abs(self.iterate.u)) / (objective or 1), tol)

    def _advance_to_mean(self, count: int) -> Array:
        """Take this many steps and restart from their mean, as late iterates circle the solution."""
        totals = {name: np.zeros_like(value) for name, value in vars(self.iterate).items()}
        for _ in range(count):
            self.advance(1)
            for name, total in totals.items():
                total += getattr(self.iterate, name)
        for name, total in totals.items():
            np.divide(total, count, out=getattr(self.iterate, name))
        return self.advance(0)

    def _step(self) -> None:
        state = self.iterate
        push, pull = side_by_side(state.x.size, self._step_constraint, self._step_prior)
        pull -= push
        step = self._image_step(pull)
        state.x = state.relaxed - step
        step *= RELAXATION
        state.relaxed -= step

    def _has_exact_step(self, program: AnalysisProgram) -> bool:
        return program.equations.diagonal is not None

    def _image_step(self, pull: Array) -> Array:
        """The metric's inverse applied to a pull, which is overwritten."""
        spectra = self.program.equations.spectra
        pull = pull if self._is_diagonal else spectra.forward(pull)
        pull *= self._inverse_metric
        return spectra.inverse(pull)

    def _absorb(self, missing: Array) -> Array:
        """The change in Ψu that makes up most of what the dual equation misses."""
        equations = self.program.equations
        return equations.apply(equations.spectra.filter(self._common_mu * self._inverse_metric, missing))

    def _step_prior(self) -> Array:
        """Move p, and return its pull on x: as a spectrum where N is diagonal, which saves a transform."""
        program, state = self.program, self.iterate
        pull = program.penalty.dual_step(state.relaxed, state.p, self._rho, RELAXATION)
        if program.nonnegative:
            move = np.minimum(state.sign_dual + self._sign_step * state.relaxed, 0) - state.sign_dual
            pull += state.sign_dual + 2 * move
            state.sign_dual += RELAXATION * move
        return program.equations.spectra.forward(pull) if self._is_diagonal else pull

    def _step_constraint(self) -> Array:
        """Move u, and return its push on x in the same form."""
        equations, state = self.program.equations, self.iterate
        ahead = self._next_u()
        move = ahead - state.u
        ahead += move
        move *= RELAXATION
        state.u += move
        push = self.program.basis.forward(ahead)
        if not self._is_diagonal:
            return equations.apply(push)
        spectrum = equations.spectra.forward(push)
        spectrum *= equations.gains
        return spectrum

    def _next_u(self) -> Array:
        u = self.program.slope(self.iterate.relaxed)
        u *= self._mu
        u += self.iterate.u
        return shrink(u, self._thresholds)

    def _set_steps(self) -> None:
        program, penalty = self.program, self.program.penalty
        kind = penalty.is_orthonormal
        softening = _SERIES_SOFTENING if program.is_series and not self._is_diagonal else 1.0
        if self.iterations <= 20:
            size = penalty.value(self.iterate.x) or penalty.weight_energy
            self._rho = _PRIOR_STEP[kind] * softening * penalty.weight_energy / size
        self._sign_step = self._rho * float(penalty.gram.mean()) / 2 if program.nonnegative else 0.0
        mu = _LINEARISED_STEP[kind] * sqrt(softening) * self._rho * float(penalty.gram.mean())
        if self._is_diagonal:
            typical_pull = sqrt(penalty.weight_energy * penalty.gram.mean() / penalty.gram.size)
            typical_bound = sqrt(np.square(program.bounds, dtype=np.float64).mean())
            mu = _EXACT_STEP[kind] * typical_pull / max(typical_bound, typical_pull / (250 * mu))
        self._set_metric(mu * self._boost)

    def _set_metric(self, mu: float) -> None:
        program, penalty, equations = self.program, self.program.penalty, self.program.equations
        # A subclass may give each constraint a share of the common step.
        self._common_mu = mu
        self._mu: Any = mu
        metric = self._rho * penalty.gram + self._sign_step + self._mu * equations.envelope**2
        # A constant that neither term sees stays as it is.
        self._inverse_metric = equations.spectra.gains(pseudo_inverse(metric))
        self._thresholds = self._mu * (1 - self._margin) * program.bounds

    def _rebalance(self, gap: float, violation: float, price: float, tol: float) -> None:
        """Favour whichever of feasibility and optimality lags. A unit of violation is worth ``price`` in gap."""
        self._margin = min(_MARGIN_COST * tol / price, _MOST_MARGIN) if price else 0.0
        if self.iterations > _SETTLED:
            # Chasing the last digits: large swings would only undo the progress, so μ creeps towards a balance.
            lag = max(violation, tol / 4) * max(price, 0.25) / max(gap, tol / 4)
            self._boost = min(max(self._boost * min(max(lag, 0.5), 2) ** 0.25, 0.25), _MOST_BOOST)
        elif violation > tol and gap < max(tol, _EAGER * price * min(violation, 1)):
            self._boost = min(2 * self._boost, _MOST_BOOST)
        elif gap > tol and (violation <= tol or (self._boost > 1 and gap > 4 * _EAGER * price * violation)):
            self._boost = max(self._boost / 2, 0.25)
        self._set_steps()

    def _dual_bound(self, repair: DualRepair, wanted: float, aim: float, patience: int) -> tuple[float, Array]:
        """The best of up to ``patience`` polished bounds. Polishing ends once it has done enough or slows too much."""
        state = self.iterate
        p = state.p.copy()
        self.program.penalty.dual_step(state.relaxed, p, self._rho, 1.0)
        signs = np.minimum(state.sign_dual + self._sign_step * state.relaxed, 0) if self.program.nonnegative else 0.0
        best = 0.0, np.zeros_like(state.u)
        for done, found in enumerate(
            repair.bounds(state.x, self._next_u(), p, signs, self._absorb, aim, _POLISH_ROUNDS)
        ):
            gain, best = found[0] - best[0], found if found[0] > best[0] else best
            if best[0] >= wanted or done >= patience or gain * (patience - done) < wanted - best[0]:
                break
        return best

    def _free_point(self, tol: float) -> tuple[Array, float] | None:
        """A feasible image that costs nothing, and its violation, if a likely member of the prior's null space is one.

        No relative gap could show that such an image is optimal.
        """
        program = self.program
        candidates = list(self._likely_free)
        if program.penalty.has_null_space():
            candidates.append(self._judged(program.penalty.null_part(self.iterate.x)))
        return next((pair for pair in candidates if pair[1] <= (tol if program.bounds.any() else min(tol, 1e-5))), None)

    @cached_property
    def _likely_free(self) -> list[tuple[Array, float]]:
        """Zero, and least squares within the null space."""
        program = self.program
        found = [(np.zeros_like(self.iterate.x), program.violation(program.slope_at_zero))]
        if program.penalty.has_null_space():
            found.append(self._judged(program.solve_in_null_space(program.equations.rhs)))
        return found

    def _judged(self, x: Array) -> tuple[Array, float]:
        program = self.program
        slope = program.slope_at_zero - program.basis.adjoint(program.equations.apply_if_flat(x))
        return x, inf if program.nonnegative and x.min() < 0 else program.violation(slope)
