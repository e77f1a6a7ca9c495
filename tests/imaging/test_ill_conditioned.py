"""Blur, tomography and unreached frequencies: `converged` must mean that the picture has settled."""

from functools import cache

import numpy as np
import pylops
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator
from skimage import data, transform

import csimaging as cs
from csimaging.operators.adapters import as_map
from csimaging.operators.balanced import balance
from csimaging.operators.base import LinearMap
from csimaging.solvers import whitening

N = 32
CAMERA = transform.resize(data.camera() / 255, (N, N))


@cache
def radon(views):
    angles = np.arange(views) * 180 / views
    columns = [transform.radon(unit.reshape(N, N), angles, circle=False).ravel() for unit in np.eye(N * N)]
    return sparse.csr_array(np.transpose(columns))


def blur():
    taps = np.exp(-(np.arange(-4, 5) ** 2) / 3)
    return pylops.signalprocessing.Convolve2D((N, N), np.outer(taps, taps) / taps.sum() ** 2, offset=(4, 4))


class PeriodicBlur(LinearMap):
    gains = np.exp(-25 * np.add.outer(np.fft.fftfreq(N) ** 2, np.fft.fftfreq(N) ** 2))

    def __init__(self):
        super().__init__((N, N), (N, N), complex)

    def forward(self, x):
        return np.fft.ifft2(self.gains * np.fft.fft2(x)).astype(np.result_type(x, np.complex64))

    adjoint = forward

    def fourier_diagonal(self):
        return self.gains**2


@pytest.mark.parametrize("method", ["auto", "ds"])
@pytest.mark.parametrize(("make", "sigma"), [(blur, 0.005), (lambda: radon(16), 0.05), (PeriodicBlur, 0.005)])
def test_noisy_data_converge(make, sigma, method):
    A = make()
    options = {} if method == "auto" else {"prior": "tv", "lam": 1, "sigma": sigma}
    result = cs.reconstruct(A, cs.measure(A, CAMERA, sigma), method=method, max_iter=3000, truth=CAMERA, **options)
    assert result.converged
    assert result.psnr > 26.5


def test_a_sparse_matrix_with_uneven_rows_converges():
    rng = np.random.default_rng(0)
    lit = rng.random((600, N * N)) < 0.01
    scene = 0.05 * CAMERA
    scene[10:13, 10:13] = 60
    counts = rng.poisson(lit @ scene.ravel())
    weights = 1 / np.sqrt(counts + 1)
    A, y = lit * weights[:, None], counts * weights
    result = cs.reconstruct(A, y, shape=(N, N), prior="dct-frame", sigma=1, lam=2, refit="none", max_iter=1000)
    assert result.converged
    assert np.abs(result.image).max() < 2 * scene.max()


def test_noiseless_tomography_ends_at_the_minimiser():
    truth, A = cs.phantoms.shepp_logan(N), radon(16)
    y = A @ truth.ravel()
    result = cs.reconstruct(A, y, sigma=0, prior="tv", method="ds", truth=truth)
    assert result.converged
    assert result.psnr > 50
    steps = np.hypot(*(np.roll(truth, -1, axis) - truth for axis in (0, 1))).sum() / 2
    posed, data = balance(as_map(A), y)
    assert posed.forward((cs.Wavelet((N, N)) @ result.dual).ravel()) @ data == pytest.approx(steps, rel=5e-3)


def test_a_problem_too_large_to_whiten_is_not_certified_early(monkeypatch):
    monkeypatch.setattr(whitening, "_MOST_ROWS", 10)
    truth, A = cs.phantoms.shepp_logan(N), radon(16)
    with pytest.warns(cs.ConvergenceWarning):
        result = cs.reconstruct(
            A, A @ truth.ravel(), sigma=0, prior="tv", method="ds", tol=1e-3, max_iter=500, shape=(N, N)
        )
    assert cs.metrics.psnr(result.image, truth) < 40


def test_a_noiseless_blur_is_undone():
    A = PeriodicBlur()
    result = cs.reconstruct(A, A.forward(CAMERA), sigma=0, prior="tv", method="ds", truth=CAMERA)
    assert result.converged
    assert result.psnr > 45


def test_a_wrong_fourier_diagonal_is_refused():
    class Unsquared(PeriodicBlur):
        def fourier_diagonal(self):
            return self.gains

    with pytest.raises(cs.InputError, match="fourier_diagonal"):
        cs.reconstruct(Unsquared(), CAMERA)


def test_real_unknowns_under_complex_data():
    rng = np.random.default_rng(0)
    X, beta = rng.standard_normal((30, 64)) + 1j * rng.standard_normal((30, 64)), np.zeros(64)
    beta[[3, 20, 50]] = 1, -2, 1.5
    y = X @ beta + 0.05 * (rng.standard_normal(30) + 1j * rng.standard_normal(30)) / np.sqrt(2)
    A = LinearOperator(X.shape, lambda v: X @ v.real, lambda w: (X.conj().T @ w).real, dtype=float)
    stacked = cs.dantzig(np.vstack([X.real, X.imag]), np.r_[y.real, y.imag], sigma=0.05 / np.sqrt(2), lam=2)
    fit = cs.dantzig(A, y, sigma=0.05, lam=2)
    assert (fit.coef.dtype, fit.sigma) == (float, pytest.approx(0.05))
    np.testing.assert_allclose(fit.coef, stacked.coef, atol=1e-5)
    image = cs.reconstruct(A, y, shape=(8, 8), prior="pixels", sigma=0.05).image
    np.testing.assert_allclose(image.ravel(), beta, atol=0.05)


def test_frequencies_that_are_never_reached_get_no_checkerboard():
    radius = np.hypot(*(np.indices((64, 64)) - 32))
    A, truth = cs.PartialFourier(cs.masks.variable_density(64, 0.5) & (radius < 26)), cs.phantoms.shepp_logan(64)
    found, real = (np.fft.fftshift(np.abs(np.fft.fft2(x))) for x in (cs.reconstruct(A, A @ truth).image, truth))
    assert np.linalg.norm(found[radius > 32]) < 1.1 * np.linalg.norm(real[radius > 32])
