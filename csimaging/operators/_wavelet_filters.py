"""The filters of orthonormal wavelets, in PyWavelets' convention."""

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError


def polyphase_taps(name: str) -> Array:
    """The filters as (pair, low or high, sample in the pair)."""
    low = _low_pass(name)
    high = low[::-1] * (-1.0) ** np.arange(len(low))
    return np.stack([low.reshape(-1, 2), high.reshape(-1, 2)], axis=1)


def _low_pass(name: str) -> Array:
    import pywt

    if name not in [member for family in ("haar", "db", "sym", "coif") for member in pywt.wavelist(family)]:
        raise InputError(f"{name!r} is not an orthonormal wavelet: use haar, dbN, symN or coifN")
    return np.array(pywt.Wavelet(name).rec_lo)
