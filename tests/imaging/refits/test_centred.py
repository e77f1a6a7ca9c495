"""The Dantzig constraint on the saved picture, against dense matrices."""

import numpy as np
import pytest

import csimaging as cs

SHAPE, SIGMA = (16, 16), 0.02
MATRIX = np.random.default_rng(0).standard_normal((200, 256)) / 14
TRUTH = np.full(SHAPE, 0.5)
TRUTH[5:7, 9:11] = 1
Y = cs.measure(MATRIX, TRUTH, SIGMA, seed=1)
X = MATRIX @ cs.Wavelet(SHAPE).todense()
LAM = cs.dantzig(X, Y, sigma=SIGMA).lam


def rebuilt(refit):
    return cs.reconstruct(MATRIX, Y, shape=SHAPE, sigma=SIGMA, prior="tv", lam=1, refit=refit)


def excess(image):
    return (np.abs(X.T @ (Y - MATRIX @ image.ravel())) / (LAM * SIGMA * np.linalg.norm(X, axis=0))).max() - 1


def test_a_refit_that_erases_a_spot_is_found_out_and_left_as_it_is():
    result = rebuilt(lambda image, *_: np.full_like(image, 0.5))
    assert result.converged
    assert result.image_violation == result.report()["image_violation"] == pytest.approx(excess(result.image), rel=0.02)
    assert result.image_violation > 2
    np.testing.assert_allclose(result.image, 0.5)


def test_the_centred_solve_brings_the_spot_back():
    smoothed, mended = rebuilt("tv@3"), rebuilt("tv@3+dantzig")
    assert smoothed.image_violation > 2
    assert mended.image_violation == 0
    assert excess(mended.image) < 0.02
    assert mended.steps[-1] == "Dantzig solve centred on the picture"
    assert mended.image[5:7, 9:11].mean() > smoothed.image[5:7, 9:11].mean() + 0.2


def test_a_picture_inside_the_constraint_is_not_touched():
    plain, checked = rebuilt("patches"), rebuilt("patches+dantzig")
    np.testing.assert_array_equal(checked.image, plain.image)
    assert checked.steps == plain.steps
