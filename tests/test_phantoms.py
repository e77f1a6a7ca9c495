from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
from skimage.data import shepp_logan_phantom

from csimaging import phantoms
from csimaging.errors import InputError
from csimaging.operators.wavelets import WaveletMap

every_phantom = pytest.mark.parametrize("name", phantoms.names())


@every_phantom
@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (8, 8), (33, 47), (128, 20)])
def test_any_shape_gives_values_from_zero_to_one(name, shape):
    image = phantoms.by_name(name, shape)
    assert (image.shape, image.dtype) == (shape, np.float64)
    assert 0 <= image.min() <= image.max() <= 1
    assert image.any()


@every_phantom
def test_the_png_is_in_step_with_its_generator(name):
    stored = iio.imread(Path(__file__).parents[1] / "phantoms" / f"{name}.png")
    assert np.abs(stored - 65535 * phantoms.by_name(name)).max() < 0.501


def test_shepp_logan_agrees_with_scikit_image_away_from_edges():
    assert np.mean(np.abs(phantoms.shepp_logan(400) - shepp_logan_phantom()) > 0.01) < 0.01


@pytest.mark.parametrize(("shape", "share"), [((256, 256), 0.021), ((64, 128), 0.04), ((125, 90), 0.07)])
def test_wavelet_sparse_is_exactly_sparse(shape, share):
    coef = WaveletMap(shape).adjoint(phantoms.wavelet_sparse(shape))
    assert 0.019 < np.mean(np.abs(coef) > 1e-12) < share


def test_spikes_on_grating_is_spikes_plus_seven_frequencies():
    image = phantoms.spikes_on_grating((60, 50))
    spectrum = np.fft.fft2(image)
    strongest = np.abs(spectrum) >= np.sort(np.abs(spectrum), axis=None)[-7]
    spikes = image - np.fft.ifft2(spectrum * strongest).real > 0.1
    waves = [np.fft.ifft2(np.eye(1, image.size, k).reshape(image.shape))[~spikes] for k in np.flatnonzero(strongest)]
    assert spikes.sum() == 15
    assert np.linalg.lstsq(np.transpose(waves), image[~spikes])[1] < 1e-20


def test_an_unknown_name_lists_the_known():
    with pytest.raises(InputError, match="shepp-logan"):
        phantoms.by_name("head")
