import numpy as np
import pytest
from numpy.testing import assert_allclose

from csimaging.errors import InputError
from csimaging.operators.spikes_sinusoids import SpikesAndSinusoidsMap


def test_parts_are_full_size_and_add_up_to_the_readings():
    operator = SpikesAndSinusoidsMap((4, 5), np.random.default_rng(0).random((4, 5)) < 0.5)
    coef = np.zeros((2, 4, 5))
    coef[0, 2, 3], coef[1, 0, 1] = 7, np.sqrt(20)
    parts = operator.parts(coef)
    assert_allclose(parts["spikes"], coef[0])
    assert_allclose(parts["sinusoids"], np.tile(np.exp(-2j * np.pi * np.arange(5) / 5), (4, 1)))
    assert_allclose(operator.sample(sum(parts.values())), operator.forward(coef))


def test_a_number_is_a_length():
    assert SpikesAndSinusoidsMap(12).shape == (12, 24)


def test_refuses_a_mask_of_another_shape():
    with pytest.raises(InputError, match="shape"):
        SpikesAndSinusoidsMap((4, 5), np.ones((5, 4)))
