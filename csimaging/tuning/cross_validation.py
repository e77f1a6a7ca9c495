"""λ by K-fold cross-validation over the measurements."""

from math import sqrt

import numpy as np

from csimaging._typing import Array, Progress
from csimaging.errors import InputError
from csimaging.operators.base import RowSubset
from csimaging.solvers.dispatch import PathSolver
from csimaging.solvers.program import Design, inner
from csimaging.solvers.refit import refit_significant
from csimaging.tuning.lam_grid import lam_grid

FOLDS = 5
# A fold's fit is only scored, so it need not be exact.
_TOL, _MOST_STEPS = 1e-2, 500
# The path ends once λ is inside the noise and this many values together have cut the error by less than this share.
_INSIDE_NOISE, _PATIENCE, _LEAST_GAIN = 2.0, 3, 0.05


def cross_validate(
    design: Design,
    sigma: float,
    *,
    lasso: bool,
    threshold: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> float:
    """The λ of the default grid whose fits best predict held-out measurements. σ must be above zero.

    With a ``threshold`` it is the Gauss refit that is scored.
    """
    n = design.y.size
    if n < 2:
        raise InputError("lam='cv' needs at least two measurements")
    # A stream of its own, unrelated to any noise that the caller drew from the same seed.
    labels = np.random.default_rng([seed, 0xCF]).permutation(n) % FOLDS
    folds = [_Fold(design, labels == label, lasso) for label in range(min(FOLDS, n))]
    lams, errors = lam_grid(design, sigma), []
    for lam in lams:
        errors.append(sum(fold.error(lam, sigma, threshold) for fold in folds))
        if progress:
            progress("cross-validate", len(errors) / len(lams))
        earlier = min(errors[:-_PATIENCE], default=np.inf)
        if lam < _INSIDE_NOISE and min(errors[-_PATIENCE:]) > (1 - _LEAST_GAIN) * earlier:
            break
    if progress:
        progress("cross-validate", 1.0)
    return float(lams[np.argmin(errors)])


class _Fold:
    """A path on the measurements that are kept, scored on those held out."""

    def __init__(self, whole: Design, held_out: Array, lasso: bool) -> None:
        self._whole, self._held_out = whole, held_out
        kept = np.flatnonzero(~held_out)
        X = RowSubset(whole.X, ~held_out.reshape(whole.X.dimsd))
        # A column keeps this share of its norm on average. The exact norms could cost more than the path.
        self._design = Design(X, whole.y[kept] * whole.scale, whole.norms * sqrt(len(kept) / held_out.size))
        self._path = PathSolver(self._design, lasso=lasso, tol=_TOL, max_iter=_MOST_STEPS)

    def error(self, lam: float, sigma: float, threshold: float | None) -> float:
        whole, design = self._whole, self._design
        x = self._path.solve(lam * sigma)[0].x
        coef = design.coefficients(x) if threshold is None else refit_significant(design, x, sigma, _TOL, threshold)
        miss = (whole.y - whole.forward(coef * whole.norms / whole.scale))[self._held_out]
        return inner(miss, miss)
