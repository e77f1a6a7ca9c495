"""Random designs and signals, and the risk of an oracle."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from csimaging._arguments import check_amount
from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators.adapters import as_numbers

Seed = int | np.random.Generator

MOST_ENTRIES = 2**30


def gaussian_design(n: int, p: int, *, seed: Seed = 0) -> Array:
    """Draw a matrix of independent Gaussian entries, and scale its columns to unit norm.

    Args:
        n: The number of rows, or measurements.
        p: The number of columns, or unknowns. The matrix may have up to 2³⁰ entries.
        seed: A whole number or a NumPy generator. A design and a signal with the same number are still independent.

    Returns:
        The matrix, of shape (n, p).

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> X = cs.experiments.gaussian_design(20, 50)
        >>> X.shape, np.allclose(np.linalg.norm(X, axis=0), 1)
        ((20, 50), True)
    """
    X = _generator(seed, "design").standard_normal(_checked_shape(n=n, p=p)[::-1]).T
    X /= np.sqrt(np.einsum("ij,ij->j", X, X))
    return X


def bernoulli_design(n: int, p: int, *, seed: Seed = 0) -> Array:
    """Draw a matrix of independent entries ±1 / √n, whose columns have unit norm.

    Args:
        n: The number of rows, or measurements.
        p: The number of columns, or unknowns. The matrix may have up to 2³⁰ entries.
        seed: A whole number or a NumPy generator. A design and a signal with the same number are still independent.

    Returns:
        The matrix, of shape (n, p).

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> np.unique(cs.experiments.bernoulli_design(4, 10)).tolist()
        [-0.5, 0.5]
    """
    signs = _generator(seed, "design").integers(0, 2, _checked_shape(n=n, p=p)[::-1], dtype=np.bool_).T
    return np.where(signs, 1 / np.sqrt(n), -1 / np.sqrt(n))


def sparse_signal(p: int, nonzeros: int, *, seed: Seed = 0) -> Array:
    """Draw a vector with a few entries ``±(1 + |N(0, 1)|)`` at random places.

    Args:
        p: The length of the vector.
        nonzeros: How many entries are not zero, from 0 to p.
        seed: A whole number or a NumPy generator. A design and a signal with the same number are still independent.

    Returns:
        The coefficients, of shape (p,).

    Examples:
        >>> import csimaging as cs
        >>> print((cs.experiments.sparse_signal(100, nonzeros=5) != 0).sum())
        5
    """
    beta, rng = np.zeros(_checked_shape(p=p)), _generator(seed, "signal")
    if not (isinstance(nonzeros, Integral) and 0 <= nonzeros <= p):
        raise InputError(f"nonzeros must be a whole number from 0 to p = {p}, not {nonzeros!r}")
    draws = rng.standard_normal(nonzeros)
    beta[rng.choice(p, nonzeros, replace=False)] = draws + np.copysign(1, draws)
    return beta


def compressible_signal(p: int, decay: float = 1.0, *, seed: Seed = 0) -> Array:
    """Draw a vector whose entries fall off by a power law, in random order and with random signs.

    Args:
        p: The length of the vector.
        decay: The k-th largest entry has size ``1 / k ** decay``.
        seed: A whole number or a NumPy generator. A design and a signal with the same number are still independent.

    Returns:
        The coefficients, of shape (p,).

    Examples:
        >>> import csimaging as cs
        >>> sorted(abs(cs.experiments.compressible_signal(4)).round(2).tolist())
        [0.25, 0.33, 0.5, 1.0]
    """
    rng, ranks = _generator(seed, "signal"), np.arange(1.0, _checked_shape(p=p)[0] + 1)
    return rng.permutation(ranks ** -check_amount("decay", decay)) * rng.choice([-1, 1], p)


def oracle_risk(beta: ArrayLike, sigma: float) -> float:
    """Compute the squared error of an oracle that knows which coefficients stand above the noise.

    Args:
        beta: The true coefficients β, of any shape.
        sigma: The noise level σ, in the same units.

    Returns:
        The sum ``Σ min(|β_i|², σ²)``.

    Examples:
        >>> import csimaging as cs
        >>> cs.experiments.oracle_risk([3.0, 0.5, 0.0], sigma=1)
        1.25
    """
    sizes = np.abs(as_numbers(beta, "beta")).astype(np.float64)
    if not np.isfinite(sizes).all():
        raise InputError("beta holds NaN or infinite values")
    return float(np.sum(np.minimum(sizes, check_amount("sigma", sigma)) ** 2))


def _generator(seed: Seed, purpose: str) -> np.random.Generator:
    """A design and a signal with the same seed are still independent, of each other and of ``measure``'s noise."""
    if isinstance(seed, np.random.Generator):
        return seed
    if not (isinstance(seed, Integral) and seed >= 0):
        raise InputError(f"seed must be a whole number ≥ 0 or a NumPy Generator, not {seed!r}")
    return np.random.default_rng([int(seed), *purpose.encode()])


def _checked_shape(**lengths: int) -> tuple[int, ...]:
    entries = 1
    for name, length in lengths.items():
        if not (isinstance(length, Integral) and length >= 1):
            raise InputError(f"{name} must be a whole number ≥ 1, not {length!r}")
        entries *= int(length)
    if entries > MOST_ENTRIES:
        raise InputError(f"{entries:,} entries are more than the limit of {MOST_ENTRIES:,}")
    return tuple(map(int, lengths.values()))
