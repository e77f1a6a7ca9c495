"""The predicted error against the real one."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage import data, transform

import csimaging as cs
from csimaging.data.grid import Grid
from csimaging.imaging.bootstrap import Move

SCENE = transform.resize(data.camera(), (48, 48))
PHASE = np.exp(2j * np.linspace(-1, 1, 48)[:, None] ** 2)
QUICK = {"refit": "patches", "error_map": True}


def fourier(ratio=0.4):
    return cs.PartialFourier(cs.masks.variable_density(SCENE.shape, ratio=ratio, seed=0))


def miss(result, reference):
    """The predicted over the real mean squared error, in dB."""
    return 10 * np.log10(result.predicted_mse / cs.metrics.mse(result.image, reference))


@pytest.mark.parametrize(("ratio", "sigma"), [(0.25, 0.003), (0.5, 0.003), (0.4, 0.08)])
def test_the_level_and_the_places_are_those_of_the_real_error(ratio, sigma):
    A = fourier(ratio)
    result = cs.reconstruct(A, cs.measure(A, SCENE, sigma=sigma), **QUICK)
    assert result.error_reference == "the noise-free scene"
    assert abs(miss(result, SCENE)) < 3
    maps = [gaussian_filter(each**2, 3).ravel() for each in (result.error_map, result.image - SCENE)]
    assert np.corrcoef(maps)[0, 1] > 0.6


def test_with_the_samples_put_back_the_error_is_against_a_full_scan():
    rng = np.random.default_rng(0)
    noisy, A = SCENE * PHASE + 0.1 * rng.standard_normal((48, 48, 2)) @ [1, 1j], fourier(0.8)
    result = cs.reconstruct(A, cs.measure(A, noisy), **QUICK)
    assert result.error_reference == "a full scan"
    assert abs(miss(result, noisy)) < 1.5 < abs(miss(result, SCENE))


def test_a_full_scan_has_no_error_against_itself():
    A = fourier(1)
    result = cs.reconstruct(A, cs.measure(A, SCENE * PHASE, sigma=0.05), **QUICK)
    assert result.predicted_mse < 1e-3 * 0.05**2


def test_a_plain_matrix_is_predicted_too():
    scene = transform.resize(SCENE, (32, 32))
    A = np.random.default_rng(0).standard_normal((450, scene.size))
    assert abs(miss(cs.reconstruct(A, A @ scene.ravel(), shape=scene.shape, **QUICK), scene)) < 3


def test_a_series_of_sharp_shapes_is_predicted():
    series = np.stack([cs.phantoms.shepp_logan(24) * (1 + 0.1 * frame) for frame in range(4)])
    masks = np.stack([cs.masks.variable_density((24, 24), ratio=0.4, seed=seed) for seed in range(4)])
    A = cs.PartialFourier(masks, axes=(1, 2))
    assert abs(miss(cs.reconstruct(A, cs.measure(A, series, sigma=0.01), error_map=True), series)) < 5


def test_the_map_is_seeded_in_the_datas_units_and_leaves_the_picture_alone():
    A = fourier()
    y = cs.measure(A, SCENE, sigma=0.01)
    first, again, larger = (cs.reconstruct(A, scale * y, **QUICK) for scale in (1, 1, 1000))
    np.testing.assert_array_equal(first.error_map, again.error_map)
    np.testing.assert_array_equal(first.image, cs.reconstruct(A, y, refit="patches").image)
    np.testing.assert_allclose(larger.error_map, 1000 * first.error_map, rtol=0.02)


def test_the_inverse_of_a_move_brings_a_spot_back():
    spot = np.zeros((2, 40, 30))
    spot[1, 10, 22] = 1
    move, grid = Move(11, 0.75, 3), Grid.of(spot.shape, (1, 2))
    moved = move.apply(gaussian_filter(spot, (0, 2, 2)), grid)
    assert moved.argmax() != spot.argmax() == move.inverse().apply(moved, grid).argmax()
