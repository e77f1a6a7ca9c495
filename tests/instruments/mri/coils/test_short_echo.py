"""Maps from an echo that is short on any side."""

import numpy as np
import pytest

import csimaging as cs
from csimaging.data.acquisition import Acquisition
from csimaging.instruments.mri.instrument import Scanner
from csimaging.operators.kspace.fourier import centred_fft, centred_ifft

ROW, COLUMN = np.mgrid[-1:1:64j, -1:1:64j]
MAPS = np.array([1 / (COLUMN + 1j * ROW - 1.5 * 1j ** (coil + 0.3)) for coil in range(4)])
FULL = centred_fft(MAPS * np.sqrt(cs.phantoms.shepp_logan(64).clip(0)))
FIXED = {"prior": "tv", "sigma": 0.003, "lam": 1, "refit": "none", "tol": 0.05}


@pytest.mark.parametrize("turns", range(4))
@pytest.mark.parametrize(("first", "padded"), [(29, True), (32, True), (26, False)])
def test_a_short_echo_beats_zero_filling(turns, first, padded):
    full, mask = FULL, np.zeros((64, 64), bool)
    mask[first:, ::2] = mask[first:, 24:40] = True
    if not padded:
        full, mask = full[:, first:], mask[first:]
    full, mask = np.rot90(full, turns, (1, 2)), np.rot90(mask, turns)
    truth, zero_filled = (np.linalg.norm(centred_ifft(k), axis=0) for k in (full, full * mask))
    image = Scanner().reconstruct(Acquisition("fourier", mask.shape, full[:, mask], mask=mask), **FIXED).image
    assert np.linalg.norm(abs(image) - truth) < 0.9 * np.linalg.norm(zero_filled - truth)
