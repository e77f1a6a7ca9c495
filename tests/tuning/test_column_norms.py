import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from csimaging.operators.adapters import as_map
from csimaging.tuning.column_norms import column_norms


@pytest.mark.parametrize("shape", [(6, 15), (15, 6)])
def test_small_operators_are_exact(shape):
    matrix = np.random.default_rng(0).standard_normal(shape) * (1 + 2j) * np.arange(shape[1])
    np.testing.assert_allclose(column_norms(as_map(aslinearoperator(matrix))), np.linalg.norm(matrix, axis=0))


@pytest.mark.parametrize("factor", [1, 1 + 1j])
def test_large_operators_are_probed(factor):
    matrix = scipy.sparse.diags_array([factor, 2, -1], offsets=[0, 1, 2], shape=(5000, 5003), dtype=type(factor * 1.0))
    X = as_map(aslinearoperator(matrix.tocsr()))
    norms = column_norms(X, seed=1)
    errors = norms[2:5000] / np.sqrt(abs(factor) ** 2 + 5) - 1
    assert 0 < errors.std() < 0.045 and abs(errors.mean()) < 0.005
    assert norms[-1] == 0
    np.testing.assert_array_equal(norms, column_norms(X, seed=1))
