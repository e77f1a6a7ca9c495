"""The coils' noise, read off the rim of k-space where there is no noise scan."""

import numpy as np

from csimaging._typing import Array
from csimaging.operators.convolution import frequency_radius

_RIM, _FEWEST_A_COIL = 0.1, 50
# The rim is mostly noise if the next ring has at most this many times its power.
_FLAT = 1.45
# The strongest direction's variance over the weakest's: below the first nothing is gained, and above the second it is
# more likely signal.
_LEAST_SPREAD, _MOST_SPREAD = 2.0, 12.0


def rim_covariance(samples: Array, mask: Array) -> Array | None:
    """A covariance for (coil, sample) data under a centred mask, or None if their rim shows no clear one.

    Some signal is left in the rim, so this goes only halfway from white noise to the rim's own covariance.
    """
    count = int(_RIM * samples.shape[1])
    if mask.all() or count < _FEWEST_A_COIL * len(samples):
        return None
    order = np.argsort(np.fft.fftshift(frequency_radius(mask.shape))[mask], kind="stable")
    outer = samples[:, order[-2 * count :]].astype(np.complex128)
    ring, rim = np.split(outer / (np.abs(outer).max() or 1), 2, axis=1)
    variances, directions = np.linalg.eigh(rim @ rim.conj().T)
    is_flat = np.linalg.norm(ring) ** 2 <= _FLAT * variances.sum()
    if not (is_flat and _LEAST_SPREAD * variances[0] < variances[-1] < _MOST_SPREAD * variances[0]):
        return None
    return (directions * np.sqrt(variances)) @ directions.conj().T
