import tracemalloc

import cvxpy
import numpy as np
import pylops
import pytest
import scipy.io
import scipy.sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import aslinearoperator
from sklearn.linear_model import Lasso

import csimaging as cs
from csimaging.solvers import dispatch, selector_rounds

ESTIMATORS = [cs.dantzig, cs.gauss_dantzig, cs.lasso, cs.gauss_lasso]
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS)
each_solver = pytest.mark.parametrize("solver", ["working-set", "first-order"])
each_design = pytest.mark.parametrize("kind", ["wide", "uneven", "duplicated", "tall", "zero-column"])


def gaussian(rng, shape, is_complex):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape) if is_complex else rng.standard_normal(shape)


def problem(kind="wide", is_complex=False, sigma=0.05, seed=0):
    rng = np.random.default_rng(seed)
    n, p = (40, 16) if kind == "tall" else (20, 44)
    X = gaussian(rng, (n, p), is_complex) / np.sqrt(n)
    if kind == "uneven":
        X *= 10 ** rng.uniform(-1, 1, p)
    if kind == "duplicated":
        X[:, -3:] = X[:, :3]
    if kind == "zero-column":
        X[:, 7] = 0
    beta = np.zeros(p, X.dtype)
    beta[:4] = 2 * gaussian(rng, 4, is_complex)
    return X, X @ beta + sigma * gaussian(rng, n, is_complex), beta


def norms(X):
    return np.linalg.norm(X, axis=0)


def l1(x):
    return np.abs(x).sum()


def whole_lp(X, y, bound):
    gram, c, b = X.T @ X, X.T @ y, bound * norms(X)
    return linprog(np.ones(2 * len(c)), np.block([[gram, -gram], [-gram, gram]]), np.r_[b + c, b - c]).fun


def clarabel(X, y, bound, penalised=False):
    beta = cvxpy.Variable(X.shape[1], complex=True)
    if penalised:
        program = cvxpy.Problem(
            cvxpy.Minimize(cvxpy.sum_squares(y - X @ beta) / 2 + bound * norms(X) @ cvxpy.abs(beta))
        )
    else:
        constraint = cvxpy.abs(X.conj().T @ (y - X @ beta)) <= bound * norms(X) if bound else X @ beta == y
        program = cvxpy.Problem(cvxpy.Minimize(cvxpy.norm1(beta)), [constraint])
    return program.solve(solver="CLARABEL")


@each_solver
@each_design
@pytest.mark.parametrize("sigma", [0.05, 0])
def test_real_dantzig_agrees_with_the_whole_lp(solver, kind, sigma):
    X, y, _ = problem(kind)
    fit = cs.dantzig(X, y, sigma=sigma, lam=2, tol=1e-8, solver=solver)
    assert fit.converged and fit.solver == solver and fit.coef.dtype == np.float64
    assert l1(fit.coef) == pytest.approx(whole_lp(X, y, 2 * sigma), rel=1e-6)
    assert l1(fit.coef) > 1


@each_solver
@each_design
@pytest.mark.parametrize("sigma", [0.05, 0])
@pytest.mark.filterwarnings("ignore:the norms of the columns differ")
def test_complex_dantzig_agrees_with_clarabel(solver, kind, sigma):
    X, y, _ = problem(kind, True, sigma)
    fit = cs.dantzig(X, y, sigma=sigma, lam=2, solver=solver)
    assert fit.converged and fit.solver == solver
    assert l1(fit.coef) == pytest.approx(clarabel(X, y, 2 * sigma), rel=1e-4)


@each_solver
@each_design
def test_real_lasso_agrees_with_scikit_learn(solver, kind):
    X, y, _ = problem(kind)
    unit = X / np.maximum(norms(X), 1e-300)
    reference = Lasso(0.1 / len(y), fit_intercept=False, tol=1e-12, max_iter=10**5).fit(unit, y).coef_
    fit = cs.lasso(X, y, sigma=0.05, lam=2, tol=1e-9, solver=solver)
    # With duplicated columns only the fitted values and the penalty are unique.
    np.testing.assert_allclose(X @ fit.coef, unit @ reference, atol=1e-7)
    assert l1(fit.coef * norms(X)) == pytest.approx(l1(reference), rel=1e-6)
    assert l1(reference) > 1


