"""How well an operator tells its columns apart. Columns count as scaled to unit norm, and zero columns are left out."""

from numbers import Integral
from typing import Any

import numpy as np

from csimaging._arguments import check_effort
from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators.adapters import as_map
from csimaging.operators.base import LinearMap
from csimaging.tuning.column_norms import column_norms

MOST_COLUMNS = 2**14
MOST_NONZEROS = 2**11
MOST_SUPPORT_ENTRIES = 2**25

# Unknown column norms are computed if that takes at most this many products, and probed otherwise.
_MOST_NORM_PRODUCTS = 2**12
_BLOCK_ENTRIES = 2**21
_MOST_CLIMBS = 10


def coherence(A: Any, *, samples: int | None = None, seed: int = 0) -> float:
    """Find the largest correlation between two different columns, ``|⟨A_i, A_j⟩| / (‖A_i‖ ‖A_j‖)``.

    It is exact for up to 16,384 columns, or for any number if AᴴA is a convolution. Other operators need ``samples``.

    Args:
        A: An operator, an array or a sparse matrix. Its columns count as scaled to unit norm, and zero columns are left
            out.
        samples: Compare only this many random columns with all the others, which gives a lower bound at any size.
        seed: Seeds the choice of columns and any probing of their norms.

    Returns:
        The coherence, from 0 to 1. Lower is better for sparse recovery.

    Examples:
        >>> import csimaging as cs
        >>> round(cs.experiments.coherence(cs.SpikesAndSinusoids(64)), 3)
        0.125
    """
    X, rng = as_map(A), _generator(seed)
    if samples is not None:
        _check_count("samples", samples)
    elif X.fourier_diagonal() is not None:
        # Under a convolution every column has the same neighbours.
        samples = 1
    elif X.shape[1] > MOST_COLUMNS:
        raise InputError(
            f"exact coherence is limited to {MOST_COLUMNS:,} columns, and A has {X.shape[1]:,}; "
            "pass samples= for a lower bound"
        )
    scales = _scales(X, seed, MOST_COLUMNS if samples is None else _MOST_NORM_PRODUCTS)
    live = np.flatnonzero(scales)
    chosen = live if samples is None else rng.permutation(live)[:samples]
    step = max(_BLOCK_ENTRIES // max(X.shape), 1)
    largest, pair = 0.0, None
    for first in range(0, len(chosen), step):
        index = chosen[first : first + step]
        overlaps = np.abs(_overlaps(X, index, scales))
        overlaps[np.arange(len(index)), index] = 0
        row, column = np.unravel_index(overlaps.argmax(), overlaps.shape)
        if overlaps[row, column] > largest:
            largest, pair = overlaps[row, column], np.array([index[row], column])
    # The pair is measured afresh, as probed norms could overstate it.
    return 0.0 if pair is None else min(float(abs(np.vdot(*_unit_columns(X, pair).T))), 1.0)


def point_spread(A: Any, at: int | tuple[int, ...] | None = None, *, seed: int = 0) -> Array:
    """Find where one point leaks to: its column's correlation with every column, ``⟨A_i, A_at⟩ / (‖A_i‖ ‖A_at‖)``.

    Args:
        A: An operator, an array or a sparse matrix. Its columns count as scaled to unit norm, and zero columns are left
            out.
        at: The point, as a flat index or a position. By default it is the centre.
        seed: Seeds the probing of column norms, each to about 4%. They are probed only if A has over 4,096 rows and
            columns and does not know them.

    Returns:
        The point spread function, in the shape of A's input. It is 1 at the point itself.

    Examples:
        >>> import csimaging as cs
        >>> spread = cs.experiments.point_spread(cs.PartialFourier(cs.masks.lines(32, ratio=0.5)))
        >>> print(spread.shape, abs(spread[16, 16]))
        (32, 32) 1.0
    """
    X = as_map(A)
    check_effort(None, None, seed)
    index = _flat_index(tuple(length // 2 for length in X.dims) if at is None else at, X)
    scales = _scales(X, seed, _MOST_NORM_PRODUCTS)
    if not scales[index]:
        raise InputError(f"column {index} of A is zero, so that point is not measured; choose another with at=")
    spread = _overlaps(X, np.array([index]), scales)[0]
    spread[index] = 1
    return spread.reshape(X.dims)


def isometry_lower_bound(A: Any, nonzeros: int, *, samples: int = 100, seed: int = 0) -> float:
    """Find a sampled lower bound on the restricted isometry constant δ.

    δ is the least number with ``|‖Ax‖² − ‖x‖²| ≤ δ‖x‖²`` for every x with so many non-zeros. A large bound proves that
    A is no restricted isometry. A small one proves nothing: the true δ may be far larger.

    Args:
        A: An operator, an array or a sparse matrix. Its columns count as scaled to unit norm, and zero columns are left
            out.
        nonzeros: The number of non-zeros of x: at most 2,048, and at most 2²⁵ divided by the rows of A.
        samples: How many supports to try. Each is random, or a random column with those most like it, and is moved
            greedily towards a worse one.
        seed: Seeds the supports and any probing of column norms.

    Returns:
        The worst distortion that was found.

    Examples:
        >>> import csimaging as cs
        >>> round(cs.experiments.isometry_lower_bound(cs.SpikesAndSinusoids(64), nonzeros=2, samples=4), 3)
        0.125
    """
    X, rng = as_map(A), _generator(seed)
    _check_count("nonzeros", nonzeros)
    _check_count("samples", samples)
    if nonzeros > (limit := min(MOST_NONZEROS, MOST_SUPPORT_ENTRIES // X.shape[0])):
        raise InputError(f"nonzeros is limited to {limit:,} for an operator with {X.shape[0]:,} rows, not {nonzeros:,}")
    scales = _scales(X, seed, _MOST_NORM_PRODUCTS)
    live = np.flatnonzero(scales)
    if nonzeros > len(live):
        raise InputError(f"nonzeros is {nonzeros}, but A has only {len(live)} columns that are not zero")
    worst = 0.0
    for sample in range(samples):
        support = rng.choice(live, nonzeros, replace=False)
        if sample % 2:
            # A climb from scattered columns seldom meets two that are nearly the same.
            support = _largest(_overlaps(X, support[:1], scales)[0], live, nonzeros)
        worst = max(worst, _climb(X, support, live, scales))
    return worst


def _climb(X: LinearMap, support: Array, live: Array, scales: Array) -> float:
    """The largest distortion met by a power iteration on XᴴX − I that keeps only len(support) entries."""
    worst = 0.0
    for _ in range(_MOST_CLIMBS):
        columns = _unit_columns(X, support)
        gains, vectors = np.linalg.eigh(columns.conj().T @ columns)
        extreme = np.abs(gains - 1).argmax()
        if abs(gains[extreme] - 1) <= worst:
            break
        worst = float(abs(gains[extreme] - 1))
        pull = X.adjoint((columns @ vectors[:, extreme]).reshape(X.dimsd)).ravel() * scales
        pull[support] -= vectors[:, extreme]
        support = _largest(pull, live, len(support))
    return worst


def _largest(entries: Array, live: Array, count: int) -> Array:
    return np.sort(live[np.argpartition(np.abs(entries[live]), -count)[-count:]])


def _overlaps(X: LinearMap, index: Array, scales: Array) -> Array:
    """The Gram matrix's columns at these indices, one a row."""
    return X.adjoint_rows(_unit_columns(X, index).T) * scales


def _scales(X: LinearMap, seed: int, most_products: int) -> Array:
    """1 / ‖X_i‖, and 0 for a zero column."""
    products = min(X.shape)
    norms = column_norms(X, seed, probes=products) if products <= most_products else column_norms(X, seed)
    if not np.isfinite(norms).all():
        raise InputError("A holds NaN or infinite values")
    return np.divide(1, norms, out=np.zeros(norms.shape), where=norms > 0)


def _unit_columns(X: LinearMap, index: Array) -> Array:
    columns = X.columns(index)
    return columns / np.linalg.norm(columns, axis=0)


def _flat_index(at: Any, X: LinearMap) -> int:
    position, shape = (at, X.dims) if isinstance(at, tuple | list) else ((at,), X.shape[1:])
    try:
        return int(np.ravel_multi_index(position, shape))
    except (TypeError, ValueError):
        raise InputError(f"at must be a flat index or a position within the shape {X.dims}, not {at!r}") from None


def _check_count(name: str, value: object) -> None:
    if not (isinstance(value, Integral) and int(value) >= 1):
        raise InputError(f"{name} must be a whole number ≥ 1, not {value!r}")


def _generator(seed: int) -> np.random.Generator:
    check_effort(None, None, seed)
    return np.random.default_rng(seed)
