"""The filters of orthonormal wavelets, in PyWavelets' convention."""

from math import comb, sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError

# These are derived here, which spares the usual reconstruction the import of PyWavelets.
_VANISHING_MOMENTS = {"haar": 1, "db1": 1, "db2": 2, "db3": 3, "db4": 4}


def polyphase_taps(name: str) -> Array:
    """The filters as (pair, low or high, sample in the pair)."""
    low = _daubechies(_VANISHING_MOMENTS[name]) if name in _VANISHING_MOMENTS else _from_pywavelets(name)
    high = low[::-1] * (-1.0) ** np.arange(len(low))
    return np.stack([low.reshape(-1, 2), high.reshape(-1, 2)], axis=1)


def _daubechies(moments: int) -> Array:
    """The minimum-phase factor of Daubechies' half-band polynomial in y = (2 − z − 1/z) / 4."""
    y = np.roots([comb(moments - 1 + k, k) for k in reversed(range(moments))]).astype(complex)
    z = 1 - 2 * y + np.sqrt((1 - 2 * y) ** 2 - 1)
    low = np.poly(np.concatenate([-np.ones(moments), np.where(np.abs(z) < 1, z, 1 / z)])).real
    return low * sqrt(2) / low.sum()


def _from_pywavelets(name: str) -> Array:
    import pywt

    if name not in [member for family in ("db", "sym", "coif") for member in pywt.wavelist(family)]:
        raise InputError(f"{name!r} is not an orthonormal wavelet: use haar, dbN, symN or coifN")
    return np.array(pywt.Wavelet(name).rec_lo)
