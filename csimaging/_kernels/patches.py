"""Compiled parts of the patch model: local precision matrices gathered into a stencil, and that stencil applied."""

from functools import lru_cache

import numpy as np

from csimaging._kernels.jit import lean_kernel, optional_llvm
from csimaging._kernels.lean import flat
from csimaging._kernels.simd import LANES, roomy_zeros
from csimaging._typing import Array

with optional_llvm():
    from csimaging._kernels.llvm.vectors import constant, larger, load, spread, store

# Unsigned indices spare numba's check for negative ones, which would stop the loops from vectorising.
U = np.uint64


def add_precisions(
    stencil: Array,
    padded: Array,
    size: int,
    offsets: Array,
    nearness: Array,
    likeness: float,
    floor: float,
    start: int,
    stop: int,
) -> None:
    """For each size × size patch in rows start:stop, add its neighbours' inverse covariance / size² to the stencil.

    ``stencil`` is (row, 25, column), a 5 × 5 neighbourhood a pixel. ``padded`` is (plane, row, column), the image with
    equal margins. A patch is described by its pixels less its first, so its mean is free. The patch at each offset
    counts by its ``nearness``, over 1 + likeness · (its squared distance from this one / floor²). Every pixel's
    variance is raised by floor². A vector holds 16 patches of a row, and both arrays come from ``roomy_zeros``.
    """
    columns, (planes, _, wide), count = stencil.shape[2], padded.shape, size * size - 1
    scratch = roomy_zeros((count + planes * (1 + len(offsets)), count * LANES), np.float32)
    matrix, own, weighted = scratch[:count].ravel(), scratch[count:][:planes].ravel(), scratch[count + planes :].ravel()
    room = *_tables(size, columns, wide), weighted, own, matrix
    sum_precisions(stencil, padded, size, offsets, np.sqrt(nearness), float(likeness), float(floor), start, stop, room)


@lru_cache(maxsize=8)
def _tables(size: int, columns: int, wide: int) -> tuple[Array, ...]:
    """Where a patch's later pixels lie in the image and in the stencil, and the weight of the patch at each column."""
    down, across = np.divmod(np.arange(1, size * size), size)
    inside = np.float32(0.5 / size**2) * (np.arange(columns + LANES) <= columns - size)
    return down * wide + across, (down * 5 + across) * columns, inside


