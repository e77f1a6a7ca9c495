"""The real Dantzig selector on a working set, by the parametric self-dual simplex method.

Any basis is optimal for some nearby data. The method moves the data from there, at θ = 1, to the wanted ones, at θ = 0,
and pivots wherever the basis stops being optimal. So new rows, new columns and a new level all start warm.
"""

import numpy as np

from csimaging._kernels.pivoting import BROKEN, PAUSED, pivot
from csimaging._typing import Array
from csimaging.solvers.program import Program

# The inverse is rebuilt after this many pivots, and the method gives up after this many for each member.
_REFRESH, _MOST_PIVOTS = 500, 30
# The infeasibility that is put down to rounding: a share of the bound, but at least the second figure.
_SLACK, _LEAST_SLACK = 1e-11, 2e-14
# At level zero every row is tight, so a start is made at least this high.
_LEAST_START = 1e-6
# Below this θ, a ray that nothing blocks comes from rounding in rows that depend on the tight ones.
_NEAR_END = 1e-9


def solve_from(program: Program, gram: Array, signs: Array, start_level: float) -> tuple[Array, Array, Array] | None:
    """x, the dual vector and the optimal basis, or None if the method breaks down.

    A basis is two rows of signs, those of x and of minus the dual vector, with equally many non-zeros. The one given
    should be nearly optimal at ``start_level``.
    """
    with np.errstate(all="ignore"):
        try:
            return _Homotopy(program, gram, signs, max(start_level, _LEAST_START)).follow()
        except np.linalg.LinAlgError:
            return None


class _Homotopy:
    """The state that `pivot` works on, in its layout."""

    def __init__(self, program: Program, gram: Array, signs: Array, start_level: float) -> None:
        m = len(gram)
        self._gram, self._signs, self._level = np.ascontiguousarray(gram), np.array(signs, order="C"), program.level
        self._size = int(np.count_nonzero(signs[0]))
        self._active, self._inverse = np.zeros((2, m), np.int64), np.empty((m, m))
        self._active[:, : self._size] = np.nonzero(signs)[1].reshape(2, -1)
        self._data, self._bounds, self._values, self._residuals = np.zeros((4, 2, 2, m))
        self._data[0, 0], self._bounds[1, 0] = program.correlation, program.weights
        self._bounds[0] = [[program.level], [start_level - program.level]]
        self._slack = np.maximum(_SLACK * self._bounds[:, 0].min(axis=1), _LEAST_SLACK)
        self._invert()
        self._evaluate()
        self._perturb()

    def follow(self) -> tuple[Array, Array, Array] | None:
        theta = 1.0
        state = self._inverse, self._active, self._signs, self._values, self._residuals, self._bounds, self._slack
        for _ in range(2 + _MOST_PIVOTS * len(self._gram) // _REFRESH):
            status, self._size, theta = pivot(self._gram, *state, self._size, theta, _REFRESH)
            if status == BROKEN and theta > _NEAR_END:
                return None
            if status == PAUSED:
                self._invert()
            self._evaluate()
            if not np.isfinite(self._values).all():
                return None
            if status != PAUSED:
                x, dual = self._values[0, 0], -self._values[1, 0]
                # A degenerate vertex has active variables that are zero but for rounding.
                x[np.abs(x) < min(1e-11, 1e-9 * (self._level or 1)) * np.abs(x).max()] = 0
                return x, dual, self._signs
        return None

    def _invert(self) -> None:
        columns, rows = self._active[:, : self._size]
        self._inverse[: self._size, : self._size] = np.linalg.inv(self._gram[np.ix_(rows, columns)])

    def _evaluate(self) -> None:
        """Compute the values and residuals afresh from the basis, with one step of iterative refinement."""
        inverse = self._inverse[: self._size, : self._size]
        for side, solver in enumerate((inverse.T, inverse)):
            free, tight = self._active[side, : self._size], self._active[1 - side, : self._size]
            target = (2 * side - 1) * self._signs[1 - side, tight] * self._bounds[side][:, tight]
            rows, values, residuals = self._gram[free], np.zeros(target.shape), self._data[side]
            for _ in range(2):
                values += (residuals[:, tight] - target) @ solver
                residuals = self._data[side] - values @ rows
            self._values[side], self._residuals[side] = 0, residuals
            self._values[side][:, free] = values

    def _perturb(self) -> None:
        """Give the data the slopes that make the basis strictly feasible on both sides at θ = 1."""
        # Unequal shares keep two events from falling on one θ.
        shares = np.random.default_rng(0).uniform(0.5, 1, self._signs.shape)
        for side, (signs, share) in enumerate(zip(self._signs, shares, strict=True)):
            values, residuals, bounds = (
                part[side].sum(axis=0) for part in (self._values, self._residuals, self._bounds)
            )
            typical = np.abs(values).sum() / max(self._size, 1)
            wrong = (signs != 0) & (signs * values <= self._slack[side])
            lift = np.where(wrong, signs * share * np.maximum(np.abs(values), 1e-3 * typical) - values, 0)
            outside = (self._signs[1 - side] == 0) & (np.abs(residuals) >= bounds - self._slack[side])
            shift = np.where(outside, np.sign(residuals) * bounds * share - residuals, 0)
            self._values[side, 1] += lift
            self._residuals[side, 1] += shift
            self._data[side, 1] = shift + lift[wrong] @ self._gram[wrong]
