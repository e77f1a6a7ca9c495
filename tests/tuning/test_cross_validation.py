import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

import csimaging as cs

each_estimator = pytest.mark.parametrize("estimator", [cs.dantzig, cs.gauss_dantzig, cs.lasso, cs.gauss_lasso])


def problem(seed=0):
    rng = np.random.default_rng(seed)
    X, beta = rng.standard_normal((60, 120)) / np.sqrt(60), 2.0 * (np.arange(120) < 5)
    return X, X @ beta + 0.1 * rng.standard_normal(60), beta


@each_estimator
@pytest.mark.parametrize("sigma", [None, 0.1, 2.0])
def test_error_is_near_the_least_that_any_lam_gives_even_if_sigma_is_wrong(estimator, sigma):
    X, y, beta = problem()
    plain = cs.dantzig_path if "dantzig" in estimator.__name__ else cs.lasso_path
    least = np.linalg.norm(plain(X, y, sigma=0.1).coefs - beta, axis=1).min()
    options = {"threshold": 0.05} if sigma == 2 and "gauss" in estimator.__name__ else {}
    fit = estimator(X, y, sigma=sigma, lam="cv", **options)
    assert fit.converged and np.linalg.norm(fit.coef - beta) < 1.5 * least


@each_estimator
def test_the_chosen_lam_gives_the_same_fit(estimator):
    X, y, _ = problem(1)
    fit = estimator(X, y, lam="cv")
    assert estimator(aslinearoperator(X), y, lam="cv").lam == pytest.approx(fit.lam)
    np.testing.assert_array_equal(estimator(X, y, sigma=fit.sigma, lam=fit.lam).coef, fit.coef)


def test_complex_operator():
    rng = np.random.default_rng(0)
    X, beta = cs.PartialFourier(rng.random((16, 16)) < 0.4), 1.0 * (rng.permutation(256) < 6)
    y = X @ beta + 0.02 * (rng.standard_normal(X.shape[0]) + 1j * rng.standard_normal(X.shape[0]))
    assert np.abs(cs.gauss_dantzig(X, y, lam="cv", tol=1e-4).coef - beta).max() < 0.15


def test_degenerate_data():
    X, y, beta = problem()
    np.testing.assert_allclose(cs.lasso(X, X @ beta, lam="cv").coef, beta, atol=1e-9)
    assert not cs.dantzig(X, 0 * y, sigma=1, lam="cv").coef.any()
    with pytest.raises(cs.InputError, match="two measurements"):
        cs.dantzig(X[:1], y[:1], sigma=1, lam="cv")
