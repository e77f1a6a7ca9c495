"""The few columns that explain y best when σ is unknown: a Lasso path proposes, an information criterion chooses."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf, lgamma, log, sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.solvers.dispatch import PathSolver
from csimaging.solvers.program import Design, inner

_SMALL_COLUMNS, _SMALL_ENTRIES = 400, 2**20
_LEVEL_RATIO, _TOL, _MOST_STEPS = 0.5, 2e-2, 40
# A subset leaves at least this share of the rows free, and a Lasso with more columns than the second ends the path.
_FREE_SHARE, _FULLEST = 0.5, 0.9
# Conjugate gradients stop when a step removes less than this share of the residual's energy.
_LEAST_GAIN, _MOST_CG_STEPS = 1e-3, 500
_RIDGE = 1e-10


@dataclass(frozen=True, eq=False)
class Subset:
    """Least squares on some columns, in the design's scale."""

    support: Array
    x: Array
    residual: Array

    @property
    def noise(self) -> float:
        """The residual's level for each degree of freedom."""
        return sqrt(inner(self.residual, self.residual) / max(self.residual.size - len(self.support), 1))


def is_small(design: Design, columns: int) -> bool:
    """Whether this many columns are cheap to store and factorise."""
    return columns <= _SMALL_COLUMNS and columns * design.y.size <= _SMALL_ENTRIES


def best_subset(design: Design, complex_noise: bool, rounding: float) -> Subset:
    """The subset of least cost among those along a Lasso path, or the first whose noise is below ``rounding``."""
    n, cost = design.y.size, _Cost(design, complex_noise)
    best = Subset(np.empty(0, np.intp), np.zeros_like(design.correlation), design.y)
    small = is_small(design, n)
    path = PathSolver(design, lasso=True, tol=_TOL, max_iter=_MOST_STEPS, solver="auto" if small else "first-order")
    level = 1.0
    # Where it is cheap the path goes far below the noise, as the "noise" may yet prove to be a crowded signal.
    while best.noise > rounding and level > best.noise * (0.02 if small else 0.5):
        level *= _LEVEL_RATIO
        x = path.solve(level * design.scale)[0].x
        for subset in _proposals(design, x, level, cost):
            best = min(best, subset, key=lambda each: cost(len(each.support), max(each.noise, rounding)))
        if np.count_nonzero(x) > _FULLEST * n:
            break
    return best


def fit_subset(design: Design, support: Array, start: Array) -> Subset:
    """Least squares on these columns: directly if they are few, or else by conjugate gradients from ``start``."""
    x = np.zeros_like(start)
    if is_small(design, len(support)):
        columns = design.columns(support)
        x[support] = np.linalg.lstsq(columns, design.y, rcond=None)[0]
        return Subset(support, x, design.y - columns @ x[support])
    x[support] = start[support]
    residual, direction, previous = design.y - design.forward(x), np.zeros_like(x), inf
    for _ in range(_MOST_CG_STEPS):
        slope = design.adjoint(residual)[support]
        size = inner(slope, slope)
        if size <= 1e-28:
            break
        direction[support] = slope + size / previous * direction[support]
        image = design.forward(direction)
        step = size / inner(image, image)
        x[support] += step * direction[support]
        residual -= step * image
        previous = size
        if step * size < _LEAST_GAIN * inner(residual, residual):
            break
    return Subset(support, x, residual)


class _Cost:
    """An extended information criterion: the residual's log-likelihood, plus the price of naming k of p columns."""

    def __init__(self, design: Design, complex_noise: bool) -> None:
        self._n, self._p = design.y.size, int(np.count_nonzero(design.norms))
        self._parts, self._total = 1 + complex_noise, sqrt(inner(design.y, design.y) / self._n)

    def __call__(self, k: int, noise: float) -> float:
        n, p = self._n, self._p
        if k > (1 - _FREE_SHARE) * n:
            return inf
        naming = lgamma(p + 1) - lgamma(k + 1) - lgamma(p - k + 1)
        return self._parts * ((n - k) * log(noise / self._total) + k / 2) + naming


def _proposals(design: Design, x: Array, level: float, cost: _Cost) -> Iterator[Subset]:
    """Subsets of the support of a Lasso solution."""
    n, size = design.y.size, np.abs(x)
    support = np.argsort(-size)[: min(np.count_nonzero(x), int(_FULLEST * n))]
    if is_small(design, len(support)):
        yield fit_subset(design, _eliminate(design, support, cost), x)
        return
    # Without an inverse Gram matrix, columns are dropped by the size of their refitted coefficients.
    subset = fit_subset(design, support[: int((1 - _FREE_SHARE) * n)], x)
    yield subset
    kept = np.flatnonzero(np.abs(subset.x) > 2 * level)
    if 0 < len(kept) < len(subset.support):
        yield fit_subset(design, kept, subset.x)


def _eliminate(design: Design, support: Array, cost: _Cost) -> Array:
    """Drop the least useful column again and again, and return the cheapest set on the way."""
    columns = design.columns(support)
    inverse = np.linalg.inv(columns.conj().T @ columns + _RIDGE * np.eye(len(support)))
    x = inverse @ (columns.conj().T @ design.y)
    residual = design.y - columns @ x
    energy = max(inner(residual, residual), _RIDGE**2)
    kept = np.ones(len(support), bool)
    best, least = support[:0], 0.0
    for k in range(len(support), 0, -1):
        price = cost(k, sqrt(energy / (design.y.size - k)))
        if price < least:
            best, least = support[kept], price
        diagonal = np.maximum(inverse.diagonal().real, _RIDGE)
        loss = np.where(kept, np.abs(x) ** 2 / diagonal, inf)
        weakest = loss.argmin()
        pull = inverse[:, weakest] / diagonal[weakest]
        x -= pull * x[weakest]
        inverse -= np.outer(pull, inverse[weakest])
        energy += loss[weakest]
        kept[weakest] = False
    return best
