import numpy as np
import pytest
from numpy.testing import assert_allclose

from csimaging.errors import InputError
from csimaging.operators.kspace.trajectories import golden_angle, radial, spiral


@pytest.mark.parametrize(("make", "degrees"), [(radial, 36), (golden_angle, 111.246117975)])
@pytest.mark.parametrize("samples", [8, 9])
def test_spokes(make, degrees, samples):
    directions = np.exp(1j * np.radians(90 + degrees * np.arange(5)))
    assert_allclose(make(5, samples) @ [1, 1j], np.outer(directions, (np.arange(samples) - 4) / samples), atol=1e-9)


def test_spiral_arms_wind_evenly_to_the_edge():
    arms = spiral(4, 200, turns=3, power=2) @ [1, 1j]
    assert_allclose(arms[1:], 1j * arms[:-1], atol=1e-12)
    assert_allclose(arms[0, [0, 100]], [0, -0.125], atol=1e-12)
    assert 0.49 < np.abs(arms).max() < 0.5


@pytest.mark.parametrize(
    "make",
    [lambda: radial(0, 8), lambda: golden_angle(4, 2.5), lambda: spiral(1, 8, turns=0), lambda: radial(10**6, 10**6)],
)
def test_refuses_bad_counts(make):
    with pytest.raises(InputError):
        make()
