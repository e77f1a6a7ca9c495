"""Which samples of Cartesian k-space to set aside for cross-validation."""

import numpy as np
from scipy import fft

from csimaging._typing import Array
from csimaging.operators.convolution import blurred, frequency_radius, mirrored


def hold_out_kspace(mask: Array, axes: tuple[int, ...], share: float, rng: np.random.Generator) -> Array:
    """A boolean for each sample of a mask that is centred along ``axes``, true for about this share of them.

    A sample is held the more often the emptier k-space is around it, so that the held ones stand for those that were
    never measured and the dense centre stays whole. k and −k go together, as in a real image each gives the other away.
    """
    sampled = fft.ifftshift(mask, axes)
    emptiness = np.clip(1 - blurred((sampled | mirrored(sampled, axes)).astype(np.float32), 2.0, axes), 0, 1)
    chance = emptiness + 0.1 * frequency_radius(mask.shape, axes)
    chance *= share / max(chance[sampled].mean(), 1e-9)
    draws = rng.random(sampled.shape)
    held = (draws + mirrored(draws, axes)) % 1 < np.minimum(chance, 2 * share)
    return fft.fftshift(held, axes)[mask]


def hold_out_lines(mask: Array, axes: tuple[int, ...], share: float, rng: np.random.Generator) -> Array:
    """The same in whole lines, if the mask consists of like lines along one axis."""
    for axis in reversed(axes):
        lines = np.asarray(mask.any(axis=axis, keepdims=True))
        extent = mask.any(axis=tuple(other for other in range(mask.ndim) if other != axis), keepdims=True)
        if len(axes) > 1 and extent.mean() > 0.5 and (mask == lines & extent).all() and not lines.all():
            held = np.zeros_like(lines)
            held[lines] = hold_out_kspace(lines, axes, share, rng)
            return np.broadcast_to(held, mask.shape)[mask]
    return hold_out_kspace(mask, axes, share, rng)
