"""A zero-padded FFT convolution in single precision, eight transforms to a vector.

A block is (length, LANES) complex numbers held as float32 pairs, and is transformed along its first axis in place.
A convolution does not mind the order of the frequencies, so they are left in the order that the butterflies give.
"""

import numpy as np

from csimaging._kernels.fft_blocks import LANES, WIDTH
from csimaging._kernels.jit import kernel, kernel_with_twin, optional_llvm
from csimaging._typing import Array

with optional_llvm():
    from csimaging._kernels.llvm.butterflies import run_stage, transpose_tile


@kernel
def transform(block: Array, roots: Array, stages: Array, sign: np.intp) -> None:
    """The unscaled DFT of a block for sign −1, and its adjoint for +1."""
    for step in range(len(stages)):
        stage = step if sign < 0 else len(stages) - 1 - step
        run_stage(block, roots, stages[stage, 0], stages[stage, 1], sign * stages[stage, 2])  # type: ignore[call-arg]


@kernel_with_twin
def convolve(
    strips: Array, wide: Array, gains: Array, down: tuple[Array, Array], across: tuple[Array, Array], rows: int
) -> None:
    """Filter an image that lies in the first ``rows`` rows of its strips of LANES columns, one flat block each.

    ``wide`` is room for a block of padded rows, ``gains`` is (such block, entry), and an axis is (roots, stages).
    """
    count, tiles = len(strips), len(gains)
    # Literal signs would each compile a transform of their own.
    forwards, backwards = np.intp(-1), np.intp(1)
    for strip in range(count):
        padding = strips[strip, rows * WIDTH :]
        for entry in range(len(padding)):
            padding[entry] = 0
        transform(strips[strip], down[0], down[1], forwards)
    padding = wide[count * LANES * WIDTH :]
    for tile in range(tiles):
        for strip in range(count):
            transpose_tile(strips, wide, strip * tiles + tile, strip)  # type: ignore[call-arg]
        for entry in range(len(padding)):
            padding[entry] = 0
        transform(wide, across[0], across[1], forwards)
        gain = gains[tile]
        for entry in range(len(gain)):
            wide[2 * entry] *= gain[entry]
            wide[2 * entry + 1] *= gain[entry]
        transform(wide, across[0], across[1], backwards)
        for strip in range(count):
            transpose_tile(wide, strips, strip, strip * tiles + tile)  # type: ignore[call-arg]
    for strip in range(count):
        transform(strips[strip], down[0], down[1], backwards)
