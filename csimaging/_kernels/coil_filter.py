"""An image weighted by each coil, filtered in Fourier space, weighted back and summed, in single precision.

An image is (set, strip, row × WIDTH): strips of LANES complex columns, as pairs of floats. Maps have a coil axis
before those. A block is one strip, padded with zeros, and is transformed along its rows in the first-level cache.
A filter does not mind the order of the frequencies, so they are left as the butterflies give them. An axis is
(roots, stages).
"""

from csimaging._kernels.fft_blocks import LANES, WIDTH
from csimaging._kernels.jit import lean_kernel, optional_llvm
from csimaging._kernels.lean import inner
from csimaging._typing import Array

with optional_llvm():
    from csimaging._kernels.llvm.butterflies import conjugate_times, run_stage, times, transpose_tile
    from csimaging._kernels.llvm.vectors import constant, load, spread, store

Axis = tuple[Array, Array]


@lean_kernel
def filter_lines(
    x: Array, maps: Array, out: Array, gains: Array, down: Axis, block: Array, start: int, stop: int
) -> None:
    """Add to strips start:stop of ``out``, for a filter along the rows alone, with a gain for each row of a block."""
    for strip in range(start, stop):
        for coil in range(len(maps)):
            _weigh(x, maps, coil, strip, block, down)
            for row in range(len(gains)):
                store(block, row * WIDTH, load(block, row * WIDTH) * spread(gains, row))
            _weigh_back(out, maps, coil, strip, block, down)


@lean_kernel
def filter_planes(x: Array, maps: Array, out: Array, gains: Array, down: Axis, across: Axis, places: Array,
                  block: Array, lines: Array, wide: Array) -> None:  # fmt: skip
    """Add to ``out``, for a filter that is zero but at these ``places`` of a block, which fill whole tiles of LANES.

    ``gains`` is (tile, place across × LANES). ``lines`` is room for those places of each strip, and ``wide`` for a
    block across.
    """
    strips, tiles, zero = x.shape[1], len(gains), constant(block, 0)
    for coil in range(len(maps)):
        for strip in range(strips):
            _weigh(x, maps, coil, strip, block, down)
            for line in range(len(places)):
                store(lines, (strip * len(places) + line) * WIDTH, load(block, places[line] * WIDTH))
        for tile in range(tiles):
            for strip in range(strips):
                transpose_tile(lines, wide, strip * tiles + tile, strip)  # type: ignore[call-arg]
            for at in range(strips * LANES * WIDTH, len(wide), WIDTH):
                store(wide, at, zero)
            _transform(wide, across, -1)
            gain = gains[tile]
            for entry in range(len(gain)):
                wide[2 * entry] *= gain[entry]
                wide[2 * entry + 1] *= gain[entry]
            _transform(wide, across, 1)
            for strip in range(strips):
                transpose_tile(wide, lines, strip, strip * tiles + tile)  # type: ignore[call-arg]
        for strip in range(strips):
            for at in range(0, len(block), WIDTH):
                store(block, at, zero)
            # A place that only fills up the last tile repeats another, so the first must be written last.
            for line in range(len(places) - 1, -1, -1):
                store(block, places[line] * WIDTH, load(lines, (strip * len(places) + line) * WIDTH))
            _weigh_back(out, maps, coil, strip, block, down)


@inner
def _weigh(x: Array, maps: Array, coil: int, strip: int, block: Array, down: Axis) -> None:
    """Fill the block with the transform of what a coil sees of a strip."""
    sets, strips, length = x.shape
    for at in range(0, length, WIDTH):
        total = constant(block, 0)
        for each in range(sets):
            place = (each * strips + strip) * length + at
            total = total + times(load(maps, coil * x.size + place), load(x, place))
        store(block, at, total)
    for at in range(length, len(block), WIDTH):
        store(block, at, constant(block, 0))
    _transform(block, down, -1)


@inner
def _weigh_back(out: Array, maps: Array, coil: int, strip: int, block: Array, down: Axis) -> None:
    """The adjoint of ``_weigh``, added to ``out``."""
    sets, strips, length = out.shape
    _transform(block, down, 1)
    for each in range(sets):
        for at in range(0, length, WIDTH):
            place = (each * strips + strip) * length + at
            store(out, place, load(out, place) + conjugate_times(load(maps, coil * out.size + place), load(block, at)))


@inner
def _transform(block: Array, axis: Axis, sign: int) -> None:
    """The unscaled DFT of a block for sign −1, and its adjoint for +1."""
    roots, stages = axis
    for step in range(len(stages)):
        stage = step if sign < 0 else len(stages) - 1 - step
        run_stage(block, roots, stages[stage, 0], stages[stage, 1], sign * stages[stage, 2])  # type: ignore[call-arg]