@lean_kernel
def sum_precisions(stencil: Array, padded: Array, size: int, offsets: Array, roots: Array, likeness: float,
                   floor: float, start: int, stop: int, room: tuple[Array, ...]) -> None:  # fmt: skip
    """The work of ``add_precisions``, given the roots of the nearness and its tables and scratch arrays."""
    # `weighted` holds the neighbours' descriptions, each times the square root of its weight, as (entry, sample).
    place, taps, inside, weighted, own, matrix = room
    rows, _, columns = stencil.shape
    planes, tall, wide = padded.shape
    margin, count, fits, samples = (wide - columns) // 2, size * size - 1, columns - size + 1, len(offsets) * planes
    zero, one, share = constant(own, 0), constant(own, 1), constant(own, 1 / (count + 1))
    variance, sharpness = constant(own, floor * floor), constant(own, likeness / (floor * floor * count * planes))

    for row in range(start, min(stop, rows - size + 1)):
        for at in range(0, fits, LANES):
            corner = (row + margin) * wide + margin + at
            for plane in range(planes):
                here = corner + plane * tall * wide
                for k in range(count):
                    store(own, (plane * count + k) * LANES, load(padded, here + place[U(k)]) - load(padded, here))
            total = zero
            for neighbour in range(len(offsets)):
                there, distance = corner + offsets[neighbour, 0] * wide + offsets[neighbour, 1], zero
                for plane in range(planes):
                    here, mean = there + plane * tall * wide, zero
                    first = load(padded, here)
                    for k in range(count):
                        value = load(padded, here + place[U(k)]) - first
                        store(weighted, (k * samples + neighbour * planes + plane) * LANES, value)
                        difference = value - load(own, (plane * count + k) * LANES)
                        distance, mean = distance + difference * difference, mean + difference
                    distance = distance - mean * mean * share
                factor = spread(roots, neighbour) / (one + sharpness * larger(distance, zero))
                for plane in range(planes):
                    total = total + factor * factor
                    for k in range(count):
                        i = (k * samples + neighbour * planes + plane) * LANES
                        store(weighted, i, factor * load(weighted, i))

            scale = one / total
            for k in range(count):
                # Four sums at a time, as each addition must wait for the one before it.
                for m in range(0, k + 1, 4):
                    a = b = c = d = zero
                    i, i0, i1 = k * samples * LANES, m * samples * LANES, min(m + 1, k) * samples * LANES
                    i2, i3 = min(m + 2, k) * samples * LANES, min(m + 3, k) * samples * LANES
                    for j in range(0, samples * LANES, LANES):
                        value = load(weighted, i + j)
                        a, b = a + value * load(weighted, i0 + j), b + value * load(weighted, i1 + j)
                        c, d = c + value * load(weighted, i2 + j), d + value * load(weighted, i3 + j)
                    for other in range(m, min(m + 4, k + 1)):
                        value = scale * a + variance
                        if other == k:
                            # The slight boost keeps the matrix definite in single precision.
                            value = value * constant(own, 1.0001) + variance
                        store(matrix, (k * count + other) * LANES, value)
                        store(matrix, (other * count + k) * LANES, value)
                        a, b, c = b, c, d

            # Gauss-Jordan inversion in place; a definite matrix needs no pivoting.
            for pivot in range(count):
                top = pivot * count * LANES
                inverse = one / load(matrix, top + pivot * LANES)
                store(matrix, top + pivot * LANES, one)
                for j in range(0, count * LANES, LANES):
                    store(matrix, top + j, inverse * load(matrix, top + j))
                for k in range(count):
                    if k != pivot:
                        i = k * count * LANES
                        lead = load(matrix, i + pivot * LANES)
                        store(matrix, i + pivot * LANES, zero)
                        for j in range(0, count * LANES, LANES):
                            store(matrix, i + j, load(matrix, i + j) - lead * load(matrix, top + j))

            # (x_k − x_0)(x_m − x_0) has four terms. Those with x_0 are summed before they are added.
            live, whole = load(inside, at), zero
            origin = (row * 25 + 12) * columns + at
            for k in range(count):
                down, across, line = (k + 1) // size, (k + 1) % size, zero
                pixel = origin + down * 25 * columns + across - (down * 5 + across) * columns
                for m in range(count):
                    value = live * (load(matrix, (k * count + m) * LANES) + load(matrix, (m * count + k) * LANES))
                    i = pixel + taps[U(m)]
                    store(stencil, i, load(stencil, i) + value)
                    line = line + value
                store(stencil, pixel, load(stencil, pixel) - line)
                store(stencil, origin + taps[U(k)], load(stencil, origin + taps[U(k)]) - line)
                whole = whole + line
            store(stencil, origin, load(stencil, origin) + whole)


@lean_kernel
def apply_stencil(stencil: Array, padded: Array, out: Array) -> None:
    """out = the stencil's weighted sum over each pixel's neighbourhood, where ``padded`` has a margin of two."""
    rows, columns = out.shape
    weights, pixels, result = flat(stencil, stencil), flat(padded, padded), flat(out, out)
    n, zero = U(columns), np.float32(0)
    for row in range(rows):
        to = U(row * columns)
        for j in range(n):
            result[to + j] = zero
        for down in range(5):
            w, p = U((row * 25 + down * 5) * columns), U((row + down) * (columns + 4))
            for j in range(n):
                result[to + j] += (
                    weights[w + j] * pixels[p + j]
                    + weights[w + n + j] * pixels[p + j + U(1)]
                    + weights[w + U(2) * n + j] * pixels[p + j + U(2)]
                    + weights[w + U(3) * n + j] * pixels[p + j + U(3)]
                    + weights[w + U(4) * n + j] * pixels[p + j + U(4)]
                )