@each_solver
def test_complex_lasso_agrees_with_clarabel(solver):
    X, y, _ = problem("uneven", True)
    coef = cs.lasso(X, y, sigma=0.05, lam=2, solver=solver).coef
    objective = np.linalg.norm(y - X @ coef) ** 2 / 2 + 0.1 * l1(coef * norms(X))
    assert objective == pytest.approx(clarabel(X, y, 0.1, penalised=True), rel=1e-5)


@each_solver
def test_lasso_with_faint_noise_on_coherent_columns(solver):
    X = np.random.default_rng(0).integers(0, 2, (60, 200))
    fit = cs.lasso(X, X[:, :5].sum(axis=1), sigma=1e-7, solver=solver)
    np.testing.assert_allclose(fit.coef, np.arange(200) < 5, atol=1e-5)


def test_noiseless_lasso_is_basis_pursuit():
    X, y, _ = problem()
    assert l1(cs.lasso(X, y, sigma=0).coef) == pytest.approx(whole_lp(X, y, 0), rel=1e-6)


@each_solver
@pytest.mark.parametrize("wrap", [pylops.MatrixMult, aslinearoperator, scipy.sparse.csr_array])
def test_foreign_operators(solver, wrap):
    X, y, _ = problem("uneven")
    fit = cs.dantzig(wrap(X), y, sigma=0.05, lam=2, tol=1e-8, solver=solver)
    assert l1(fit.coef) == pytest.approx(whole_lp(X, y, 0.1), rel=1e-6)


def test_real_pylops_operator_with_complex_data():
    X, y, _ = problem()
    y = y + 1j * X[:, 9]
    stacked = pylops.VStack([pylops.MatrixMult(X[:8]), pylops.MatrixMult(X[8:])])
    assert l1(cs.dantzig(stacked, y, sigma=0.05, lam=2).coef) == pytest.approx(clarabel(X, y, 0.1), rel=1e-4)


@each_solver
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("sigma", [0.05, 0])
def test_dantzig_certificate_can_be_recomputed_after_an_early_stop(solver, is_complex, sigma, monkeypatch):
    # With spare members, one round would solve so small a problem.
    monkeypatch.setattr(selector_rounds, "_LEAST_SPARES", 0)
    monkeypatch.setattr(selector_rounds, "_SPARES_A_COLUMN", 0)
    X, y, _ = problem("uneven", is_complex, seed=1)
    with pytest.warns(cs.ConvergenceWarning, match="gap"):
        fit = cs.dantzig(X, y, sigma=sigma, lam=2, solver=solver, max_iter=1 if solver == "working-set" else 30)
    assert not fit.converged
    c, bounds = X.conj().T @ y, 2 * sigma * norms(X)
    slope = np.abs(X.conj().T @ (y - X @ fit.coef))
    assert np.abs(X.conj().T @ X @ fit.dual).max() <= 1 + 1e-9
    assert fit.gap == pytest.approx(abs(1 - (np.vdot(c, fit.dual).real - l1(bounds * fit.dual)) / l1(fit.coef)))
    violation = max((slope / bounds).max() - 1, 0) if sigma else slope.max() / np.abs(c).max()
    assert fit.violation == pytest.approx(violation, abs=1e-9)


