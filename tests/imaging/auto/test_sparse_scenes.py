import numpy as np
import pytest

import csimaging as cs

SHAPE = (64, 72)
CHART, STARS = cs.phantoms.resolution_chart(SHAPE), cs.phantoms.star_field(SHAPE)
PHASE = np.exp(1j * np.add.outer(np.linspace(0, 2, SHAPE[0]), np.linspace(-1, 1, SHAPE[1]) ** 2))


def rebuilt(image, noise, ratio=0.4, mask=cs.masks.lines, **options):
    A = cs.PartialFourier(mask(SHAPE, ratio=ratio, seed=1))
    return cs.reconstruct(A, cs.measure(A, image, sigma=noise, seed=1), truth=image, **options)


def test_a_chart_on_black_gains_from_its_sign_and_its_edges():
    chosen, plain = rebuilt(CHART, 0.003), rebuilt(CHART, 0.003, refit="patches")
    assert chosen.converged and chosen.psnr > plain.psnr + 3
    assert chosen.choices["refit"].startswith("nonnegative+")
    np.testing.assert_array_equal(rebuilt(CHART, 0.003, **chosen.choices).image, chosen.image)


@pytest.mark.parametrize("given", [{"reweight": 0}, {"reweight": 1}, {"prior": "tv"}, {"lam": 1.0}, {"domain": "real"}])
def test_what_is_given_stays(given):
    assert given.items() <= rebuilt(CHART, 0.003, **given).choices.items()


@pytest.mark.parametrize("phase", [1, PHASE])
def test_noisy_stars_come_near_the_best_solve_on_the_truth(phase):
    scan = (STARS * phase, 0.05, 0.3, cs.masks.variable_density)
    solves = (rebuilt(*scan, method="gauss-ds", prior="pixels", sigma=0.05, lam=lam, tol=0.05) for lam in (2, 3))
    assert rebuilt(*scan).psnr > max(solve.psnr for solve in solves) - 2


def test_a_faint_negative_patch_is_kept():
    image = CHART.copy()
    image[44:47, 20:50] = -0.05
    assert rebuilt(image, 0.003, 0.5).image[44:47, 20:50].mean() < -0.04


def test_a_full_scan_of_a_sparse_scene_keeps_its_samples():
    result = rebuilt(CHART * PHASE, 0.01, 1)
    np.testing.assert_allclose(result.image, result.linear, atol=1e-6)
