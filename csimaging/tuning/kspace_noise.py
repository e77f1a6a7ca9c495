"""What Cartesian k-space shows before any solve: a bound on σ, and whether the image is real."""

import numpy as np
from scipy import fft

from csimaging._typing import Array
from csimaging.operators.convolution import frequency_radius, mirrored

_FEWEST_PAIRS = 16


class KSpaceNoise:
    """The samples behind a back-projection Aᴴy, where AᴴA has this Fourier diagonal."""

    def __init__(self, back_projection: Array, diagonal: Array) -> None:
        self._sampled = diagonal > 1e-3 * diagonal.max()
        self._samples = fft.fftn(back_projection, norm="ortho") * self._sampled / np.sqrt(np.maximum(diagonal, 1e-300))
        self._radius = frequency_radius(diagonal.shape)

    def outer_sigma(self) -> float:
        """σ from the median modulus of the outermost tenth of the samples. Any signal there makes it too large."""
        if not self._sampled.any():
            return 0.0
        outer = self._sampled & (self._radius >= np.quantile(self._radius[self._sampled], 0.9))
        return float(np.median(np.abs(self._samples[outer])) / np.sqrt(np.log(2)))

    def sigma_if_real(self) -> float | None:
        """σ if the image is real, else None.

        A real image has y(−k) = y(k)*, so where both were measured their difference is noise alone. Then it is much
        weaker than their sum, no stronger near the centre, and in the image no stronger where the picture is bright.
        """
        paired = self._sampled & mirrored(self._sampled)
        pairs = np.count_nonzero(paired) / 2
        if pairs < _FEWEST_PAIRS:
            return None
        image = fft.ifftn(self._samples * paired, norm="ortho")
        signal, noise = image.real**2, image.imag**2
        if noise.sum() <= 1e-12 * signal.sum():
            return 0.0
        variance = noise.sum() / pairs
        inner = paired & (self._radius <= np.quantile(self._radius[paired], max(0.05, _FEWEST_PAIRS / 2 / pairs)))
        inner_variance = np.mean(np.abs(self._samples - mirrored(self._samples).conj())[inner] ** 2) / 2
        white = inner_variance < variance * (1 + 6 / np.sqrt(np.count_nonzero(inner) / 2))
        chance = 5 * np.sqrt(2 * np.mean(signal**2) / pairs) / (signal.mean() or 1)
        even = np.mean(signal * noise) < signal.mean() * noise.mean() * (1 + chance)
        return float(np.sqrt(variance)) if white and even and 2 * noise.sum() < signal.sum() else None