@each_solver
@pytest.mark.parametrize("is_complex", [False, True])
def test_lasso_certificate_can_be_recomputed_after_an_early_stop(solver, is_complex):
    X, y, _ = problem("uneven", is_complex)
    with pytest.warns(cs.ConvergenceWarning, match="lasso"):
        fit = cs.lasso(X, y, sigma=0.05, lam=2, solver=solver, max_iter=1, tol=1e-14)
    assert not fit.converged
    objective = np.linalg.norm(y - X @ fit.coef) ** 2 / 2 + 0.1 * l1(fit.coef * norms(X))
    bound = np.vdot(y, fit.dual).real - np.linalg.norm(fit.dual) ** 2 / 2
    assert (np.abs(X.conj().T @ fit.dual) <= 0.1 * norms(X) * (1 + 1e-9)).all()
    assert fit.gap == pytest.approx(1 - bound / objective, abs=1e-10)


@each_estimator
@pytest.mark.parametrize("sigma", [0.05, 0])
def test_nothing_to_fit(estimator, sigma):
    X, y, _ = problem()
    for fit in estimator(X, 0 * y, sigma=sigma), estimator(0 * X, y, sigma=sigma), estimator(X, y, sigma=1e3):
        assert fit.converged and fit.gap == 0 and not fit.coef.any() and fit.support.size == 0


@each_solver
def test_tfocs_problem(data, solver):
    X = np.load(data / "tfocs" / "A.npy")
    stored = scipy.io.loadmat(data / "tfocs" / "dantzig_problem1_smoothed_noisy.mat")
    # The stored D is a constant over the column norms.
    sigma = stored["delta"].item() / np.mean(stored["D"].ravel() * norms(X))
    tol = 1e-8 if solver == "working-set" else 1e-3
    fit = cs.dantzig(X, stored["b"], sigma=sigma, lam=1, solver=solver, tol=tol)
    assert l1(fit.coef) == pytest.approx(78.334328, rel=tol)


def test_gauss_dantzig_comes_near_the_oracle():
    rng, sigma, ratios = np.random.default_rng(0), np.sqrt(8 / 72) / 3, []
    for _ in range(100):
        X = rng.standard_normal((72, 256))
        X /= norms(X)
        beta = np.zeros(256)
        beta[rng.choice(256, 8, replace=False)] = rng.choice([-1, 1], 8) * (1 + np.abs(rng.standard_normal(8)))
        fit = cs.gauss_dantzig(X, X @ beta + sigma * rng.standard_normal(72), sigma=sigma)
        ratios.append(np.sum((fit.coef - beta) ** 2) / np.minimum(beta**2, sigma**2).sum())
    assert np.median(ratios) < 3


@pytest.mark.parametrize(("refitted", "plain"), [(cs.gauss_dantzig, cs.dantzig), (cs.gauss_lasso, cs.lasso)])
def test_refit_is_least_squares_on_the_significant_columns(refitted, plain):
    X, y, _ = problem("uneven")
    first = plain(X, y, sigma=0.05, lam=1)
    fit = refitted(X, y, sigma=0.05, lam=1, threshold=2)
    np.testing.assert_array_equal(fit.solution, first.coef)
    np.testing.assert_array_equal(fit.support, np.flatnonzero(np.abs(first.coef) * norms(X) > 0.1))
    assert 0 < len(fit.support) < len(first.support)
    np.testing.assert_allclose(fit.coef[fit.support], np.linalg.lstsq(X[:, fit.support], y)[0])


@pytest.mark.parametrize("seed", range(3))
def test_spikes_and_sinusoids_are_separated(seed):
    rng, n = np.random.default_rng(seed), 1024
    beta = np.zeros(2 * n, complex)
    beta[rng.choice(2 * n, n // 5, replace=False)] = gaussian(rng, n // 5, seed > 0)
    X = cs.SpikesAndSinusoids(n)
    assert np.abs(cs.dantzig(X, X @ beta, sigma=0).coef - beta).max() < 1e-3


@each_estimator
@each_solver
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.complex64])
@pytest.mark.parametrize("factor", [1e-9, 1e15])
def test_units_change_nothing(estimator, solver, dtype, factor):
    X, y, _ = problem("wide", dtype is np.complex64)
    X, y = X.astype(dtype), y.astype(dtype)
    plain = estimator(X, y, sigma=0.05, solver=solver)
    for scaled, gain in ((X, factor), (X * factor, 1)):
        fit = estimator(scaled, y * factor, sigma=0.05 * factor, solver=solver)
        assert fit.converged and fit.lam == pytest.approx(plain.lam, rel=1e-5)
        np.testing.assert_array_equal(fit.support, plain.support)
        np.testing.assert_allclose(fit.coef / gain, plain.coef, atol=1e-4)


