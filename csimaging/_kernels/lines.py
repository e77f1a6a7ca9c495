"""From a coil's view of an image to the sampled lines of its k-space and back, a strip of columns at a time."""

import numpy as np

from csimaging._kernels.fft_blocks import LANES
from csimaging._kernels.jit import kernel_with_twin
from csimaging._kernels.toeplitz import transform
from csimaging._typing import Array


@kernel_with_twin
def to_lines(
    strips: Array, coil: Array, lines: Array, places: Array, block: Array, floats: Array, roots: Array, stages: Array
) -> None:
    """Fill ``lines`` with these places of the transform of coil · strips, summed over the sets on their first axis.

    ``block`` and ``floats`` are one room.
    """
    for index in range(strips.shape[1]):
        strip, sensitivity = strips[0, index], coil[0, index]
        for j in range(len(block)):
            block[j] = sensitivity[j] * strip[j]
        for other in range(1, len(strips)):
            strip, sensitivity = strips[other, index], coil[other, index]
            for j in range(len(block)):
                block[j] += sensitivity[j] * strip[j]
        transform(floats, roots, stages, np.intp(-1))
        for line in range(len(places)):
            source, target = block[places[line] * LANES :], lines[line, index * LANES :]
            for lane in range(LANES):
                target[lane] = source[lane]


@kernel_with_twin
def from_lines(
    strips: Array, coil: Array, lines: Array, places: Array, block: Array, floats: Array, roots: Array, stages: Array
) -> None:
    """The adjoint of ``to_lines``, added to ``strips``."""
    for index in range(strips.shape[1]):
        for j in range(len(floats)):
            floats[j] = 0
        for line in range(len(places)):
            source, target = lines[line, index * LANES :], block[places[line] * LANES :]
            for lane in range(LANES):
                target[lane] = source[lane]
        transform(floats, roots, stages, np.intp(1))
        for each in range(len(strips)):
            strip, sensitivity = strips[each, index], coil[each, index]
            for j in range(len(block)):
                strip[j] += np.conj(sensitivity[j]) * block[j]
