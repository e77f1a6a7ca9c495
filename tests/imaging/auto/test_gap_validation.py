"""Real scans on which scattered held-out samples alone choose badly."""

import numpy as np
import scipy.io

import csimaging as cs
from csimaging.operators.kspace.fourier import FourierMap, centred_fft, centred_ifft


def error_over(image, lines, **rival):
    """The error of ``auto`` on these rows of an image's k-space, over that with some choices replaced."""
    mask = np.repeat(lines[:, None], image.shape[1], axis=1)
    A, y = FourierMap(mask), centred_fft(image)[mask]
    chosen = cs.reconstruct(A, y, prior="dct-frame")
    other = cs.reconstruct(A, y, **chosen.choices | rival)
    return np.linalg.norm(abs(chosen.image) - abs(image)) / np.linalg.norm(abs(other.image) - abs(image))


def test_the_missing_half_of_a_clean_coil_is_filled_from_its_mirror(data):
    coil = scipy.io.loadmat(data / "head-8coil/head.mat")["data"][..., 2]
    image = centred_ifft(centred_fft(coil)[64:192, 64:192])
    assert error_over(image, np.arange(128) >= 51, refit="patches") < 0.8


def test_a_rough_phase_is_not_taken_for_smooth(data):
    echo = scipy.io.loadmat(data / "liver-echoes/liver_12echo_bipolar.mat")["data"][56:184, :, 3]
    assert error_over(echo, np.arange(128) >= 48, refit="patches", domain="smooth-phase") < 0.95
