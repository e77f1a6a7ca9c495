"""The projector against scikit-image and against exact line integrals."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from skimage.transform import radon

import csimaging as cs

SCENE = gaussian_filter(np.roll(np.pad(cs.phantoms.shepp_logan(72), 12), (4, -3), (0, 1)), 1.2)


def test_a_parallel_beam_is_that_of_scikit_image():
    angles = np.arange(0, 360, 7.0)
    expected = radon(SCENE, angles).T
    assert abs(cs.Radon(96, angles) @ SCENE - expected).max() < 0.015 * expected.max()


def test_a_fan_gives_the_exact_integrals_of_a_bell():
    (row, column), angles, source = np.indices((64, 64)) - 32, np.arange(0, 360, 25.0), 80
    theta, bins = np.deg2rad(angles)[:, None], np.arange(80) - 40
    start, end = source * np.exp(1j * theta), 1j * bins * np.exp(1j * theta)
    distance = ((9 - 6j - start) / (end - start)).imag * abs(end - start)
    found = cs.Radon(64, angles, source, bins=80) @ np.exp(-((row - 9) ** 2 + (column + 6) ** 2) / 32)
    np.testing.assert_allclose(found, np.sqrt(32 * np.pi) * np.exp(-(distance**2) / 32), atol=0.08)


@pytest.mark.parametrize(
    ("angles", "source"),
    [
        (np.arange(180), None),
        (np.arange(361), None),
        (np.r_[0:90:0.5, 90:180:1.5], None),
        (np.arange(360), 120),
        (np.arange(40, 270), 120),
    ],
    ids=["half turn", "both ends", "uneven", "fan", "short fan"],
)
def test_filtered_back_projection_weighs_any_complete_scan(angles, source):
    A = cs.Radon(96, angles, source, centre=47.3)
    image = cs.reconstruct(A, A @ SCENE, method="linear").image
    assert np.linalg.norm((image - SCENE)[A.disc()]) < 0.05 * np.linalg.norm(SCENE)


def test_whole_views_are_held_out():
    A = cs.Radon(32, np.arange(20) * 9.0)
    held = A.hold_out(0.1, np.random.default_rng(0))
    assert held.all(axis=1).sum() == held.any(axis=1).sum() == 2
    np.testing.assert_allclose(A.without(held).forward(SCENE[::3, ::3]).ravel(), (A @ SCENE[::3, ::3])[~held])


def test_auto_is_far_ahead_of_back_projection_and_its_choices_repeat_it():
    angles = np.arange(14) * 180 / 14
    y = radon(SCENE, angles).T + 0.05 * np.random.default_rng(0).standard_normal((14, 96))
    result = cs.reconstruct(cs.Radon(96, angles), y, truth=SCENE)
    assert result.converged
    assert result.psnr > cs.metrics.psnr(result.linear, SCENE) + 15
    np.testing.assert_array_equal(cs.reconstruct(cs.Radon(96, angles), y, **result.choices).image, result.image)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"angles": []}, "angles"),
        ({"angles": [0, np.nan]}, "angles"),
        ({"angles": [0], "source_distance": 9}, "source"),
    ],
)
def test_a_bad_geometry_is_refused(arguments, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.Radon(32, **arguments)
