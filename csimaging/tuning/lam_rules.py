"""Rules for λ, the bound on |X_iᴴr| / (σ‖X_i‖)."""

from math import isfinite, log, sqrt
from numbers import Real

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators.base import LinearMap

RULES = ("monte-carlo", "universal", "cv")
# The chance that the true coefficients meet the constraint at the Monte Carlo λ.
QUANTILE = 0.5

_BATCH = 16
_MOST_BATCHES = 16
# The maximum varies less as the map grows, so larger maps get fewer draws: about this many numbers in all.
_BUDGET = 2**18


def check_lam(lam: object) -> None:
    """Refuse anything but a rule's name or a finite number that is not negative."""
    if isinstance(lam, str) and lam in RULES:
        return
    if isinstance(lam, bool) or not isinstance(lam, Real) or not isfinite(lam) or lam < 0:
        raise InputError(f"lam must be a finite number ≥ 0 or one of {', '.join(RULES)}, not {lam!r}")


def resolve_lam(lam: float | str, X: LinearMap, norms: Array, complex_noise: bool, seed: int = 0) -> float:
    """λ as a number: the one given, or the value of the named rule for X with these column norms.

    "cv" needs the measurements and a solver, so the caller deals with it first.
    """
    check_lam(lam)
    if not isinstance(lam, str):
        return float(lam)
    if lam == "cv":
        raise InputError("lam='cv' is not available for this method; give a number or another rule")
    if lam == "universal":
        # At least two columns are counted, as log 1 = 0 would turn the constraint into an equation.
        return sqrt((1 if complex_noise else 2) * log(max(int(np.count_nonzero(norms)), 2)))
    return _monte_carlo(X, np.ravel(norms), complex_noise, seed)


def _monte_carlo(X: LinearMap, norms: Array, complex_noise: bool, seed: int) -> float:
    """The QUANTILE of max |X_iᴴz| / ‖X_i‖ over Gaussian noise z with E|z_j|² = 1."""
    # A stream of its own, unrelated to any noise that the caller drew from the same seed.
    rng = np.random.default_rng([seed, 0x1A3])
    inverse = np.divide(1, norms, out=np.zeros(norms.shape), where=norms > 0)
    precision = np.finfo(np.result_type(X.dtype, np.float32)).dtype
    maxima = []
    for _ in range(min(max(_BUDGET // (_BATCH * max(X.shape)), 1), _MOST_BATCHES)):
        noise = rng.standard_normal((_BATCH, X.shape[0] * (1 + complex_noise))).astype(precision, copy=False)
        if complex_noise:
            noise = noise.view(np.result_type(precision, np.complex64)) * sqrt(0.5)
        maxima += [(np.abs(row) * inverse).max() for row in X.adjoint_rows(noise)]
    return float(np.quantile(maxima, QUANTILE))
