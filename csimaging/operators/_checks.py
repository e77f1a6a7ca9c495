"""The checks and casts that operators, masks and phantoms share."""

from collections.abc import Sequence
from math import prod
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from csimaging._typing import Array, Shape
from csimaging.errors import InputError

Size = int | Sequence[int]

MAX_PIXELS = 8192**2


def as_shape(size: Size, *, square: bool = False, any_axes: bool = False) -> Shape:
    """One or two positive lengths, or with ``any_axes`` more.

    A lone number is a 1-D length or, with ``square``, the side of a square.
    """
    lengths = tuple(size) if isinstance(size, Sequence | np.ndarray) else (size,) * (2 if square else 1)
    fits = len(lengths) in (1, 2) or (any_axes and lengths)
    if not fits or not all(isinstance(length, Integral) and length > 0 for length in lengths):
        raise InputError(f"a shape is one or {'more' if any_axes else 'two'} positive whole numbers, not {size!r}")
    shape = tuple(int(length) for length in lengths)
    if prod(shape) > MAX_PIXELS:
        raise InputError(f"shape {shape} is past the limit of {MAX_PIXELS:,} pixels")
    return shape


def as_plane(size: Size) -> tuple[int, int]:
    """Rows and columns. A lone number is the side of a square."""
    shape = as_shape(size, square=True)
    if len(shape) != 2:
        raise InputError(f"the shape must be (rows, columns), not {size!r}")
    return shape[0], shape[1]


def as_axes(axes: Size | None, shape: Shape) -> tuple[int, ...]:
    """Distinct axes of this shape, counted from 0 and in rising order. None stands for all."""
    if axes is None:
        return tuple(range(len(shape)))
    given = tuple(axes) if isinstance(axes, Sequence | np.ndarray) else (axes,)
    found = {
        int(axis) % len(shape) for axis in given if isinstance(axis, Integral) and -len(shape) <= axis < len(shape)
    }
    if not given or len(found) < len(given):
        raise InputError(f"axes must be one or more different axes of shape {shape}, not {axes!r}")
    return tuple(sorted(found))


def as_mask(mask: ArrayLike) -> Array:
    """A read-only boolean copy of an array of zeros and ones."""
    values = np.asarray(mask)
    if values.ndim == 0 or values.dtype.kind not in "biufc" or not ((values == 0) | (values == 1)).all():
        raise InputError("a mask must be an array of booleans, or of zeros and ones")
    kept = np.ascontiguousarray(values != 0)
    if not kept.any():
        raise InputError("the mask keeps no samples")
    kept.flags.writeable = False
    return kept


def share_of(total: int, ratio: float) -> int:
    """The whole number nearest to ratio × total, and at least 1."""
    if not isinstance(ratio, Real):
        raise InputError(f"ratio must be a number above 0 and at most 1, not {ratio!r}")
    if not 0 < ratio <= 1:
        raise InputError(f"ratio must be above 0 and at most 1, not {ratio}")
    return max(1, round(float(ratio) * total))


def generator(seed: int) -> np.random.Generator:
    """The random stream of this seed."""
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {seed!r}")
    return np.random.default_rng(seed)


def float_dtype(dtype: DTypeLike) -> np.dtype:
    """An operator's stated dtype: single or double precision, real or complex."""
    stated = np.dtype(dtype)
    if stated.char not in "fdFD":
        raise InputError(f"dtype must be float32, float64, complex64 or complex128, not {stated}")
    return stated


def operand(values: ArrayLike, shape: Shape) -> Array:
    """A contiguous floating-point array of this shape, from one of this shape or a flat one."""
    array = np.asarray(values)
    if array.shape != shape:
        if array.shape != (prod(shape),):
            raise InputError(f"the operator takes an array of shape {shape}, not {array.shape}")
        array = array.reshape(shape)
    # The type code drops a foreign byte order, which compiled kernels cannot read.
    code = array.dtype.char
    return np.ascontiguousarray(array, code if code in "fdFD" else "D" if array.dtype.kind == "c" else "d")
