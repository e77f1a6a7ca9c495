import numpy as np
import pytest

import csimaging as cs
from csimaging.tuning.band_norms import band_norms


@pytest.mark.parametrize(("shape", "tolerance"), [((32, 48), 1e-5), ((35, 45), 0.15)])
def test_band_norms_match_the_dense_matrix(shape, tolerance):
    A, basis = cs.PartialFourier(cs.masks.variable_density(shape, ratio=0.4)), cs.Wavelet(shape)
    exact = np.linalg.norm(A.todense() @ basis.todense(), axis=0).reshape(shape)
    assert np.quantile(np.abs(band_norms(A, basis) / exact - 1), 0.9) < tolerance
