"""σ from the measurements alone, for y = Xβ + z with a sparse β or a tall X.

The scaled Lasso mistakes its own shrinkage for noise, and stays at β = 0 once the support passes about n / (2 log p).
So the clear signal is first removed by least squares, and only what is left goes to a scaled Lasso.
"""

from math import log, sqrt
from statistics import NormalDist

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap
from csimaging.solvers.dispatch import PathSolver
from csimaging.solvers.program import Design, inner
from csimaging.tuning.column_norms import column_norms
from csimaging.tuning.subsets import Subset, best_subset, fit_subset, is_small

# Least squares on all columns is used if it leaves this many degrees of freedom, and this share of the rows.
_SPARE_ROWS, _SPARE_SHARE = 20, 0.2
# The scaled Lasso's λ lets pure noise select a number of columns between these shares of the degrees of freedom.
_FALSE_SHARES = 0.05, 0.45
# A selected coefficient below this many σ was nearly missed, which suggests that others like it were.
_MARGINAL = 4.5
_ROUNDS, _SETTLED, _FULLEST = 6, 0.02, 0.8
# A σ below this share of the largest correlation is too faint for a certificate in double precision.
_FAINTEST = 1e-9


def estimate_sigma(X: LinearMap, y: Array, seed: int = 0, *, norms: Array | None = None) -> float:
    """The noise level, with σ² = E|z_j|². It is 0 where a few columns explain y up to rounding.

    Signal that is not sparse in the columns of X counts as noise. ``norms`` are the column norms, if known.
    """
    design = Design(X, y, column_norms(X, seed) if norms is None else norms)
    n, live = design.y.size, np.flatnonzero(design.norms)
    epsilon = max(float(np.spacing(abs(np.ones((), kind) * 1.0))) for kind in (X.dtype, y.dtype))
    rounding = max(4 * epsilon * sqrt(inner(design.y, design.y) / n), _FAINTEST)
    if not design.correlation.any():
        return sqrt(inner(design.y, design.y) / n) * design.scale
    if n - len(live) >= max(_SPARE_ROWS, _SPARE_SHARE * n):
        noise = _outside_range(design, live, seed)
    else:
        complex_noise = np.iscomplexobj(y)
        subset = best_subset(design, complex_noise, rounding)
        noise = subset.noise if subset.noise <= rounding else _scaled_lasso(design, subset, complex_noise)
    return noise * design.scale if noise > rounding else 0.0


def _outside_range(design: Design, live: Array, seed: int) -> float:
    """The level of the part of y that no β can explain."""
    if is_small(design, len(live)):
        columns = design.columns(live)
        x, _, rank, _ = np.linalg.lstsq(columns, design.y, rcond=design.resolution)
        return float(np.linalg.norm(design.y - columns @ x)) / sqrt(design.y.size - rank)
    # The rank is unknown, so the same fit is made to simulated noise of unit level.
    probe = Design(design.X, np.random.default_rng([seed, 0x516]).standard_normal(design.y.size), design.norms)
    start = np.zeros_like(design.correlation)
    return fit_subset(design, live, start).noise / (fit_subset(probe, live, start).noise * probe.scale)


def _scaled_lasso(design: Design, subset: Subset, complex_noise: bool) -> float:
    """The σ with σ² = ‖r‖² / (n − degrees of freedom) for a Lasso at λσ on the subset's residual.

    It absorbs most of the coefficients that are too weak to have been selected.
    """
    n, free = design.y.size, design.y.size - len(subset.support)
    marginal = np.count_nonzero(np.abs(subset.x[subset.support]) < _MARGINAL * subset.noise)
    # A low λ absorbs more of the weak signal, and of the noise too, so it is used only on evidence of such signal.
    share = float(np.interp((marginal + 0.3) / (len(subset.support) + 1), (0, 1), _FALSE_SHARES))
    tail = share * min(free / np.count_nonzero(design.norms), 1)
    lam = (sqrt(-log(tail)) if complex_noise else NormalDist().inv_cdf(1 - tail / 2)) * sqrt(free / n)
    rest = Design(design.X, subset.residual, design.norms)
    path = PathSolver(rest, lasso=True, tol=2e-2, max_iter=50)
    noise = subset.noise
    for _ in range(_ROUNDS):
        x = path.solve(lam * noise)[0].x
        size = np.abs(x[x != 0]) * rest.scale
        # A shrunken complex coefficient is free in modulus, but only partly so in phase.
        used = float(np.sum(1 - lam * noise / (size + lam * noise) / 2)) if complex_noise else len(size)
        if used > _FULLEST * free:
            break
        previous, noise = noise, float(np.linalg.norm(rest.y - rest.forward(x))) * rest.scale / sqrt(free - used)
        if abs(noise - previous) < _SETTLED * noise:
            break
    return noise
