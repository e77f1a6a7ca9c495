"""Arrays, sparse matrices and other libraries' operators, seen as linear maps."""

from collections.abc import Callable, Iterator, Sequence
from math import prod
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import DTypeLike

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.operators.base import LinearMap
from csimaging.operators.convolution import is_normal_diagonal
from csimaging.operators.products import Product, Scaled, reshaped
from csimaging.operators.stacks import BlockDiagonal, Stack

# A matrix that needs a cast is cast this many entries at a time, so that it is never copied whole.
_BLOCK_ENTRIES = 2**17
_ADJOINT_TOL = 1e-3
# PyLops' composites by class name, so that it need not be imported: the attribute with their members, and our own form.
_COMPOSITES: dict[str, tuple[str, Callable[[Any], LinearMap]]] = {
    "_ProductLinearOperator": ("args", lambda members: Product(*members)),
    "_ScaledLinearOperator": ("args", lambda members: Scaled(*members)),
    "VStack": ("ops", Stack),
    "BlockDiag": ("ops", BlockDiagonal),
}


@runtime_checkable
class _MatrixFree(Protocol):
    def matvec(self, x: Array) -> Array: ...

    def rmatvec(self, y: Array) -> Array: ...


@runtime_checkable
class _SparseMatrix(Protocol):
    def tocsc(self) -> Any: ...


def as_map(X: Any) -> LinearMap:
    """X as a linear map. X is a LinearMap, a 2-D array, a sparse matrix, or a SciPy or PyLops operator."""
    if isinstance(X, LinearMap):
        return X if type(X).forward.__module__.startswith("csimaging.") else _verified(X)
    if isinstance(X, type):
        raise InputError(f"{X.__name__} is a class; call it to make an operator, as in {X.__name__}(...)")
    if isinstance(X, _MatrixFree):
        return _of_operator(X)
    sparse = isinstance(X, _SparseMatrix)
    if not sparse:
        X = as_numbers(X, "the matrix")
    if X.ndim != 2 or 0 in X.shape:
        raise InputError(f"an operator or a non-empty 2-D matrix is needed, not an array of shape {X.shape}")
    return _Sparse(X) if sparse else _Dense(X)


def is_operator(X: object) -> bool:
    """Whether X is a LinearMap, a sparse matrix, or a SciPy or PyLops operator."""
    return isinstance(X, LinearMap | _MatrixFree | _SparseMatrix)


def as_numbers(values: Any, name: str) -> Array:
    """The values as a numeric array, without a copy."""
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; fill or remove them")
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers") from error
    if array.dtype.kind not in "biufc":
        is_no_array = array.ndim == 0 and not isinstance(values, np.ndarray)
        raise InputError(f"{name} must hold numbers, not {type(values).__name__ if is_no_array else array.dtype}")
    return array


class FunctionPair:
    """A linear function of arrays of shape ``dims`` and its adjoint, as an operator that ``as_map`` takes."""

    def __init__(self, forward: Callable[[Array], Any], adjoint: Callable[[Array], Any], dims: Shape) -> None:
        self._forward, self._adjoint, self.dims = forward, adjoint, dims
        self.dimsd = np.shape(forward(np.zeros(dims)))
        self.shape = (prod(self.dimsd), prod(dims))

    def matvec(self, x: Array) -> Array:
        return np.ravel(self._forward(x.reshape(self.dims)))

    def rmatvec(self, y: Array) -> Array:
        return np.ravel(self._adjoint(y.reshape(self.dimsd)))


def _verified(X: LinearMap) -> LinearMap:
    """A user's own subclass, once what it claims has been tried on random arrays."""
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal(X.dims), rng.standard_normal(X.dimsd)
    _check_adjoint(*map(np.ravel, (x, y, X.forward(x), X.adjoint(y))))
    diagonal = X.fourier_diagonal()
    if diagonal is not None and not (diagonal.shape == X.dims and is_normal_diagonal(X, diagonal, _ADJOINT_TOL)):
        raise InputError("the operator's fourier_diagonal is not that of AᴴA: give |response|², with DC first")
    return X


