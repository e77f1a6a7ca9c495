import numpy as np
import pytest

import csimaging as cs
from csimaging.instruments.mri.coils.rim_noise import rim_covariance

MASK = cs.masks.lines(192, 0.5)
MIXING = np.array([[1, 0, 0], [0.9j, 1, 0], [0, 0.3, 1.6]])


def noise(mixing, mask=MASK):
    return mixing @ (np.random.default_rng(0).normal(size=(3, mask.sum(), 2)) @ [1, 1j])


def test_its_square_is_the_covariance_of_the_noise():
    square, expected = np.linalg.matrix_power(rim_covariance(noise(MIXING), MASK), 2), MIXING @ MIXING.conj().T
    np.testing.assert_allclose(square / np.trace(square), expected / np.trace(expected), atol=0.02)


@pytest.mark.parametrize("case", ["white", "falling signal", "full scan"])
def test_nothing_is_whitened_without_cause(case):
    mask = MASK | (case == "full scan")
    samples = noise(np.eye(3) if case == "white" else MIXING, mask)
    if case == "falling signal":
        samples /= 1 + np.hypot(*(np.array(np.nonzero(mask)) - 96)) ** 2
    assert rim_covariance(samples, mask) is None
