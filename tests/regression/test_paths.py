import numpy as np
import pytest
from scipy.optimize import linprog
from sklearn.linear_model import lasso_path

import csimaging as cs

each_path = pytest.mark.parametrize("follow", [cs.dantzig_path, cs.lasso_path])
rng = np.random.default_rng(0)
X = rng.standard_normal((30, 60))
X /= np.linalg.norm(X, axis=0)
clean = X[:, :3] @ [2, -1, 3]
y = clean + 0.1 * rng.standard_normal(30)


@pytest.mark.parametrize("solver", ["working-set", "first-order"])
def test_dantzig_path_agrees_with_the_whole_lp_in_the_order_given(solver):
    lams = [1, 8, 0.5, 100, 3, 3]
    path = cs.dantzig_path(X, y, sigma=0.1, lams=lams, solver=solver)
    assert list(path.lams) == [fit.lam for fit in path.fits] == lams
    gram, c = X.T @ X, X.T @ y
    for lam, coef in zip(lams, path.coefs, strict=True):
        exact = linprog(np.ones(120), np.block([[gram, -gram], [-gram, gram]]), 0.1 * lam + np.r_[c, -c]).fun
        assert np.abs(coef).sum() == pytest.approx(exact, rel=1e-5)


def test_lasso_path_agrees_with_scikit_learn():
    path = cs.lasso_path(X, y, sigma=0.1, tol=1e-9)
    reference = lasso_path(X, y, alphas=path.lams * 0.1 / 30, tol=1e-12, max_iter=10**5)[1]
    np.testing.assert_allclose(path.coefs, reference.T, atol=1e-6)


@each_path
@pytest.mark.parametrize("phase", [1, 1j])
def test_default_path_starts_where_the_first_column_enters(follow, phase):
    path = follow(X, y * phase, tol=1e-4)
    assert not path.coefs[0].any() and path.coefs[1].any() and np.all(np.diff(path.lams) < 0)
    assert all(fit.converged for fit in path.fits)


@each_path
def test_no_noise(follow):
    np.testing.assert_allclose(follow(X, clean).coefs, [np.r_[2, -1, 3, np.zeros(57)]], atol=1e-9)
    np.testing.assert_allclose(X @ follow(X, y, sigma=0.1, lams=[1, 0]).coefs[1], y, atol=1e-8)
    assert not follow(X, 0 * y).coefs.any()


@each_path
def test_a_warning_points_at_the_caller(follow):
    with pytest.warns(cs.ConvergenceWarning, match="at lam 2") as caught:
        follow(X, y, sigma=0.1, lams=[2], solver="first-order", max_iter=1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("lams", [[], 1.0, [-1], [np.nan], [1j], "cv", [[1]]])
def test_bad_lams(lams):
    with pytest.raises(cs.InputError, match="lams"):
        cs.dantzig_path(X, y, lams=lams)
