"""The Dantzig selector by restarted, reflected Halpern PDHG, using only products with G."""

from math import inf, sqrt

import numpy as np

from csimaging.solvers.certificate import Monitor, Solution, certify_dantzig
from csimaging.solvers.program import Program, inner, shrink

_CHECK_EVERY = 10
_POWER_STEPS = 20
# Restart when the fixed-point residual has fallen to the first share of its value at the anchor, when it is under
# the second and rising, or when the run since the anchor is the third share of all iterations.
_SUFFICIENT, _NECESSARY, _LONGEST_RUN = 0.2, 0.8, 0.36


def pdhg(
    program: Program, *, tol: float, max_iter: int, start: Solution | None = None, monitor: Monitor | None = None
) -> Solution:
    """min Σ w_i |x_i| s.t. ‖c − Gx‖∞ ≤ level, as the saddle point of Σ w_i |x_i| + Re⟨u, c − Gx⟩ − level · ‖u‖₁."""
    c, weights, level = program.correlation, program.weights, program.level
    # The rows are x, u, Gx and Gu. Carrying the products along makes the certificate free.
    state = np.zeros((4, c.size), c.dtype)
    if start is not None:
        state[:] = start.x, start.dual, program.gram(start.x), program.gram(start.dual)
    anchor, new = state.copy(), np.empty_like(state)
    step = 0.95 / _gram_norm(program)
    # From a Lasso or a neighbouring solution, x has about one level to travel and u about 1, however faint the noise.
    balance = 1 / max(level, 1e-12) if start is not None and level else 1.0
    run, first, last = 0, inf, inf
    for iteration in range(1, max_iter + 1):
        primal_step, dual_step = step / balance, step * balance
        new[0] = shrink(state[0] + primal_step * state[3], primal_step * weights)
        new[2] = program.gram(new[0])
        new[1] = shrink(state[1] + dual_step * (c - 2 * new[2] + state[2]), dual_step * level)
        new[3] = program.gram(new[1])
        if run % _CHECK_EVERY == 0 or iteration == max_iter:
            solution = certify_dantzig(program, new[0].copy(), new[2], new[1], new[3], iteration)
            if not solution.error > tol:
                break
            if monitor:
                monitor(solution.error)
            dx, du, gram_dx = new[:3] - state[:3]
            squared = inner(dx, dx) / primal_step + inner(du, du) / dual_step + 2 * inner(du, gram_dx)
            residual = sqrt(max(squared, 0))
            if run == 0:
                first = residual
            elif (
                residual <= _SUFFICIENT * first
                or last < residual <= _NECESSARY * first
                or run >= _LONGEST_RUN * iteration
            ):
                primal_move, dual_move = np.linalg.norm(new[:2] - anchor[:2], axis=1)
                balance = _rebalanced(balance, primal_move, dual_move)
                state[:] = anchor[:] = new
                run = 0
                continue
            last = residual
        run += 1
        # state ← (run · (2 new − state) + anchor) / (run + 1), in place
        state -= new
        np.subtract(new, state, out=state)
        state -= anchor
        state *= run / (run + 1)
        state += anchor
    return solution


def _rebalanced(balance: float, primal_move: float, dual_move: float) -> float:
    """Move the ratio of the two step sizes halfway, in logarithm, to the ratio of the distances travelled."""
    if primal_move == dual_move == 0:
        return balance
    wanted = dual_move / primal_move if primal_move else inf
    return float(np.clip(sqrt(balance * np.clip(wanted, balance / 100, balance * 100)), 1e-12, 1e12))


def _gram_norm(program: Program) -> float:
    """‖G‖₂ from below, by power iteration until it settles."""
    vector = np.random.default_rng(0).standard_normal(program.correlation.size).astype(program.correlation.dtype)
    vector /= np.linalg.norm(vector)
    norm = 0.0
    for step in range(10 * _POWER_STEPS):
        vector = program.gram(vector)
        previous, norm = norm, float(np.linalg.norm(vector))
        if norm == 0 or (step >= _POWER_STEPS and norm < previous * (1 + 2e-4)):
            break
        vector /= norm
    return norm or 1.0
