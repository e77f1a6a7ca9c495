"""The image solver against Clarabel, with every matrix built densely and without the solver's kernels."""

import cvxpy as cp
import numpy as np
import pytest

import csimaging as cs
from csimaging.imaging.auto import budget
from csimaging.priors.catalogue import PRIORS

SHAPE = (10, 12)
SIZE = 120
SIGMA, LAM = 0.02, 1.0


def filter_matrix(down, across):
    def circulant(taps, n):
        return sum(tap * np.roll(np.eye(n), shift, axis=1) for shift, tap in enumerate(taps))

    return np.kron(circulant(down, SHAPE[0]), circulant(across, SHAPE[1]))


def objective(prior, x):
    if prior == "wavelet":
        return cp.sum(cp.abs(cs.Wavelet(SHAPE).todense().T @ x))
    groups = [group for part in prior.split("+") for group in PRIORS[part].frames[0].groups(2)]
    stacks = [cp.vstack([filter_matrix(*band) @ x for band in group.bands]) for group in groups]
    return sum(group.weight * cp.sum(cp.norm(stack, 2, axis=0)) for group, stack in zip(groups, stacks, strict=True))


def instrument(kind):
    if kind == "fourier":
        A = cs.PartialFourier(cs.masks.variable_density(SHAPE, ratio=0.5, seed=0))
        return A, A.todense()
    if kind == "coils":
        maps = np.exp(np.random.default_rng(0).normal(size=(2, 2)) @ np.indices(SHAPE).reshape(2, -1) * (0.05 + 0.2j))
        A = cs.Sense(maps.reshape(2, *SHAPE), cs.PartialFourier(cs.masks.variable_density(SHAPE, ratio=0.3, seed=0)))
        return A, A.todense()
    matrix = np.random.default_rng(0).standard_normal((60, SIZE)) / 8
    return matrix, matrix


def scene():
    image = np.zeros(SHAPE)
    image[2:7, 3:9] = 1
    image[4:9, 6:11] += np.linspace(0, 0.5, 5)
    return image


@pytest.mark.parametrize("kind", ["fourier", "gaussian", "coils"])
@pytest.mark.parametrize("prior", ["wavelet", "tv", "tv2+haar-frame"])
def test_the_solution_and_its_certificate(monkeypatch, kind, prior):
    # The coils are then solved as a large scan is, with cyclic steps.
    monkeypatch.setattr(budget, "_SMALL_UNDER_COILS", 0)
    A, matrix = instrument(kind)
    y = cs.measure(A, scene(), sigma=SIGMA, seed=1).ravel()
    X = matrix @ cs.Wavelet(SHAPE).todense()
    bounds = LAM * SIGMA * np.linalg.norm(X, axis=0)
    x = cp.Variable(SIZE, complex=np.iscomplexobj(y))
    cost = objective(prior, x)
    best = cp.Problem(cp.Minimize(cost), [cp.abs(X.conj().T @ y - (X.conj().T @ matrix) @ x) <= bounds]).solve(
        "CLARABEL"
    )
    assert best > 1
    for tol in (1e-2, 1e-3):
        # After 400 iterations another solver would take over from the cyclic steps, and hide their faults.
        effort = {"tol": tol, "max_iter": 400 if (kind, tol) == ("coils", 1e-2) and prior != "wavelet" else None}
        result = cs.reconstruct(A, y, sigma=SIGMA, lam=LAM, method="ds", prior=prior, shape=SHAPE, **effort)
        x.value = result.image.ravel()
        excess = (np.abs(X.conj().T @ (y - matrix @ x.value)) / bounds).max() - 1
        assert result.converged
        assert result.violation == pytest.approx(max(excess, 0), abs=2e-4)
        assert cost.value == pytest.approx(best, rel=2 * tol)
        u = result.dual.ravel()
        dual_objective = np.vdot(u, X.conj().T @ y).real - bounds @ np.abs(u)
        assert dual_objective <= best * (1 + 1e-5)
        assert abs(1 - dual_objective / cost.value) == pytest.approx(result.gap, abs=1e-4)


@pytest.mark.parametrize("domain", ["real", "nonnegative"])
def test_a_real_image_counts_each_sample_as_two_measurements(domain):
    A, matrix = instrument("fourier")
    y = cs.measure(A, scene(), sigma=SIGMA, seed=1)
    matrix, readings = np.vstack([matrix.real, matrix.imag]), np.concatenate([y.real, y.imag])
    X = matrix @ cs.Wavelet(SHAPE).todense()
    bounds = 2 * SIGMA / np.sqrt(2) * np.linalg.norm(X, axis=0)
    x = cp.Variable(SIZE)
    limits = [cp.abs(X.T @ (readings - matrix @ x)) <= bounds, *[x >= 0] * (domain == "nonnegative")]
    cost = objective("tv", x)
    best = cp.Problem(cp.Minimize(cost), limits).solve("CLARABEL")
    result = cs.reconstruct(A, y, sigma=SIGMA, lam=2, method="ds", prior="tv", domain=domain, tol=1e-3)
    x.value = result.image.ravel()
    assert cost.value == pytest.approx(best, rel=2e-3)
    assert (np.abs(X.T @ (readings - matrix @ x.value)) / bounds).max() <= 1.0011
    assert result.dual.ravel() @ X.T @ readings - bounds @ np.abs(result.dual.ravel()) <= best * (1 + 1e-5)