def _of_operator(operator: Any) -> LinearMap:
    """A SciPy or PyLops operator. One that was put together from our maps is taken apart, to keep their abilities."""
    if not (getattr(operator, "clinear", True) and _holds_a_map(operator)):
        return _Foreign(operator)
    combine, members = _members(operator)
    whole = combine([member if np.isscalar(member) else as_map(member) for member in members])
    dims, dimsd = (_declared_shape(operator, *side) for side in zip(("dims", "dimsd"), whole.shape[::-1], strict=True))
    return reshaped(whole, dims, dimsd)


def _members(operator: Any) -> tuple[Any, Sequence[Any]]:
    """What a composite operator is made of, and how to put our own together from that."""
    kind = type(operator)
    if kind.__module__.startswith("pylops.") and kind.__name__ in _COMPOSITES:
        attribute, combine = _COMPOSITES[kind.__name__]
        return combine, getattr(operator, attribute, ())
    return None, ()


def _holds_a_map(operator: Any) -> bool:
    return isinstance(operator, LinearMap) or any(map(_holds_a_map, _members(operator)[1]))


class _Dense(LinearMap):
    is_stored = True

    def __init__(self, matrix: Array) -> None:
        super().__init__(matrix.shape[1:], matrix.shape[:1], _floating(matrix.dtype))
        self.matrix = matrix

    def forward(self, x: Array) -> Array:
        return _rows_times(x.reshape(1, -1), self.matrix.T)[0]

    def adjoint(self, y: Array) -> Array:
        return self.adjoint_rows(y.reshape(1, -1))[0]

    def adjoint_rows(self, rows: Array) -> Array:
        if self.dtype.kind == "c":
            return _rows_times(rows.conj(), self.matrix).conj()
        return _rows_times(rows, self.matrix)

    def columns(self, index: Array) -> Array:
        return self.matrix[:, index].astype(_double(self.dtype), copy=False)

    def column_norms(self) -> Array:
        squares = np.zeros(self.shape[1])
        for _, columns, block in _blocks(self.matrix, _double(self.dtype)):
            for part in (block.real, block.imag) if self.dtype.kind == "c" else (block,):
                squares[columns] += np.einsum("ij,ij->j", part, part)
        return np.sqrt(squares)


class _Sparse(LinearMap):
    def __init__(self, matrix: Any) -> None:
        super().__init__(matrix.shape[1:], matrix.shape[:1], _floating(matrix.dtype))
        self.matrix = matrix.astype(_double(self.dtype)).tocsc()
        self.matrix.sum_duplicates()
        self._transpose = self.matrix.T

    def forward(self, x: Array) -> Array:
        return _in_precision_of(x, self.matrix @ x.ravel())

    def adjoint(self, y: Array) -> Array:
        return _in_precision_of(y, (self._transpose @ y.ravel().conj()).conj())

    def columns(self, index: Array) -> Array:
        return self.matrix[:, index].toarray()

    def column_norms(self) -> Array:
        return np.sqrt(np.asarray(abs(self.matrix).power(2).sum(axis=0)).ravel())


class _Foreign(LinearMap):
    def __init__(self, operator: Any) -> None:
        n, p = map(int, operator.shape)
        if n == 0 or p == 0:
            raise InputError(f"X is empty: it has shape {(n, p)}")
        self.operator = operator
        dtype = _floating(getattr(operator, "dtype", None))
        # PyLops calls an operator float64 unless told otherwise, so what it returns decides whether it is complex.
        x, y = np.split(np.random.default_rng(0).standard_normal(p + n), [p])
        try:
            outputs = np.ravel(operator.matvec(x.astype(dtype))), np.ravel(operator.rmatvec(y.astype(dtype)))
        except NotImplementedError as error:
            raise InputError("X needs both matvec and rmatvec") from error
        _check_adjoint(x, y, *outputs)
        if any(np.iscomplexobj(output) for output in outputs):
            dtype = np.result_type(dtype, np.complex64)
            turned = np.ravel(operator.rmatvec((1j * y).astype(dtype))).astype(np.complex128)
            self.has_real_unknowns = bool(outputs[0].imag.any() and not (turned.imag.any() or outputs[1].imag.any()))
            is_linear = np.linalg.norm(turned - 1j * outputs[1]) <= _ADJOINT_TOL * np.linalg.norm(turned)
            if self.has_real_unknowns:
                _check_adjoint(x, 1j * y, outputs[0], turned.real)
        else:
            is_linear = getattr(operator, "clinear", True)
        if not (is_linear or self.has_real_unknowns):
            raise InputError("X is linear over the reals only (clinear=False); stack its real and imaginary parts")
        super().__init__(_declared_shape(operator, "dims", p), _declared_shape(operator, "dimsd", n), dtype)

    def forward(self, x: Array) -> Array:
        if self.has_real_unknowns:
            return _in_precision_of(x, np.array(self.operator.matvec(x.real.flatten()), complex)).reshape(self.dimsd)
        return self._apply(self.operator.matvec, x).reshape(self.dimsd)

    def adjoint(self, y: Array) -> Array:
        return self._apply(self.operator.rmatvec, y).reshape(self.dims)

    def _apply(self, function: Callable[[Array], Array], vector: Array) -> Array:
        # Each call gets a copy, as a foreign operator may return its argument or write into it.
        if self.dtype.kind == "c":
            result = np.array(function(vector.astype(np.result_type(vector, np.complex64)).ravel()))
        elif np.iscomplexobj(vector):
            # Real operators often drop an imaginary part.
            result = np.array(function(vector.real.flatten())) + 1j * np.asarray(function(vector.imag.flatten()))
        else:
            result = np.array(function(vector.astype(_floating(vector.dtype)).ravel()))
        return _in_precision_of(vector, result)


