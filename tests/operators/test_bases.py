import subprocess
import sys

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal

from csimaging.errors import InputError
from csimaging.operators.bases import DCTMap
from csimaging.operators.wavelets import WaveletMap


@pytest.mark.parametrize("name", ["haar", "db2", "db4", "sym8"])
def test_coefficients_levels_and_bands_are_those_of_pywavelets(name):
    image = np.random.default_rng(0).random((64, 128))
    basis = WaveletMap(image.shape, name)
    expected, slices = pywt.coeffs_to_array(pywt.wavedec2(image, name, "periodization"))
    assert_allclose(basis.adjoint(image), expected, atol=1e-11)
    regions = [slices[0], *(level[key] for level in slices[1:] for key in ("ad", "da", "dd"))]
    for label, region in enumerate(regions):
        assert_array_equal(basis.bands()[region], label)


def test_wavelets_are_orthonormal_at_every_small_size():
    for rows, columns in np.ndindex(12, 12):
        shape = (rows + 1, columns + 1)
        basis = WaveletMap(shape, levels=max(1, max(rows, columns).bit_length()))
        image = np.random.default_rng(0).random(shape)
        coef = basis.adjoint(image)
        assert_allclose(np.linalg.norm(coef), np.linalg.norm(image))
        assert_allclose(basis.forward(coef), image, atol=1e-12)
        assert np.bincount(basis.bands().ravel()).all()


def test_dct_bands_are_octaves():
    assert DCTMap(9).bands().tolist() == [0, 1, 2, 2, 3, 3, 3, 3, 4]
    assert DCTMap((2, 4)).bands().tolist() == [[0, 1, 2, 2], [3, 4, 5, 5]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"wavelet": "bior2.2"}, "orthonormal"),
        ({"wavelet": "dmey"}, "orthonormal"),
        ({"levels": 0}, "levels"),
        ({"levels": 5}, "levels"),
        ({"dtype": int}, "dtype"),
        ({"shape": (0, 4)}, "shape"),
        ({"shape": (10**6, 10**6)}, "limit"),
    ],
)
def test_refuses_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        WaveletMap(**{"shape": (16, 16)} | options)


def test_the_default_wavelet_does_not_load_pylops():
    script = (
        "import sys; from csimaging.operators.wavelets import WaveletMap; WaveletMap(16).forward([1.0] * 16);"
        "assert 'pylops' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
