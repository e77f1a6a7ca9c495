import json

import numpy as np
import pytest
from scipy import sparse
from skimage import data, transform

import csimaging as cs
from csimaging.imaging.auto.noise import NoiseModel

N = 32
SCENE = transform.resize(data.camera(), (N, N))
PIXELS = sparse.eye_array(N * N)
FIXED = {"shape": (N, N), "prior": "tv", "lam": 1.0, "refit": "none"}


def test_a_level_for_each_measurement_gives_weighted_least_squares():
    rng = np.random.default_rng(0)
    A, levels, y = rng.standard_normal((60, 16)), rng.uniform(0.5, 2, 60), rng.standard_normal(60)
    found = cs.reconstruct(A, y, sigma=levels, shape=(4, 4), method="linear").image
    np.testing.assert_allclose(found.ravel(), np.linalg.lstsq(A / levels[:, None], y / levels)[0], atol=1e-3)


@pytest.mark.parametrize("method", ["auto", "ds"])
@pytest.mark.parametrize("kind", ["k-space", "coils", "spikes"])
def test_loud_measurements_count_for_less(kind, method):
    A, truth, options = cs.PartialFourier(cs.masks.variable_density((N, N), 0.6)), SCENE, {"prior": "tv", "lam": 1}
    if kind == "coils":
        A = cs.Sense(np.array([np.cos(SCENE.T), np.sin(SCENE.T)]), A)
    elif kind == "spikes":
        truth, options = cs.phantoms.spikes_on_grating(N), {}
        A = cs.SpikesAndSinusoids((N, N), mask=cs.masks.uniform((N, N), 0.7))
    rng, clean = np.random.default_rng(1), cs.measure(A, truth)
    levels = np.where(rng.random(clean.shape) < 0.1, 0.2, 0.01)
    y, rms = clean + levels * rng.standard_normal(clean.shape), np.sqrt(np.mean(levels**2))
    each, one = (cs.reconstruct(A, y, sigma=s, method=method, truth=truth, **options) for s in (levels, rms))
    assert each.psnr > one.psnr + 1.5
    assert each.sigma == pytest.approx(rms)
    np.testing.assert_array_equal(cs.reconstruct(A, y, method=method, **each.choices).image, each.image)
    json.dumps(each.report())


def test_faint_points_of_light_survive_a_raster_of_counts():
    rng, truth = np.random.default_rng(0), np.zeros((N, N))
    truth.flat[rng.choice(N * N, 15)] = 40
    counts = rng.poisson(truth + 0.3).ravel()
    result = cs.reconstruct(PIXELS, counts, shape=(N, N))
    assert result.noise == result.choices["noise"] == "poisson"
    assert result.sigma == pytest.approx(np.sqrt(counts.mean()), rel=0.25)
    assert result.image[truth > 0].mean() > 0.8 * 40
    assert result.image[truth == 0].std() < 0.6 * np.sqrt(0.3)


@pytest.mark.parametrize("sigma", [2, 25])
def test_whole_numbers_with_other_noise_are_not_taken_for_counts(sigma):
    smooth = transform.resize(data.clock(), (N, N))
    y = np.round(100 + 100 * smooth + sigma * np.random.default_rng(0).standard_normal((N, N))).ravel()
    assert cs.reconstruct(PIXELS, y, **FIXED).noise == "gaussian"
    assert cs.reconstruct(PIXELS, y, noise="poisson", **FIXED).noise == "poisson"


def test_counts_can_be_declared_gaussian_and_the_textbook_methods_take_them_so():
    counts = np.random.default_rng(0).poisson(20 * SCENE).ravel()
    assert cs.reconstruct(PIXELS, counts, noise="gaussian", **FIXED).noise == "gaussian"
    assert cs.reconstruct(PIXELS, counts, shape=(N, N), method="ds", sigma=3).noise == "gaussian"


def test_dealt_photons_give_independent_parts():
    rng, share = np.random.default_rng(0), 0.2
    counts = rng.poisson(3.0, 200_000)
    for draw in NoiseModel(counts=counts).photon_draws(2, share, rng):
        training, test = counts - draw / (1 - share), counts + draw / share
        assert (training.mean(), test.mean()) == pytest.approx((3, 3), abs=0.03)
        assert abs(np.corrcoef(training, test)[0, 1]) < 0.01


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": -np.ones(N * N)}, "above 0 for each"),
        ({"sigma": np.r_[np.nan, np.ones(N * N - 1)]}, "finite"),
        ({"sigma": np.ones(7)}, r"sigma has shape \(7,\)"),
        ({"sigma": np.ones(N * N), "noise": "poisson"}, "cannot be an array"),
        ({"noise": "poisson"}, "go down to -2"),
        ({"noise": "pink"}, "noise must be one of gaussian, poisson"),
    ],
)
def test_bad_noise_is_refused(options, message):
    with pytest.raises(cs.InputError, match=message):
        cs.reconstruct(PIXELS, np.r_[-2, np.ones(N * N - 1)], shape=(N, N), **options)


def test_misfit_that_grows_with_the_signal_is_not_taken_for_noise():
    rng, sigma = np.random.default_rng(0), 0.001
    image = transform.resize(data.clock(), (48, 48)) * np.outer(*[np.hanning(48)] * 2)
    A = cs.NonCartesian(cs.trajectories.radial(spokes=120, samples=96), image.shape)
    y = cs.measure(A, image, sigma)
    y = y * np.exp(0.3j * rng.standard_normal(y.shape))
    result = cs.reconstruct(A, y, effort="quick")
    assert result.sigma < 3 * sigma
    assert any("the model's misfit" in note for note in result.notes)
