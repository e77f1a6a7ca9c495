import numpy as np
import pytest
from scipy import ndimage, signal
from skimage import data as samples
from skimage import restoration, transform

import csimaging as cs

SPOT = np.outer(*[signal.windows.gaussian(9, 1.5)] * 2)
SPOT /= SPOT.sum()


def test_a_large_blur_is_certified_and_beats_a_tuned_wiener_filter():
    scene, rng = transform.resize(samples.camera(), (180, 180)), np.random.default_rng(0)
    truth = scene[4:-4, 4:-4]
    seen = signal.convolve(scene, SPOT, "valid") + 0.01 * rng.standard_normal(truth.shape)
    result = cs.reconstruct(cs.Blur(truth.shape, SPOT), seen, truth=truth)
    padded = np.pad(seen, 20, "symmetric")
    wiener = (restoration.wiener(padded, SPOT, balance)[20:-20, 20:-20] for balance in np.geomspace(1e-3, 1, 13))
    assert result.psnr > max(cs.metrics.psnr(each, truth) for each in wiener) + 1
    assert result.converged
    assert result.iterations < 400
    assert result.image_violation < 0.05


@pytest.mark.parametrize("options", [{}, {"method": "ds", "prior": "tv", "sigma": 0.01, "lam": 1.0}])
def test_a_bright_top_does_not_leak_into_a_dark_bottom(read, options):
    rng, truth = np.random.default_rng(0), np.repeat([1.0, 0.1], 16)[:, None] * np.ones(32)
    seen = np.where(rng.random(truth.shape) < 0.6, truth + 0.01 * rng.standard_normal(truth.shape), np.nan)
    seen[-1] = np.nan
    assert np.abs(read(seen, sensing="pixels").reconstruct(**options).image[-1] - 0.1).max() < 0.1


def test_the_lensless_hand_is_fitted_down_to_its_noise(data):
    result = cs.read(data / "lensless/hand.tif", psf=data / "lensless/psf.tif").reconstruct()
    assert result.converged
    assert not any("times the noise" in note for note in result.notes)


def test_a_moving_scene_is_not_taken_for_a_still_one():
    rng, ground = np.random.default_rng(0), ndimage.gaussian_filter(transform.resize(samples.camera(), (48, 80)), 1)
    film = np.array([ground[:, 6 * frame : 6 * frame + 48] for frame in range(4)])
    codes = rng.integers(0, 2, film.shape)
    result = cs.reconstruct(cs.CodedExposure(codes), (codes * film).sum(axis=0), truth=film)
    assert result.psnr > cs.metrics.psnr(result.linear, film) + 10
    assert "dct-frame refit" in result.steps
