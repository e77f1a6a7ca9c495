"""Checks on the arguments that the estimators and ``reconstruct`` share."""

import re
from math import isfinite
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators.adapters import as_numbers
from csimaging.operators.base import LinearMap


def check_amount(name: str, value: object) -> float:
    """The value as a float, which must be finite and not negative."""
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value) or value < 0:
        raise InputError(f"{name} must be a finite number ≥ 0, not {value!r}")
    return float(value)


def as_lengths(name: str, given: object) -> tuple[float, ...]:
    """One to three lengths, from a number, several, or text such as ``220x180``."""
    try:
        lengths = np.ravel(np.array(re.split("[xX×]", given) if isinstance(given, str) else given, float))
    except (TypeError, ValueError):
        lengths = np.empty(0)
    if not (1 <= len(lengths) <= 3 and (np.isfinite(lengths) & (lengths > 0)).all()):
        raise InputError(f"{name} must be a length above 0, or one for each axis, such as 220x180, not {given!r}")
    return tuple(lengths.tolist())


def check_effort(tol: object, max_iter: object, seed: object) -> None:
    """Refuse a tolerance, a limit on iterations or a seed that makes no sense."""
    if tol is not None and not (isinstance(tol, Real) and 0 < float(tol) < 1):
        raise InputError(f"tol must be a number between 0 and 1, not {tol!r}")
    if max_iter is not None and not (isinstance(max_iter, Integral) and int(max_iter) >= 1):
        raise InputError(f"max_iter must be a whole number ≥ 1, not {max_iter!r}")
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"seed must be a whole number ≥ 0, not {seed!r}")


def check_measurements(values: ArrayLike, X: LinearMap) -> Array:
    """y as a finite array that fits X."""
    y, n = as_numbers(values, "y"), X.shape[0]
    if y.shape not in (X.dimsd, (n,), (n, 1), (1, n)):
        raise InputError(f"y has shape {y.shape}, but the operator gives measurements of shape {X.dimsd}")
    if not np.isfinite(y).all():
        raise InputError("y holds NaN or infinite values")
    return y
