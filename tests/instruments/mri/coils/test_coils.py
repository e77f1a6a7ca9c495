import numpy as np
import pytest

import csimaging as cs
from csimaging.instruments.mri.coils.calibration import calibration_shape
from csimaging.instruments.mri.coils.espirit import espirit_maps
from csimaging.instruments.mri.coils.mixing import compression, whitening

SHAPE = (56, 63)
IMAGE = cs.phantoms.shepp_logan(SHAPE)


def ring_of_coils(count, shape=SHAPE):
    row, column = np.meshgrid(*(np.linspace(-1, 1, n) for n in shape), indexing="ij")
    fields = 1 / (column + 1j * row - 1.6 * np.exp(2j * np.pi * np.arange(count) / count)[:, None, None])
    return fields / np.linalg.norm(fields, axis=0)


def kspace_of(images):
    return np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(images, (-2, -1)), norm="ortho"), (-2, -1))


def noise(shape, seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *shape))
    return (real + 1j * imaginary) / np.sqrt(2)


def every_third_line(centre_lines=14):
    mask = np.zeros(SHAPE, bool)
    mask[1::3] = mask[28 - centre_lines // 2 : 28 + centre_lines // 2] = True
    return mask


def scan(mask, coils=6, image=IMAGE, **fields):
    samples = kspace_of(ring_of_coils(coils) * image)[:, mask]
    return cs.Acquisition("fourier", SHAPE, samples + 0.002 * noise(samples.shape), mask=mask, truth=IMAGE, **fields)


def test_espirit_finds_the_true_maps_inside_the_object():
    maps = ring_of_coils(6)
    found = espirit_maps(kspace_of(maps * IMAGE)[:, 16:40, 19:43], SHAPE)
    assert np.abs((found.conj() * maps).sum(axis=0))[IMAGE > 0].min() > 0.999


def test_the_calibration_region_is_the_full_centre():
    assert calibration_shape(every_third_line(12)) == (13, 63)
    assert calibration_shape(np.zeros((8, 8), bool)) == (0, 0)


def test_whitening_makes_noise_white_and_drops_a_dead_channel():
    mixture = noise((4, 4))
    mixture[2] = 0
    covariance = mixture @ mixture.conj().T
    W, sigma = whitening(covariance)
    np.testing.assert_allclose(W @ covariance @ W.conj().T, sigma**2 * np.eye(3), atol=1e-10)


def test_compression_keeps_the_signal():
    samples = kspace_of(ring_of_coils(32) * IMAGE).reshape(32, -1)
    rows = compression(samples)
    assert len(rows) == 8
    assert np.linalg.norm(rows @ samples) > 0.9995 * np.linalg.norm(samples)


@pytest.mark.parametrize("coils", [6, 20])
def test_regular_undersampling_is_unfolded_in_the_datas_units(coils):
    result = scan(every_third_line(), coils).reconstruct()
    assert result.converged
    assert result.psnr > 36 > 26 > result.report()["linear"]["psnr"]


def test_given_maps_of_any_strength_give_the_image_with_its_phase():
    image = IMAGE * np.exp(1j * np.linspace(0, 2, SHAPE[1]))
    result = scan(every_third_line(0), image=image, maps=ring_of_coils(6) / 5).reconstruct()
    assert np.linalg.norm(result.image / 5 - image) < 0.05 * np.linalg.norm(image)


def test_the_phase_between_two_echoes_survives():
    shift = np.exp(1j * np.linspace(-1, 1, SHAPE[1]))
    full = np.ones(SHAPE, bool)
    first, second = (scan(full, image=IMAGE * phase).reconstruct(method="linear").image for phase in (1, shift))
    difference = (second * first.conj() * shift.conj())[IMAGE > 0.1]
    assert np.quantile(np.abs(np.angle(difference)), 0.9) < 0.15


def test_a_noise_scan_gives_sigma_and_a_better_picture():
    mask, mixture = every_third_line(), np.diag([0.004, 0.004, 0.05, 0.004, 0.05, 0.004]) + 0.001j
    samples = kspace_of(ring_of_coils(6) * IMAGE)[:, mask]
    samples += mixture @ noise(samples.shape)
    covariance = mixture @ mixture.conj().T
    plain, white = (
        cs.Acquisition("fourier", SHAPE, samples, mask=mask, truth=IMAGE, noise_covariance=given).reconstruct(
            restore=False
        )
        for given in (None, covariance)
    )
    assert white.sigma == pytest.approx(np.sqrt(np.trace(covariance).real / 6))
    assert white.psnr > plain.psnr + 6


def test_a_full_scan_comes_back_as_its_root_sum_of_squares():
    kspace = kspace_of(ring_of_coils(4) * IMAGE) + 0.02 * noise((4, *SHAPE))
    result = cs.Acquisition("fourier", SHAPE, kspace.reshape(4, -1), mask=np.ones(SHAPE, bool)).reconstruct()
    coils = np.fft.fftshift(np.fft.ifft2(np.fft.ifftshift(kspace, (1, 2)), norm="ortho"), (1, 2))
    np.testing.assert_allclose(np.abs(result.image), np.linalg.norm(coils, axis=0), atol=1e-4)


def test_without_a_calibration_region_it_still_works_and_says_so():
    mask = np.zeros(SHAPE, bool)
    mask[np.random.default_rng(0).random(SHAPE[0]) < 0.45] = mask[27:30] = True
    result = scan(mask).reconstruct()
    assert "no usable calibration region" in result.notes[-1]
    assert result.psnr > result.report()["linear"]["psnr"] + 10


@pytest.mark.parametrize("coils", [1, 4])
def test_radial_spokes_beat_gridding(coils):
    pytest.importorskip("finufft")
    trajectory = cs.trajectories.golden_angle(24, 128)
    maps = ring_of_coils(coils) if coils > 1 else np.ones((1, *SHAPE))
    y = cs.measure(cs.Sense(maps, cs.NonCartesian(trajectory, SHAPE)), IMAGE, sigma=0.005)
    result = cs.Acquisition("fourier", SHAPE, y.squeeze(), trajectory=trajectory, truth=IMAGE).reconstruct()
    assert result.converged
    assert result.psnr > result.report()["linear"]["psnr"] + 8
