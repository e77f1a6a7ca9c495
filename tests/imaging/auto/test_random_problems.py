"""Seeded random problems, against total variation and a quadratic gradient that SciPy solves and the truth tunes."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage, optimize, sparse
from skimage import data, transform

import csimaging as cs
from csimaging.data.grid import Grid
from csimaging.imaging.auto.validation import Validation
from csimaging.imaging.problem import Problem
from csimaging.operators.adapters import as_map

N = 32
PIXELS = sparse.eye_array(N * N).tocsr()
STEP = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(N - 1, N))
GRADIENT = sparse.vstack([sparse.kron(STEP, sparse.eye_array(N)), sparse.kron(sparse.eye_array(N), STEP)]).tocsr()


def blur(rng):
    line = sparse.csr_array(ndimage.gaussian_filter1d(np.eye(N), rng.uniform(0.8, 1.4), mode="constant"))
    return sparse.kron(line, line).tocsr()


def views(rng):
    row, column = np.indices((N, N)).reshape(2, -1) - N / 2
    angles = np.linspace(0, rng.uniform(2, 3), 14)
    bins = [np.rint(N + row * np.cos(angle) + column * np.sin(angle)).astype(int) for angle in angles]
    return sparse.vstack([sparse.csr_array((np.ones(N * N) / N, (at, np.arange(N * N)))) for at in bins]).tocsr()


def photograph(rng):
    whole = getattr(data, rng.choice(["moon", "page", "coins", "clock"]))()
    row, column = (rng.integers(length - 150) for length in whole.shape)
    return transform.resize(whole[row : row + 150, column : column + 150], (N, N))


def spots(rng):
    return ndimage.gaussian_filter((rng.random((N, N)) < 0.015) * rng.uniform(0.3, 1, (N, N)), 0.6)


# The operator, the scene, and the photons for a scene of 1 if the noise is not Gaussian.
PROBLEMS = [
    (blur, photograph, None),
    (blur, spots, 200),
    (views, photograph, None),
    (views, spots, None),
    (lambda rng: PIXELS, photograph, 15),
    (lambda rng: PIXELS[rng.random(N * N) < 0.5], photograph, None),
]


@cache
def drawn(number):
    rng, (operator, scene, photons) = np.random.default_rng(number), PROBLEMS[number]
    A, truth = operator(rng) * (photons or 1), scene(rng)
    truth /= truth.max()
    clean = A @ truth.ravel()
    return A, rng.poisson(clean) if photons else clean + 0.04 * clean.std() * rng.standard_normal(clean.size), truth


def psnr(image, truth):
    return -10 * np.log10(np.mean((image.ravel() - truth.ravel()) ** 2))


def textbook(A, y, truth):
    def misfit(x):
        if y.dtype.kind == "f":
            return np.sum((A @ x - y) ** 2) / 2, A.T @ (A @ x - y)
        mean = A @ x + 0.01
        return np.sum(mean - y * np.log(mean)), A.T @ (1 - y / mean)

    def objective(x, weight, softness):
        (fit, slope), steps = misfit(x), GRADIENT @ x
        size = np.hypot(steps, softness)
        return fit / weight + size.sum(), slope / weight + GRADIENT.T @ (steps / size)

    scores, noise = [], misfit(truth.ravel())[1].std()
    for softness in (0.005, 0.3):
        x = np.full(N * N, 0.1)
        for weight in noise * 6 / 2.0 ** np.arange(8):
            options = {"method": "L-BFGS-B", "bounds": optimize.Bounds(0, np.inf), "options": {"maxiter": 80}}
            x = optimize.minimize(objective, x, (weight, softness), jac=True, **options).x
            scores.append(psnr(x, truth))
    return max(scores)


@pytest.mark.parametrize("number", range(len(PROBLEMS)))
def test_untuned_it_keeps_up_with_the_tuned_textbook_methods(number):
    A, y, truth = drawn(number)
    result = cs.reconstruct(A, y, shape=(N, N))
    assert result.noise == ("gaussian" if PROBLEMS[number][2] is None else "poisson")
    assert psnr(result.image, truth) > textbook(A, y, truth) - 0.7
    np.testing.assert_array_equal(cs.reconstruct(A, y, shape=(N, N), **result.choices).image, result.image)


@pytest.mark.parametrize("seed", [0, 1])
def test_an_unmeasured_mean_leaves_the_sky_dark(seed):
    rng, sky = np.random.default_rng(5), spots(np.random.default_rng(1))
    mask = (rng.random((N, N)) < 0.4) & (np.arange(N) > N // 2)
    A = cs.PartialFourier(mask)
    result = cs.reconstruct(A, cs.measure(A, sky, 0.001), seed=seed)
    assert result.choices["domain"] == "real"
    assert abs(np.median(result.image)) < 0.005 * sky.max()
    assert any("mean is not measured" in note for note in result.notes)


def test_the_edges_that_a_first_picture_misses_are_not_taken_for_noise():
    rng, truth = np.random.default_rng(0), transform.resize(data.shepp_logan_phantom()[40:300, 60:320], (48, 48))
    A = sparse.eye_array(48 * 48).tocsr()[rng.random(48 * 48) < 0.5]
    y = A @ truth.ravel() + 0.003 * rng.standard_normal(A.shape[0])
    assert 0.002 < cs.reconstruct(A, y, shape=truth.shape).sigma < 0.0045


def test_a_split_that_one_strong_measurement_would_decide_is_dropped():
    y = np.random.default_rng(0).standard_normal(N * N)
    y[7] = 100
    splits = Validation.holding_out(Problem(as_map(PIXELS), y, grid=Grid.of((N * N,))), 4, 0.2)
    assert sum(split.held[7] for split in splits.splits) == 1
    assert [split.held[7] for split in splits.typical().splits] == [False] * 3
