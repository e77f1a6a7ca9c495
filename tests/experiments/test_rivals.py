import cvxpy as cp
import numpy as np
import pytest

from csimaging.experiments.studies.rivals import ball_lasso, bounded_residual, greedy_selection, least_fit

pytestmark = pytest.mark.parametrize(("n", "p"), [(25, 100), (30, 12)])


def problem(n, p):
    rng = np.random.default_rng(n)
    X = rng.standard_normal((n, p))
    X /= np.linalg.norm(X, axis=0)
    return X, X[:, :6] @ [2, -1, 1, 3, -2, 1] + 0.05 * rng.standard_normal(n), cp.Variable(p)


def minimum(objective, *constraints):
    return cp.Problem(cp.Minimize(objective), list(constraints)).solve(cp.CLARABEL)


def test_bounded_residual_matches_clarabel(n, p):
    X, y, b = problem(n, p)
    coef, finished = bounded_residual(X, y, 0.2)
    assert finished
    assert np.abs(y - X @ coef).max() <= 0.2 + 1e-7
    assert np.abs(coef).sum() == pytest.approx(minimum(cp.norm1(b), cp.norm_inf(y - X @ b) <= 0.2), rel=1e-6)


def test_a_bound_that_nothing_meets_is_reported(n, p):
    X, y, _ = problem(n, p)
    X[0], y[0] = 0, 1
    assert not bounded_residual(X, y, 0.5)[1]


@pytest.mark.parametrize("radius", [0.5, 4, 8])
def test_ball_lasso_matches_clarabel(n, p, radius):
    X, y, b = problem(n, p)
    coef, finished = ball_lasso(X, y, radius)
    assert finished
    assert np.abs(coef).sum() == pytest.approx(radius)
    least = minimum(cp.sum_squares(y - X @ b), cp.norm1(b) <= radius)
    assert np.sum((y - X @ coef) ** 2) == pytest.approx(least, rel=1e-6)
    np.testing.assert_allclose(coef, b.value, atol=1e-3)


def test_a_roomy_ball_gives_the_least_squares_fit_of_least_l1_norm(n, p):
    X, y, b = problem(n, p)
    coef, finished = ball_lasso(X, y, 50)
    minimum(cp.norm1(b), X @ b == X @ np.linalg.lstsq(X, y)[0])
    assert finished
    np.testing.assert_allclose(coef, b.value, atol=1e-5)


def test_least_fit_matches_clarabel(n, p):
    X, y, _ = problem(n, p)
    coef, finished = least_fit(X, y, 0.3)
    # The shortest vector that meets the constraint is in the range of X, and unlike b it is unique.
    fit = cp.Variable(n)
    minimum(cp.sum_squares(fit), cp.norm_inf(X.T @ (y - fit)) <= 0.3)
    assert finished
    assert np.linalg.norm(X @ coef) > 1
    np.testing.assert_allclose(X @ coef, fit.value, atol=1e-4)


def test_greedy_selection_is_orthogonal_matching_pursuit(n, p):
    linear_model = pytest.importorskip("sklearn.linear_model")
    X, y, _ = problem(n, p)
    np.testing.assert_allclose(greedy_selection(X, y, 4), linear_model.orthogonal_mp(X, y, n_nonzero_coefs=4))
