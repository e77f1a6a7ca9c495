"""Whether the columns' units, and not the data, chose a fit. The plain ‖β‖₁ favours columns of a large norm."""

from functools import cached_property

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap
from csimaging.solvers.dispatch import PathSolver
from csimaging.solvers.program import Design

# Norms within this factor of each other hardly change a fit.
_EVEN_NORMS = 3
# A spoilt fit has twice the columns of that on unit columns and this many more, and an ℓ1 norm larger by this factor.
_SPARE_COLUMNS, _EXCESS = 3, 1.05
_TOL, _STEPS = 1e-3, 2000


class UnitsCheck:
    """Compares solutions of the Dantzig selector with those of the same program on unit columns."""

    def __init__(self, design: Design) -> None:
        self._design = design
        live = design.norms[design.norms > 0]
        self._spread = live.max() / live.min() if live.size else 1.0

    def doubt(self, x: Array, bound: float) -> str | None:
        """What is wrong, if anything, with the scaled solution x for λσ = bound."""
        if self._spread <= _EVEN_NORMS or (count := _count(x)) <= _SPARE_COLUMNS:
            return None
        even = self._solver.design.coefficients(self._solver.solve(bound / self._design.scale)[0].x)
        if count <= 2 * _count(even) + _SPARE_COLUMNS or np.abs(x).sum() <= _EXCESS * np.abs(even).sum():
            return None
        return (
            f"the norms of the columns differ by a factor of {self._spread:,.0f}, and the l1 norm favours the large "
            f"ones: {count:,} columns are selected where {_count(even):,} would do; divide each column by its norm"
        )

    @cached_property
    def _solver(self) -> PathSolver:
        design = self._design
        even = Design(_UnitColumns(design), design.y, (design.norms > 0).astype(np.float64))
        return PathSolver(even, lasso=False, tol=_TOL, max_iter=_STEPS)


class _UnitColumns(LinearMap):
    def __init__(self, design: Design) -> None:
        super().__init__(design.norms.shape, design.y.shape, design.X.dtype)
        self._design, self.is_stored = design, design.X.is_stored

    def forward(self, x: Array) -> Array:
        return self._design.forward(x)

    def adjoint(self, y: Array) -> Array:
        return self._design.adjoint(y)

    def adjoint_rows(self, rows: Array) -> Array:
        return self._design.adjoint_rows(rows)

    def columns(self, index: Array) -> Array:
        return self._design.columns(index)


def _count(x: Array) -> int:
    """The entries that a solve to ``_TOL`` can tell from zero."""
    return int(np.count_nonzero(np.abs(x) > _TOL * np.abs(x).max()))
