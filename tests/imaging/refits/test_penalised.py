import cvxpy as cp
import numpy as np
import pytest

import csimaging as cs

SHAPE = (12, 12)
TRUTH = np.pad(np.ones((4, 5)), ((4, 4), (3, 4)))
MATRIX = np.linalg.qr(np.random.default_rng(0).standard_normal((144, 100)))[0].T
Y = cs.measure(MATRIX, TRUTH, 0.03)


def rebuilt(refit):
    return cs.reconstruct(MATRIX, Y, shape=SHAPE, sigma=0.03, prior="tv", lam=1, refit=refit).image


def test_total_variation_ends_where_clarabel_does():
    level, x = 0.1, cp.Variable(SHAPE)
    down, across = cp.vstack([x[1:] - x[:-1], np.zeros((1, 12))]), cp.hstack([x[:, 1:] - x[:, :-1], np.zeros((12, 1))])
    variation = cp.sum(cp.norm(cp.vstack([cp.vec(down, "C"), cp.vec(across, "C")]), 2, axis=0)) / 2
    misfit = cp.sum_squares(MATRIX @ cp.vec(x, "C") - Y) / 2
    cp.Problem(cp.Minimize(misfit + level * np.abs(MATRIX.T @ Y).max() * variation)).solve("CLARABEL")
    assert np.abs(x.value - TRUTH).max() > 0.1
    np.testing.assert_allclose(rebuilt(f"tv@{level}"), x.value, atol=0.015)


def test_a_mean_of_refits_is_the_mean_of_their_pictures():
    expected = 0.3 * rebuilt("none") + 0.7 * rebuilt("tv@1e-01")
    np.testing.assert_allclose(rebuilt("30%none,70%tv@0.1"), expected, atol=1e-5)


@pytest.mark.parametrize(
    ("refit", "message"),
    [
        ("30%none,60%patches", "add up to 100"),
        ("50%none,50%none", "add up to 100"),
        ("50%none,50%tv", "needs its level"),
        ("dantzig+patches", "must come last"),
    ],
)
def test_a_bad_chain_is_refused(refit, message):
    with pytest.raises(cs.InputError, match=message):
        rebuilt(refit)