@pytest.mark.parametrize("estimator", [cs.dantzig, cs.lasso])
def test_auto_goes_matrix_free_when_the_support_is_large(estimator, monkeypatch):
    X, y, _ = problem()
    small = estimator(X, y, sigma=0.05)
    monkeypatch.setattr(dispatch, "_MOST_COLUMNS", 3)
    large = estimator(X, y, sigma=0.05)
    assert (small.solver, large.solver) == ("working-set", "first-order")
    np.testing.assert_allclose(large.coef, small.coef, atol=1e-4)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_dense_design_is_not_copied(dtype):
    X = np.random.default_rng(0).standard_normal((400, 20_000), dtype)
    y = X[:, :3].sum(axis=1)
    cs.dantzig(X[:, :10], y, sigma=0.1)
    tracemalloc.start()
    fit = cs.gauss_dantzig(X, y, sigma=0.1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(fit.support) == [0, 1, 2] and peak < X.nbytes / 3


@each_solver
def test_progress_rises_to_one(solver):
    X, y, _ = problem()
    shares = []
    cs.dantzig(X, y, sigma=0.05, solver=solver, progress=lambda _, share: shares.append(share))
    assert len(shares) > 1 and shares == sorted(shares) and shares[0] >= 0 and shares[-1] == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"X": np.full((3, 3), np.nan)}, "X holds NaN"),
        ({"X": np.diag([1, np.inf, 1])}, "X holds NaN"),
        ({"X": np.ones(3)}, "2-D"),
        ({"X": np.ones((3, 0))}, "non-empty"),
        ({"X": "design"}, "numbers"),
        ({"y": [1, np.inf, 0]}, "y holds NaN"),
        ({"y": [1, 2]}, "y has shape"),
        ({"y": [1, [2], 3]}, "rectangular"),
        ({"y": np.ma.masked_equal([1, 2, 3], 2)}, "masked"),
        ({"sigma": -1}, "sigma"),
        ({"sigma": "auto"}, "sigma"),
        ({"lam": "best"}, "monte-carlo"),
        ({"lam": np.nan}, "lam"),
        ({"tol": 0}, "tol"),
        ({"max_iter": 0}, "max_iter"),
        ({"solver": "simplex"}, "solver"),
        ({"seed": -1}, "seed"),
        ({"threshold": -1}, "threshold"),
    ],
)
def test_bad_input(change, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.gauss_dantzig(**{"X": np.eye(3), "y": [1, 2, 3], "sigma": 0.1} | change)


@pytest.mark.parametrize("estimator", [cs.dantzig, cs.lasso])
@each_solver
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("sigma", [1e-7, 1e-8])
def test_faint_noise_is_certified(estimator, solver, is_complex, sigma):
    X, y, beta = problem("wide", is_complex, sigma)
    fit = estimator(X, y, sigma=sigma, solver=solver)
    assert fit.converged and np.abs(fit.coef - beta).max() < 1e-4
    assert (np.abs(X.conj().T @ (y - X @ fit.coef)) <= fit.lam * sigma * norms(X) * (1 + 2e-6)).all()


@pytest.mark.parametrize("sigma", [1e-2, 1e-8])
def test_first_order_steps_do_not_grow_as_the_noise_fades(sigma):
    rng, X = np.random.default_rng(0), cs.SpikesAndSinusoids(512)
    y = X @ (gaussian(rng, 1024, True) * (rng.random(1024) < 0.05)) + sigma * gaussian(rng, 512, True) / np.sqrt(2)
    fit = cs.dantzig(X, y, sigma=sigma, solver="first-order")
    assert fit.converged and fit.iterations < 800
