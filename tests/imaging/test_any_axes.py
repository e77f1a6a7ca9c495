"""Signals, volumes and series as one program, and priors of a user's own, against Clarabel on dense matrices."""

from functools import reduce

import cvxpy as cp
import numpy as np
import pylops
import pytest

import csimaging as cs
from csimaging.priors.frame import Group

SIGMA = 0.02


def scene(shape):
    image = np.zeros(shape)
    image[tuple(slice(n // 4, n - n // 4) for n in shape)] = 1
    image[tuple(slice(n // 2) for n in shape)] += 0.4
    return image


def difference(shape, axis, periodic=True):
    step = np.roll(np.eye(shape[axis]), 1, axis=1) - np.eye(shape[axis])
    return reduce(np.kron, [step[: None if periodic else -1] if a == axis else np.eye(n) for a, n in enumerate(shape)])


def total_variation(shape, axes):
    gain = np.sqrt(2 / (4 * max(len(axes), 2)))
    return lambda x: gain * cp.sum(cp.norm(cp.vstack([difference(shape, axis) @ x for axis in axes]), 2, axis=0))


def l1(matrix):
    return lambda x: cp.sum(cp.abs(matrix @ x))


def check(A, prior, cost_of, basis):
    y, matrix = cs.measure(A, scene(A.dims), sigma=SIGMA, seed=1).ravel(), A.todense()
    X = matrix @ basis.todense()
    bounds = SIGMA * np.linalg.norm(X, axis=0)
    x = cp.Variable(A.shape[1], complex=True)
    cost = cost_of(x)
    limit = cp.abs(X.conj().T @ y - (X.conj().T @ matrix) @ x) <= bounds
    best = cp.Problem(cp.Minimize(cost), [limit]).solve("CLARABEL")
    result = cs.reconstruct(A, y, sigma=SIGMA, lam=1, method="ds", prior=prior, tol=2e-3)
    x.value, u = result.solution.ravel(), result.dual.ravel()
    bound = np.vdot(u, X.conj().T @ y).real - bounds @ np.abs(u)
    assert result.converged
    assert best > 0.5
    assert cost.value == pytest.approx(best, rel=4e-3)
    assert (np.abs(X.conj().T @ (y - matrix @ x.value)) <= 1.0021 * bounds + 1e-7).all()
    assert best * (1 - 5e-3) <= bound <= best * (1 + 1e-5)


def fourier(shape, axes=None, ratio=0.6):
    return cs.PartialFourier(cs.masks.uniform(shape, ratio), axes=axes)


@pytest.mark.parametrize("shape", [(40,), (4, 5, 4)])
def test_total_variation(shape):
    check(fourier(shape), "tv", total_variation(shape, range(len(shape))), cs.Wavelet(shape))


def test_wavelets_in_a_volume():
    basis = cs.Wavelet((4, 5, 4))
    check(fourier(basis.dims), "wavelet", l1(basis.todense().T), basis)


def test_a_series_of_volumes():
    shape = (3, 2, 3, 4)
    A = fourier(shape, (1, 2, 3))
    check(A, "tv:0,1,2,3", total_variation(shape, range(4)), cs.Wavelet(shape, axes=(1, 2, 3)))


@pytest.mark.parametrize("coils", [0, 2])
def test_a_prior_along_time_alone(coils):
    shape = (5, 4, 4)
    A = fourier(shape, (1, 2), 0.5)
    if coils:
        A = cs.Sense(np.random.default_rng(0).standard_normal((coils, 4, 4)) + 1j, A)
    check(A, "tv:frame", total_variation(shape, [0]), cs.Wavelet(shape, axes=(1, 2)))


def test_a_static_series_costs_nothing_along_time():
    truth = np.stack([scene((8, 8))] * 6)
    A = fourier(truth.shape, (1, 2), 0.7)
    result = cs.reconstruct(A, A @ truth.ravel(), sigma=0.01, lam=1, method="ds", prior="tv:0", truth=truth)
    assert result.converged
    assert np.ptp(result.image.real, axis=0).max() == 0
    assert result.psnr > 40


class RowSteps:
    """Differences down the columns, which do not wrap round."""

    def forward(self, x):
        return np.diff(x, axis=0)

    def adjoint(self, steps):
        return -np.diff(steps, axis=0, prepend=0, append=0)


class DeclaredRowSteps(RowSteps):
    def null_space(self, x):
        return x.mean(axis=0)


PLANE = (8, 7)
OWN_PRIORS = {
    "object": (DeclaredRowSteps(), l1(difference(PLANE, 0, periodic=False))),
    "pylops": (
        pylops.Gradient(PLANE, kind="forward"),
        l1(np.vstack([difference(PLANE, axis, periodic=False) for axis in (0, 1)])),
    ),
    "matrix of a convolution": (difference(PLANE, 1), l1(difference(PLANE, 1))),
    "groups": (
        [Group((((1, 1), (1,)),), 2.0)],
        l1(2 * np.abs(difference(PLANE, 0))),
    ),
}


@pytest.mark.parametrize("name", OWN_PRIORS)
def test_a_prior_of_ones_own(name):
    check(fourier(PLANE), *OWN_PRIORS[name], cs.Wavelet(PLANE))


def test_a_basis_of_ones_own():
    basis = cs.Wavelet(PLANE, "db2", 2)
    check(fourier(PLANE), basis, l1(basis.todense().T), basis)


def test_a_null_space_that_is_not_declared_is_refused():
    A = fourier(PLANE)
    with pytest.raises(cs.InputError, match="null_space"):
        cs.reconstruct(A, A @ scene(PLANE).ravel(), prior=RowSteps())


def test_own_choices_give_the_picture_again_and_report_their_names():
    def halve(image, A, y, sigma):
        assert sigma > 0
        assert np.linalg.norm(A.forward(image) - y) < 0.2 * np.linalg.norm(y)
        return image / 2

    A = fourier((24, 24))
    y = cs.measure(A, 100 * scene(A.dims), sigma=1)
    result = cs.reconstruct(A, y, prior=DeclaredRowSteps(), refit=halve)
    np.testing.assert_allclose(result.image, result.solution / 2, atol=1e-4)
    np.testing.assert_array_equal(cs.reconstruct(A, y, **result.choices).image, result.image)
    assert (result.prior, result.steps) == ("DeclaredRowSteps", ("halve refit",))
    assert [result.report()["choices"][key] for key in ("prior", "refit")] == ["DeclaredRowSteps", "halve"]
    with pytest.raises(cs.InputError, match="must return finite"):
        cs.reconstruct(A, y, **result.choices | {"refit": lambda image, *_: image[1:]})


@pytest.mark.parametrize(("shape", "axes"), [((200,), None), ((12, 16, 20), None), ((16, 20, 3), (0, 1))])
def test_auto_beats_zero_filling(shape, axes):
    truth, A = scene(shape), cs.PartialFourier(cs.masks.variable_density(shape, 0.5), axes=axes)
    result = cs.reconstruct(A, cs.measure(A, truth, sigma=0.005), truth=truth)
    assert result.converged
    assert result.psnr > cs.metrics.psnr(result.linear, truth) + 6


def test_a_volume_converges_as_one_program():
    z, row, column = np.indices((24, 32, 32)) / 16 - 1
    truth = (z**2 + row**2 + column**2 < 0.4) + 0.5 * (np.abs(row + z) < 0.2)
    A = cs.PartialFourier(cs.masks.variable_density(truth.shape, 0.3))
    result = cs.reconstruct(A, cs.measure(A, truth, 0.005), method="ds", prior="tv", lam=1, sigma=0.005, truth=truth)
    assert result.converged
    assert result.psnr > 38
