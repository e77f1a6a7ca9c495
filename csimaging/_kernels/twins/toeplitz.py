"""A zero-padded FFT convolution."""

import numpy as np

from csimaging._kernels.fft_blocks import LANES, frequency_order
from csimaging._typing import Array


def convolve(
    strips: Array, wide: Array, gains: Array, down: tuple[Array, Array], across: tuple[Array, Array], rows: int
) -> None:
    blocks = strips.view(np.complex64).reshape(len(strips), -1, LANES)
    shape = len(down[0]), len(across[0])
    diagonal = np.empty(shape, gains.dtype)
    places = np.ix_(frequency_order(down[1]), frequency_order(across[1]))
    diagonal[places] = gains.reshape(len(gains), -1, LANES).swapaxes(1, 2).reshape(shape)
    image = np.fft.ifft2(diagonal * np.fft.fft2(np.hstack(list(blocks[:, :rows])), shape), norm="forward")
    blocks[...] = image.reshape(shape[0], -1, LANES).swapaxes(0, 1)[: len(strips)]
