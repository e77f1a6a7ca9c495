"""Which samples of Cartesian k-space to set aside for cross-validation."""

import numpy as np
from scipy import fft

from csimaging._typing import Array
from csimaging.operators.convolution import blurred, mirrored


def hold_out_kspace(mask: Array, share: float, rng: np.random.Generator) -> Array:
    """A boolean for each sample of a centred mask, true for about this share of them.

    A sample is held the more often the emptier k-space is around it, so that the held ones stand for those that were
    never measured and the dense centre stays whole. k and −k go together, as in a real image each gives the other away.
    """
    sampled = fft.ifftshift(np.atleast_2d(mask))
    emptiness = np.clip(1 - blurred((sampled | mirrored(sampled)).astype(np.float32), 2.0), 0, 1)
    radius = np.hypot(fft.fftfreq(sampled.shape[0])[:, None], fft.fftfreq(sampled.shape[1]))
    chance = emptiness + 0.1 * radius
    chance *= share / max(chance[sampled].mean(), 1e-9)
    draws = rng.random(sampled.shape)
    held = (draws + mirrored(draws)) % 1 < np.minimum(chance, 2 * share)
    return fft.fftshift(held).reshape(mask.shape)[mask]
