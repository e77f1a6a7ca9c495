import numpy as np
import pytest

from csimaging.operators.adapters import as_map
from csimaging.solvers import refit as module
from csimaging.solvers.program import Design


@pytest.fixture(params=["dense", "matrix-free"])
def refit(request, monkeypatch):
    if request.param == "matrix-free":
        monkeypatch.setattr(module, "_DENSE_COLUMNS", 0)

    def run(X, y, start, sigma):
        norms = np.linalg.norm(X, axis=0)
        design = Design(as_map(X), y, norms)
        x = (start * norms / design.scale).astype(design.dtype)
        return design.coefficients(module.refit(design, x, np.flatnonzero(start), sigma / design.scale))

    return run


def test_is_least_squares(refit):
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((40, 60)) + 1j * rng.standard_normal((40, 60)), rng.standard_normal(40)
    coef = refit(X, y, np.arange(60) < 12, 0.1)
    np.testing.assert_allclose(coef, np.r_[np.linalg.lstsq(X[:, :12], y)[0], np.zeros(48)], atol=1e-10)


@pytest.mark.parametrize(("separation", "sigma"), [(0, 0), (0, 0.01), (1e-6, 0.01)])
def test_collinear_columns_stay_bounded(refit, separation, sigma):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((30, 5))
    X[:, 1] = X[:, 0] + separation * rng.standard_normal(30)
    y = X.sum(axis=1) + 0.01 * rng.standard_normal(30)
    np.testing.assert_allclose(refit(X, y, np.full(5, 0.8), sigma), 1, atol=0.02)


def test_square_support_beats_plain_least_squares(refit):
    rng, errors = np.random.default_rng(0), []
    for _ in range(10):
        X = rng.standard_normal((50, 50)) / np.sqrt(50)
        y = X.sum(axis=1) + 0.05 * rng.standard_normal(50)
        errors.append([np.linalg.norm(b - 1) for b in (refit(X, y, np.full(50, 0.8), 0.05), np.linalg.solve(X, y))])
    stable, plain = np.max(errors, axis=0)
    # Noise amplified tenfold in every direction would give this error.
    assert stable < 10 * 0.05 * np.sqrt(50) < plain
