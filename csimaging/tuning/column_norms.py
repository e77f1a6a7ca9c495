"""The ℓ2 norm of every column of a linear map."""

import numpy as np

from csimaging._typing import Array
from csimaging.operators.base import LinearMap

# Up to this many entries, a map is read out in full.
_EXACT_ENTRIES = 2**24


def column_norms(X: LinearMap, seed: int = 0, *, probes: int = 256) -> Array:
    """‖X_i‖₂ for every column, flat and in double precision. A zero column gives exactly 0.

    Exact where X knows them or is small. Otherwise each is estimated from E|X_iᴴz|² = ‖X_i‖² with random signs z,
    to a relative standard error of at most about 1 / √(2 · probes).
    """
    known = X.column_norms()
    if known is not None:
        return np.asarray(known, np.float64).ravel()
    n, p = X.shape
    if n * p > _EXACT_ENTRIES and min(n, p) > probes:
        norms = _probed(X, seed, probes)
    elif n < p:
        norms = _by_rows(X)
    else:
        norms = np.array([np.linalg.norm(X.columns(np.array([column]))) for column in range(p)])
    # A transform leaves rounding noise where a column is zero.
    norms[norms < 8 * np.finfo(np.result_type(X.dtype, np.float32)).eps * norms.max()] = 0
    return norms


def _by_rows(X: LinearMap) -> Array:
    squares = np.zeros(X.shape[1])
    for row in range(X.shape[0]):
        unit = np.zeros(X.dimsd, np.result_type(X.dtype, np.float64))
        unit.flat[row] = 1
        squares += np.abs(X.adjoint(unit)).ravel() ** 2
    return np.sqrt(squares)


def _probed(X: LinearMap, seed: int, probes: int) -> Array:
    # A stream of its own, unrelated to any noise that the caller drew from the same seed.
    rng = np.random.default_rng([seed, 0xC01])
    signs = np.array([1, -1, 1j, -1j] if X.dtype.kind == "c" else [1, -1], np.result_type(X.dtype, np.float32))
    squares = np.zeros(X.shape[1])
    for _ in range(probes):
        squares += np.square(np.abs(X.adjoint(rng.choice(signs, X.dimsd))).ravel(), dtype=np.float64)
    return np.sqrt(squares / probes)
