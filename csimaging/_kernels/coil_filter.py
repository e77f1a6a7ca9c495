"""An image weighted by each coil, filtered in Fourier space, weighted back and summed, in single precision.

An image is flat, with a complex number as one 64-bit item. Its ``layout`` is (rows, columns, step down, step across).
The work is done on strips of LANES columns: maps are (coil, strip, set × row × WIDTH) floats, and ``seen`` and ``made``
hold an image's strips in the same way. A block is one strip, padded with zeros, and is transformed along its rows in
the first-level cache. A filter does not mind the order of the frequencies, so they are left as the butterflies give
them. An axis is (roots, stages).
"""

import numpy as np

from csimaging._kernels.fft_blocks import LANES, WIDTH
from csimaging._kernels.jit import lean_kernel, optional_llvm
from csimaging._kernels.lean import flat, inner
from csimaging._typing import Array

with optional_llvm():
    from csimaging._kernels.llvm.butterflies import conjugate_times, run_stage, times, transpose_tile
    from csimaging._kernels.llvm.vectors import constant, load, spread, store

Axis = tuple[Array, Array]
Layout = tuple[int, int, int, int]
# Unsigned indices spare numba's check for negative ones.
U = np.uint64


@lean_kernel
def filter_lines(x: Array, layout: Layout, maps: Array, out: Array, gains: Array, down: Axis, start: int, stop: int,
                 seen: Array, made: Array, block: Array) -> None:  # fmt: skip
    """Fill strips start:stop of ``out``, for a filter along the rows alone, with a gain for each row of a block."""
    length = layout[0] * WIDTH
    for strip in range(start, stop):
        _clear(made)
        _move_strip(x, layout, strip, flat(seen, x), False)
        for coil in range(len(maps)):
            _weigh(seen, maps[coil, strip], length, block, down)
            for row in range(len(gains)):
                store(block, row * WIDTH, load(block, row * WIDTH) * spread(gains, row))
            _weigh_back(made, maps[coil, strip], length, block, down)
        _move_strip(out, layout, strip, flat(made, x), True)


@lean_kernel
def filter_planes(x: Array, layout: Layout, maps: Array, outs: Array, edges: Array, gains: Array, down: Axis,
                  across: Axis, places: Array, seen: Array, made: Array, block: Array, lines: Array,
                  wide: Array) -> None:  # fmt: skip
    """Fill outs[i] from the coils edges[i]:edges[i + 1], for a filter that is zero but at these ``places`` of a block.

    The places fill whole tiles of LANES, and ``gains`` is (tile, place across × LANES). ``lines`` is room for the
    places of each strip, and ``wide`` for a block across.
    """
    strips, tiles, length = len(seen), len(gains), layout[0] * WIDTH
    for strip in range(strips):
        _move_strip(x, layout, strip, flat(seen[strip], x), False)
    for group in range(len(outs)):
        _clear(flat(made, made))
        for coil in range(edges[group], edges[group + 1]):
            for strip in range(strips):
                _weigh(seen[strip], maps[coil, strip], length, block, down)
                for line in range(len(places)):
                    store(lines, (strip * len(places) + line) * WIDTH, load(block, places[line] * WIDTH))
            for tile in range(tiles):
                for strip in range(strips):
                    transpose_tile(lines, wide, strip * tiles + tile, strip)  # type: ignore[call-arg]
                for at in range(strips * LANES * WIDTH, len(wide), WIDTH):
                    store(wide, at, constant(wide, 0))
                _transform(wide, across, -1)
                gain = gains[tile]
                for entry in range(len(gain)):
                    wide[2 * entry] *= gain[entry]
                    wide[2 * entry + 1] *= gain[entry]
                _transform(wide, across, 1)
                for strip in range(strips):
                    transpose_tile(wide, lines, strip, strip * tiles + tile)  # type: ignore[call-arg]
            for strip in range(strips):
                _clear(block)
                # A place that only fills up the last tile repeats another, so the first must be written last.
                for line in range(len(places) - 1, -1, -1):
                    store(block, places[line] * WIDTH, load(lines, (strip * len(places) + line) * WIDTH))
                _weigh_back(made[strip], maps[coil, strip], length, block, down)
        for strip in range(strips):
            _move_strip(outs[group], layout, strip, flat(made[strip], x), True)


@inner
def _move_strip(image: Array, layout: Layout, strip: int, items: Array, to_image: bool) -> None:
    """Copy a strip of every set out of an image or into it. Lanes beyond its edge are zero."""
    rows, columns, down, across = layout
    lanes = min(columns - strip * LANES, LANES)
    for each in range(len(image) // (rows * columns)):
        for row in range(rows):
            at, to = each * rows * columns + row * down + strip * LANES * across, (each * rows + row) * LANES
            for lane in range(LANES):
                if not to_image:
                    items[U(to + lane)] = image[U(at + lane * across)] if lane < lanes else 0
                elif lane < lanes:
                    image[U(at + lane * across)] = items[U(to + lane)]


@inner
def _clear(floats: Array) -> None:
    """Its length is whole vectors."""
    for at in range(0, len(floats), WIDTH):
        store(floats, at, constant(floats, 0))


@inner
def _weigh(strip: Array, coil: Array, length: int, block: Array, down: Axis) -> None:
    """Fill the block with the transform of what a coil sees of a strip, each of whose sets has this length."""
    for at in range(0, length, WIDTH):
        store(block, at, times(load(coil, at), load(strip, at)))
    for first in range(length, len(coil), length):
        for at in range(0, length, WIDTH):
            store(block, at, load(block, at) + times(load(coil, first + at), load(strip, first + at)))
    for at in range(length, len(block), WIDTH):
        store(block, at, constant(block, 0))
    _transform(block, down, -1)


@inner
def _weigh_back(strip: Array, coil: Array, length: int, block: Array, down: Axis) -> None:
    """The adjoint of ``_weigh``, added to the strip."""
    _transform(block, down, 1)
    for first in range(0, len(coil), length):
        for at in range(0, length, WIDTH):
            more = conjugate_times(load(coil, first + at), load(block, at))
            store(strip, first + at, load(strip, first + at) + more)


@inner
def _transform(block: Array, axis: Axis, sign: int) -> None:
    """The unscaled DFT of a block for sign −1, and its adjoint for +1."""
    roots, stages = axis
    for step in range(len(stages)):
        stage = step if sign < 0 else len(stages) - 1 - step
        run_stage(block, roots, stages[stage, 0], stages[stage, 1], sign * stages[stage, 2])  # type: ignore[call-arg]
