import numpy as np
import pylops
import pytest

import csimaging as cs

METHODS = ["auto", "ds", "gauss-ds", "lasso", "gauss-lasso"]


def fourier_scan(shape=(48, 48), sigma=0.01):
    image = cs.phantoms.shepp_logan(shape)
    A = cs.PartialFourier(cs.masks.variable_density(shape, ratio=0.4, seed=0))
    return A, cs.measure(A, image, sigma=sigma, seed=1), image


@pytest.mark.parametrize("method", METHODS)
def test_every_method_converges_and_beats_zero_filling(method):
    A, y, image = fourier_scan((47, 53))
    result = cs.reconstruct(A, y, sigma=0.01, method=method, prior=None if method == "auto" else "haar", truth=image)
    assert result.converged
    assert max(result.gap, result.violation) <= result.tol
    assert result.mse < result.report()["linear"]["mse"]


def test_the_linear_method_is_zero_filling():
    A, y, _ = fourier_scan((15, 18))
    kspace = np.zeros((15, 18), complex)
    kspace[A.mask] = y
    expected = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(kspace), norm="ortho"))
    np.testing.assert_allclose(cs.reconstruct(A, y, method="linear").image, expected, atol=1e-12)


@pytest.mark.parametrize("sensing", ["fourier", "0/1 masks", "±1 masks"])
def test_a_wavelet_sparse_image_is_recovered_exactly(sensing):
    image = cs.phantoms.wavelet_sparse(64)
    if sensing == "fourier":
        A = cs.PartialFourier(cs.masks.variable_density(image.shape, ratio=0.4, seed=0))
    else:
        A = cs.SinglePixel.bernoulli(image.shape, ratio=0.3, seed=0, signed=sensing == "±1 masks")
    result = cs.reconstruct(A, cs.measure(A, image), sigma=0, method="ds")
    assert result.converged
    assert np.linalg.norm(result.image - image) < 1e-3 * np.linalg.norm(image)
    assert np.iscomplexobj(result.image) == (sensing == "fourier")


@pytest.mark.parametrize("method", ["auto", "gauss-ds", "lasso"])
@pytest.mark.parametrize("factor", [1e-9, 1e15])
@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_scaling_the_data_scales_the_answer(method, factor, dtype):
    A, y, _ = fourier_scan((32, 32))
    plain = cs.reconstruct(A, y.astype(dtype), method=method)
    scaled = cs.reconstruct(A, (y * factor).astype(dtype), method=method)
    assert scaled.image.real.dtype == np.finfo(dtype).dtype
    np.testing.assert_allclose(scaled.image / factor, plain.image, atol=2e-3)
    assert scaled.sigma / factor == pytest.approx(plain.sigma, rel=1e-2)
    assert (scaled.prior, scaled.converged) == (plain.prior, True)


@pytest.mark.parametrize("gain", [1e-12, 1e3, 1e12])
def test_the_operators_norm_does_not_matter(gain):
    image = cs.phantoms.shepp_logan(16)
    matrix = np.random.default_rng(0).standard_normal((160, 256))
    y = cs.measure(matrix, image, sigma=0.1)
    plain = cs.reconstruct(matrix, y, sigma=0.1, method="ds", prior="tv", shape=(16, 16))
    scaled = cs.reconstruct(gain * matrix, gain * y, sigma=0.1 * gain, method="ds", prior="tv", shape=(16, 16))
    np.testing.assert_allclose(scaled.image, plain.image, atol=5e-3)


def test_a_foreign_operator_keeps_its_picture_shape():
    image = cs.phantoms.shepp_logan((24, 20))
    A = pylops.Smoothing2D((3, 3), image.shape)
    result = cs.reconstruct(A, cs.measure(A, image, sigma=0.01), sigma=0.01, lam=1, method="ds", prior="tv", tol=0.05)
    assert cs.metrics.mse(result.image, image) < cs.metrics.mse(A @ image, image) / 2


def test_spikes_and_sinusoids_come_back_as_two_real_parts():
    image = cs.phantoms.spikes_on_grating(32)
    A = cs.SpikesAndSinusoids(image.shape, mask=cs.masks.uniform(image.shape, ratio=0.6, seed=0))
    result = cs.reconstruct(A, cs.measure(A, image, sigma=0.005), sigma=0.005, truth=image)
    np.testing.assert_allclose(result.parts["spikes"] + result.parts["sinusoids"], result.image)
    assert result.image.dtype == np.float64
    assert np.median(np.abs(result.image - image)) < 0.005


def test_the_truth_changes_nothing():
    A, y, image = fourier_scan((32, 32))
    np.testing.assert_array_equal(cs.reconstruct(A, y, truth=image).image, cs.reconstruct(A, y).image)


@pytest.mark.parametrize("method", METHODS)
def test_an_early_stop_says_so(method):
    A, y, _ = fourier_scan()
    with pytest.warns(cs.ConvergenceWarning, match="stopped after"):
        result = cs.reconstruct(A, y, sigma=0.01, method=method, max_iter=3)
    assert not result.converged
    assert max(result.gap, result.violation) > result.tol


def test_measure_adds_noise_of_the_stated_level():
    A, y, image = fourier_scan((128, 128), sigma=0.5)
    assert np.sqrt(np.mean(np.abs(y - A @ image) ** 2)) == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "magic"}, "method must be"),
        ({"method": "lasso", "prior": "tv"}, "orthonormal prior"),
        ({"sigma": -1}, "sigma must be"),
        ({"lam": "big"}, "lam must be"),
        ({"truth": np.zeros((3, 3))}, "truth has shape"),
        ({"shape": (2, 2)}, "shape is"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    A, y, _ = fourier_scan((16, 16))
    with pytest.raises(cs.InputError, match=cause):
        cs.reconstruct(A, y, **options)
