import numpy as np
import pytest
import scipy.sparse
from scipy.stats import norm

from csimaging.operators.adapters import as_map
from csimaging.tuning.lam_rules import QUANTILE, resolve_lam


@pytest.mark.parametrize("p", [300, 65536])
@pytest.mark.parametrize("complex_noise", [False, True])
def test_rules_on_orthogonal_columns(p, complex_noise):
    norms = np.geomspace(1e-3, 1e3, p)
    X = as_map(scipy.sparse.diags_array(norms))
    # Independent columns give the maximum a closed-form distribution.
    tail = 1 - QUANTILE ** (1 / p)
    exact = np.sqrt(-np.log(tail)) if complex_noise else norm.isf(tail / 2)
    assert resolve_lam("monte-carlo", X, norms, complex_noise, 0) == pytest.approx(exact, rel=0.04)
    assert resolve_lam("universal", X, norms, complex_noise, 0) ** 2 == pytest.approx(np.log(p) * (2 - complex_noise))


def test_monte_carlo_sees_that_copies_of_a_column_are_one_column():
    X, norms = as_map(np.ones((4, 500))), np.full(500, 2.0)
    first, again, other = (resolve_lam("monte-carlo", X, norms, False, seed) for seed in (0, 0, 1))
    assert first == again != other
    assert first == pytest.approx(norm.isf((1 - QUANTILE) / 2), abs=0.15)
