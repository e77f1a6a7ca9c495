import numpy as np
import pytest
from numpy.testing import assert_allclose

from csimaging.errors import InputError
from csimaging.operators.kspace.fourier import FourierMap, centred_fft, centred_ifft


@pytest.mark.parametrize("shape", [(6, 8), (7, 5)])
def test_both_origins_are_at_the_centre(shape):
    point = np.zeros(shape)
    point[shape[0] // 2, shape[1] // 2] = np.sqrt(point.size)
    for transform in (centred_fft, centred_ifft):
        assert_allclose(transform(point), 1, atol=1e-12)
        assert_allclose(transform(np.ones(shape)), point, atol=1e-12)


def test_samples_are_the_masked_centred_transform_of_each_coil():
    random = np.random.default_rng(0)
    coils, mask = random.random((2, 7, 10)), random.random((7, 10)) < 0.5
    assert_allclose(FourierMap(mask.astype(float)).forward(coils[1]), centred_fft(coils)[1][mask], atol=1e-12)


def test_later_changes_to_the_mask_do_not_reach_the_operator():
    mask = np.eye(4, dtype=bool)
    operator = FourierMap(mask)
    mask[:] = True
    assert operator.mask.sum() == 4


@pytest.mark.parametrize("mask", [np.zeros((3, 3)), [[0.5, 1]], [[np.nan, 1]], [3, 5], [], True, ["1"]])
def test_refuses_a_bad_mask(mask):
    with pytest.raises(InputError, match="mask"):
        FourierMap(mask)