def _check_adjoint(x: Array, y: Array, forward: Array, adjoint: Array) -> None:
    """The dot test on real probes, as a certificate means nothing with a wrong adjoint."""
    if not (np.isfinite(forward).all() and np.isfinite(adjoint).all()):
        raise InputError("the operator holds NaN or infinite values")
    mismatch = complex(np.vdot(y, forward)) - complex(np.vdot(adjoint, x))
    # An operator on real images may keep only the real part of its adjoint.
    mismatch = abs(mismatch if adjoint.imag.any() else mismatch.real)
    if mismatch > _ADJOINT_TOL * max(np.linalg.norm(output.astype(np.complex128)) for output in (forward, adjoint)):
        raise InputError("the operator's rmatvec is not the adjoint of its matvec: check its scale and conjugation")


def _declared_shape(operator: Any, name: str, size: int) -> Shape:
    shape = tuple(int(length) for length in getattr(operator, name, None) or (size,))
    return shape if prod(shape) == size else (size,)


def _double(dtype: DTypeLike) -> np.dtype:
    return np.dtype(np.complex128 if np.dtype(dtype).kind == "c" else np.float64)


def _floating(dtype: Any) -> np.dtype:
    return np.dtype(dtype) if np.dtype(dtype) in (np.float32, np.complex64) else _double(dtype)


def _in_precision_of(argument: Array, result: Array) -> Array:
    dtype = _floating(argument.dtype)
    return result.astype(np.result_type(dtype, np.complex64) if np.iscomplexobj(result) else dtype, copy=False)


def _blocks(matrix: Array, dtype: np.dtype) -> Iterator[tuple[slice, slice, Array]]:
    """The matrix in pieces of the given type, cut along its slow axis, each with its rows and columns."""
    whole = slice(None)
    if matrix.dtype == dtype and matrix.flags.forc:
        yield whole, whole, matrix
        return
    by_rows = abs(matrix.strides[0]) >= abs(matrix.strides[1])
    count, length = matrix.shape if by_rows else matrix.shape[::-1]
    step = max(_BLOCK_ENTRIES // length, 1)
    for first in range(0, count, step):
        piece = slice(first, first + step)
        rows, columns = (piece, whole) if by_rows else (whole, piece)
        yield rows, columns, matrix[rows, columns].astype(dtype)


def _rows_times(rows: Array, matrix: Array) -> Array:
    """rows @ matrix, in the precision of ``rows``."""
    if np.iscomplexobj(rows) and not np.iscomplexobj(matrix):
        parts = _rows_times(np.concatenate([rows.real, rows.imag]), matrix)
        return parts[: len(rows)] + 1j * parts[len(rows) :]
    dtype = np.result_type(_floating(rows.dtype), _floating(matrix.dtype))
    factors = rows.astype(dtype, copy=False)
    result = np.zeros((len(rows), matrix.shape[1]), dtype)
    for inner, outer, block in _blocks(matrix, dtype):
        result[:, outer] += factors[:, inner] @ block
    return _in_precision_of(rows, result)
