import numpy as np
import pytest

import csimaging as cs
from csimaging.operators.adapters import as_map
from csimaging.tuning.noise_level import estimate_sigma


def gaussian(rng, shape, is_complex=False):
    draw = rng.standard_normal(shape)
    return (draw + 1j * rng.standard_normal(shape)) / np.sqrt(2) if is_complex else draw


def sparse(rng, p, k):
    beta = np.zeros(p)
    beta[rng.choice(p, k, replace=False)] = rng.choice([-1, 1], k) * (1 + np.abs(rng.standard_normal(k)))
    return beta


@pytest.mark.parametrize("sigma", [1, 0.1, 1e-5])
@pytest.mark.parametrize(
    ("n", "p", "k", "is_complex"), [(72, 256, 0, False), (72, 256, 8, False), (72, 256, 8, True), (120, 40, 40, False)]
)
def test_median_is_near_the_truth(n, p, k, is_complex, sigma):
    rng, estimates = np.random.default_rng(0), []
    for _ in range(11):
        X = gaussian(rng, (n, p), is_complex) / np.sqrt(n)
        y = X @ sparse(rng, p, k) + sigma * gaussian(rng, n, is_complex)
        estimates.append(estimate_sigma(as_map(X * 10 ** rng.uniform(-1, 1, p)), y))
    assert np.median(estimates) == pytest.approx(sigma, rel=0.15)


@pytest.mark.parametrize("sigma", [0.05, 0])
def test_matrix_free(sigma):
    rng = np.random.default_rng(0)
    X = cs.SpikesAndSinusoids((96, 96), rng.random((96, 96)) < 0.5)
    y = X @ sparse(rng, X.shape[1], 500) + sigma * gaussian(rng, X.shape[0], True)
    assert estimate_sigma(X, y) == pytest.approx(sigma, rel=0.1)


@pytest.mark.parametrize("p", [60, 600])
def test_tall_design_of_half_rank_and_a_dense_signal(p):
    rng = np.random.default_rng(0)
    X = np.tile(gaussian(rng, (3 * p // 2, p // 2)), 2)
    y = X @ gaussian(rng, p) + 0.5 * gaussian(rng, len(X))
    basis = np.linalg.qr(X[:, : p // 2])[0]
    unbiased = np.linalg.norm(y - basis @ (basis.T @ y)) / np.sqrt(p)
    assert estimate_sigma(as_map(X), y) == pytest.approx(unbiased, rel=1e-9 if p == 60 else 0.08)


@pytest.mark.parametrize("estimator", [cs.dantzig, cs.gauss_dantzig, cs.lasso, cs.gauss_lasso])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.complex128])
@pytest.mark.parametrize("shape", [(72, 256), (100, 30)])
@pytest.mark.parametrize("k", [0, 8])
def test_noiseless_data_are_recovered_exactly(estimator, dtype, shape, k):
    rng = np.random.default_rng(0)
    X, beta = gaussian(rng, shape, dtype is np.complex128).astype(dtype), sparse(rng, shape[1], k)
    fit = estimator(X, X @ beta.astype(dtype))
    assert fit.sigma == 0 and fit.converged
    np.testing.assert_allclose(fit.coef, beta, atol=1e-4)


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (2, 1), (3, 3), (5, 40)])
def test_units_change_nothing_even_in_tiny_problems(shape):
    rng = np.random.default_rng(0)
    X, y = gaussian(rng, shape), gaussian(rng, shape[0])
    assert 0 < cs.dantzig(X * 1e-6, y * 1e12).sigma == pytest.approx(1e12 * cs.dantzig(X, y).sigma)
    assert cs.dantzig(0 * X, y).sigma == pytest.approx(np.sqrt(np.mean(y**2)))
