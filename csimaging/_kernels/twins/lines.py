"""Between a coil's view of an image and some lines of its k-space."""

import numpy as np

from csimaging._kernels.fft_blocks import LANES, frequency_order
from csimaging._typing import Array


def to_lines(
    strips: Array, coil: Array, lines: Array, places: Array, block: Array, floats: Array, roots: Array, stages: Array
) -> None:
    spectra = np.fft.fft((coil * strips).sum(axis=0).reshape(strips.shape[1], -1, LANES), axis=1)
    lines[...] = spectra[:, frequency_order(stages)[places]].swapaxes(0, 1).reshape(lines.shape)


def from_lines(
    strips: Array, coil: Array, lines: Array, places: Array, block: Array, floats: Array, roots: Array, stages: Array
) -> None:
    spectra = np.zeros((strips.shape[1], len(roots), LANES), strips.dtype)
    spectra[:, frequency_order(stages)[places]] = lines.reshape(len(places), strips.shape[1], LANES).swapaxes(0, 1)
    strips += coil.conj() * np.fft.ifft(spectra, axis=1, norm="forward").reshape(strips.shape[1:])
