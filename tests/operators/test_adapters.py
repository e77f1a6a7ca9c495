from contextlib import nullcontext

import numpy as np
import pylops
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from csimaging.errors import InputError
from csimaging.operators import adapters
from csimaging.operators.adapters import as_map
from csimaging.operators.products import Product

WRAPPERS = {
    "array": np.asarray,
    "column-major": np.asfortranarray,
    "strided": lambda matrix: np.repeat(matrix, 2, axis=1)[:, ::2],
    "sparse": scipy.sparse.coo_matrix,
    "scipy": aslinearoperator,
    "pylops": lambda matrix: pylops.MatrixMult(matrix, dtype=np.result_type(matrix, np.float32)),
}


def draw(shape, dtype):
    real, imaginary = 40 * np.random.default_rng(0).standard_normal((2, *shape))
    return (real + 1j * imaginary if np.dtype(dtype).kind == "c" else real).astype(dtype)


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("stored", [np.int8, np.float32, np.float64, np.complex64])
@pytest.mark.parametrize("given", [np.float32, np.float64, np.complex64, np.complex128])
def test_agrees_with_the_matrix(wrapper, stored, given, monkeypatch):
    monkeypatch.setattr(adapters, "_BLOCK_ENTRIES", 16)
    matrix, x, rows = draw((5, 7), stored), draw((7,), given), draw((2, 5), given)
    X, exact = as_map(WRAPPERS[wrapper](matrix)), matrix.astype(complex)
    np.testing.assert_allclose(X.forward(x), exact @ x, rtol=1e-4)
    np.testing.assert_allclose(X.adjoint(rows[0]), rows[0] @ exact.conj(), rtol=1e-4)
    np.testing.assert_allclose(X.adjoint_rows(rows), rows @ exact.conj(), rtol=1e-4)
    np.testing.assert_allclose(X.columns(np.array([4, 1])), exact[:, [4, 1]])
    assert X.forward(x).dtype == (np.result_type(given, np.complex64) if stored is np.complex64 else given)
    if X.column_norms() is not None:
        np.testing.assert_allclose(X.column_norms(), np.linalg.norm(exact, axis=0))


def test_real_pylops_operator_keeps_shapes_and_imaginary_parts():
    gradient, x = pylops.Gradient((4, 5), kind="forward"), draw((4, 5), complex)
    np.testing.assert_allclose(as_map(gradient).forward(x), gradient @ x.real + 1j * (gradient @ x.imag))


def test_complex_operator_declared_real():
    matrix = draw((3, 4), complex)
    X = as_map(LinearOperator((3, 4), matrix.dot, matrix.conj().T.dot, dtype=float))
    np.testing.assert_allclose(X.columns(np.arange(4)), matrix)


def test_result_never_aliases_the_argument():
    x = np.ones(4)
    assert not np.shares_memory(as_map(pylops.Identity(4)).forward(x), x)


def test_unusable_operators_are_refused():
    with pytest.raises(InputError, match="rmatvec"):
        as_map(LinearOperator((2, 2), lambda x: x))
    with pytest.raises(InputError, match="reals only"):
        as_map(pylops.Real(4))


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [(pylops.Identity, "Identity is a class"), (None, "not NoneType"), (lambda x: x, "not function"), ("A", "not str")],
)
def test_what_is_no_operator_is_named(mistake, cause):
    with pytest.raises(InputError, match=cause):
        as_map(mistake)


def test_product():
    A, B, x = draw((3, 5), complex), draw((5, 4), float), draw((4,), float)
    X, matrix = Product(as_map(A), as_map(B)), A @ B
    assert as_map(X) is X
    np.testing.assert_allclose(X.forward(x), matrix @ x)
    np.testing.assert_allclose(X.adjoint(x[:3]), matrix.conj().T @ x[:3])
    np.testing.assert_allclose(X.normal(x), matrix.conj().T @ matrix @ x)
    with pytest.raises(InputError, match="cannot follow"):
        Product(as_map(B), as_map(A))


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
@pytest.mark.parametrize(
    ("adjoint", "is_right"),
    [
        (lambda M, y: M.conj().T @ y, True),
        (lambda M, y: (M.conj().T @ y).real, True),
        (lambda M, y: M.T @ y, False),
        (lambda M, y: M.conj() @ y, False),
        (lambda M, y: M.conj().T @ y / 30, False),
    ],
)
def test_a_wrong_adjoint_is_refused(adjoint, is_right, scale):
    M = (scale * np.random.default_rng(1).standard_normal((30, 60)).view(complex)).astype(np.complex64)
    operator = LinearOperator(M.shape, lambda x: M @ x, lambda y: adjoint(M, y), dtype=M.dtype)
    with nullcontext() if is_right else pytest.raises(InputError, match="not the adjoint"):
        assert as_map(operator).shape == M.shape
