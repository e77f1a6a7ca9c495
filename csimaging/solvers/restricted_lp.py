"""The real Dantzig selector on a growing set of rows and columns, as a linear program in HiGHS.

It is slower than the parametric simplex method, but copes better with a nearly singular basis.
"""

import highspy
import numpy as np

from csimaging._typing import Array
from csimaging.solvers.program import Program

_OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "solver": "simplex",
    "presolve": "off",
    # The unit diagonal of G has scaled the matrix already.
    "simplex_scale_strategy": 0,
    # Devex pricing: exact steepest-edge weights cost a solve a row each time the set grows.
    "simplex_dual_edge_weight_strategy": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
# Below this level the simplex's own error counts as a violation, so the rows are tightened by a margin that covers it.
_FAINT_LEVEL, _MARGIN = 1e-5, 1e-11


class RestrictedLP:
    """min wᵀ(x⁺ + x⁻) s.t. c − level ≤ G(x⁺ − x⁻) ≤ c + level and x⁺, x⁻ ≥ 0, on the working set.

    Each index brings both its row and its column, so least squares on the set is always a feasible point.
    """

    def __init__(self, program: Program) -> None:
        self._index = np.empty(0, np.intp)
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._program = program
        # HiGHS has absolute tolerances. Counting in units of the level makes them relative, as the violation is.
        self._unit = max(program.level, 1e-4) if program.level else 1e-2
        self._rounding = min(1e-11, 1e-9 * (program.level or 1))

    def _row_bounds(self, index: Array) -> tuple[Array, Array]:
        level = self._program.level
        if level < _FAINT_LEVEL:
            level = max(level - _MARGIN, level / 2)
        centre = self._program.correlation[index]
        return (centre - level) / self._unit, (centre + level) / self._unit

    def extend(self, index: Array, gram: Array) -> None:
        """Take in the indices that have been appended to the working set. The simplex basis is kept."""
        old, new = len(self._index), index[len(self._index) :]
        count = 2 * len(new)
        costs = np.repeat(self._program.weights[new], 2)
        columns = _packed(_with_negatives(gram[:old, old:]).T)
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *columns)
        lower, upper = self._row_bounds(new)
        self._highs.addRows(len(new), lower, upper, *_packed(_with_negatives(gram[old:])))
        self._index = index

    def start_at(self, x: Array, row_signs: Array) -> None:
        """Start from the vertex with the support and signs of x, where c − Gx = row_signs · level on marked rows."""
        if np.count_nonzero(x) != np.count_nonzero(row_signs):
            return
        status = highspy.HighsBasisStatus
        basis = highspy.HighsBasis()
        basis.col_status = [status.kBasic if value > 0 else status.kLower for value in _with_negatives(x[None])[0]]
        basis.row_status = [status.kLower if s > 0 else status.kUpper if s < 0 else status.kBasic for s in row_signs]
        self._highs.setBasis(basis)

    def solve(self) -> tuple[Array, Array] | None:
        """The primal and dual solutions on the working set, or None if the simplex method breaks down."""
        for _ in range(2):
            self._highs.run()
            if self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                solution = self._highs.getSolution()
                parts = np.array(solution.col_value)
                x = parts[::2] - parts[1::2]
                # A degenerate vertex has basic variables that are zero but for rounding.
                x[np.abs(x) < self._rounding * np.abs(x).max()] = 0
                return x * self._unit, np.array(solution.row_dual)
            # The inherited basis may be nearly singular, so try once without it.
            self._highs.clearSolver()
        return None


def _with_negatives(block: Array) -> Array:
    """Each column followed by its negative."""
    return np.stack([block, -block], axis=2).reshape(block.shape[0], 2 * block.shape[1])


def _packed(block: Array) -> tuple[int, Array, Array, Array]:
    """The rows of a dense block as HiGHS takes them: entry count, starts, indices and values."""
    count, length = block.shape
    starts = np.arange(count, dtype=np.int32) * length
    return block.size, starts, np.tile(np.arange(length, dtype=np.int32), count), block.ravel()
