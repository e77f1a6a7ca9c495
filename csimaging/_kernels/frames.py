"""Compiled passes of a separable, shift-invariant bank of four-tap filters over a periodic image.

The image is ``(row, column, plane)`` with a plane for each real part. Each row of ``channels`` names a plane,
a vertical and a horizontal filter. Coefficients are ``(row, channel, column)``, so a pass analyses one image row, acts
on it and synthesises it while it is still in the first-level cache. Channels ``starts[g]:starts[g + 1]`` share one
modulus, weighted by ``weights[row, g, column]``; a single row of weights may serve them all. Rows of coefficients and
weights are padded to whole vectors, with weight zero.
"""

import numpy as np

from csimaging._kernels.jit import lean_kernel, optional_llvm
from csimaging._kernels.lean import flat
from csimaging._kernels.simd import LANES
from csimaging._typing import Array

with optional_llvm():
    from csimaging._kernels.llvm.vectors import constant, larger, load, root, spread, store

DUAL_STEP, MODULI, DUAL_NORM = range(3)
TAPS = 4

# Unsigned indices spare numba's check for negative ones, which would stop the loops from vectorising.
U = np.uint64


def room_needed(shape: tuple[int, ...], planes: int, filters: int, channels: int) -> int:
    """The length of the scratch array that ``sweep`` takes."""
    wide = (shape[1] + 3 * LANES - 1) // LANES * LANES
    return wide * (2 * planes * (shape[0] + TAPS + filters) + channels + 2)


@lean_kernel
def sweep(action: int, image: Array, out: Array, state: Array, weights: Array, filters: Array, channels: Array,
          starts: Array, room: Array, step: float, relaxation: float) -> float:  # fmt: skip
    """One pass over the image. ``room`` starts as zeros, and may be passed again.

    DUAL_STEP  p = the projection of state + step · Hx on |p| ≤ weights; out = Hᴴ(2p − state); state moves towards p.
    MODULI     Returns Σ weights · |Hx|, and fills state[row, group, column] with |Hx| unless it is empty.
    DUAL_NORM  Returns the largest |state + step · Hx| / weights.
    """
    rows, columns, planes = image.shape
    count, groups, width = len(filters), len(starts) - 1, weights.shape[2]
    wide, tall = width + 2 * LANES, rows + TAPS
    # Where each part of the room starts: the padded image is first. A line has a vector of zeros on either side.
    summed = planes * tall * wide
    vertical = 2 * summed
    gathered = vertical + planes * count * wide
    lines = gathered + planes * count * wide + LANES
    pixels, result, n = flat(image, image), flat(out, out), U(columns)
    zero, tiny, alpha = constant(room, 0), constant(room, 1e-30), constant(room, relaxation)
    rho = constant(room, 1.0 if action == MODULI else step)
    total, peak = 0.0, zero

    for plane in range(planes):
        for row in range(tall):
            to, source = U((plane * tall + row) * wide), U(row % rows * columns * planes + plane)
            if planes == 1:
                for j in range(n):
                    room[to + j] = pixels[source + j]
            elif planes == 2:
                for j in range(n):
                    room[to + j] = pixels[source + U(2) * j]
            else:
                for j in range(n):
                    room[to + j] = pixels[source + U(planes) * j]
            for j in range(U(TAPS)):
                room[to + n + j] = room[to + j]
    for at in range(summed, vertical, LANES):
        store(room, at, zero)

    for row in range(rows):
        for plane in range(planes):
            for at in range(0, width + LANES, LANES):
                top = (plane * tall + row) * wide + at
                a, b, c, d = (
                    load(room, top),
                    load(room, top + wide),
                    load(room, top + 2 * wide),
                    load(room, top + 3 * wide),
                )
                for f in range(count):
                    t, place = TAPS * f, (plane * count + f) * wide + at
                    mixed = a * spread(filters, t) + b * spread(filters, t + 1) + c * spread(filters, t + 2)
                    store(room, vertical + place, rho * (mixed + d * spread(filters, t + 3)))
                    store(room, gathered + place, zero)

        partial = zero
        for group in range(groups):
            first, last = starts[group], starts[group + 1]
            weight_row, squares = (row % len(weights) * groups + group) * width, lines + len(channels) * wide
            for channel in range(first, last):
                source, t = (
                    vertical + (channels[channel, 0] * count + channels[channel, 1]) * wide,
                    TAPS * channels[channel, 2],
                )
                a, b, c, d = spread(filters, t), spread(filters, t + 1), spread(filters, t + 2), spread(filters, t + 3)
                held, line = (row * len(channels) + channel) * width, lines + channel * wide
                for at in range(0, width, LANES):
                    i = source + at
                    value = a * load(room, i) + b * load(room, i + 1) + (c * load(room, i + 2) + d * load(room, i + 3))
                    if action != MODULI:
                        value = value + load(state, held + at)
                    store(room, line + at, value)
                    store(room, squares + at, value * value + (tiny if channel == first else load(room, squares + at)))
            for at in range(0, width, LANES):
                weight, square = load(weights, weight_row + at), load(room, squares + at)
                if action == DUAL_STEP:
                    store(room, squares + at, weight / root(larger(square, weight * weight)))
                elif action == DUAL_NORM:
                    # The padding has weight zero, and so counts as zero.
                    peak = larger(peak, root(square - tiny) * weight / (weight * weight + tiny))
                else:
                    modulus = root(square - tiny)
                    partial = partial + weight * modulus
                    if len(state):
                        store(state, (row * groups + group) * width + at, modulus)
            if action != DUAL_STEP:
                continue
            for channel in range(first, last):
                held, line = (row * len(channels) + channel) * width, lines + channel * wide
                for at in range(0, width, LANES):
                    old, new = load(state, held + at), load(room, line + at) * load(room, squares + at)
                    store(state, held + at, old + alpha * (new - old))
                    store(room, line + at, new + new - old)
        if action != DUAL_STEP:
            store(room, lines, partial)
            for lane in range(LANES):
                total += room[lines + lane]
            continue

        for channel in range(len(channels)):
            target, t = (
                gathered + (channels[channel, 0] * count + channels[channel, 1]) * wide,
                TAPS * channels[channel, 2],
            )
            a, b, c, d = spread(filters, t), spread(filters, t + 1), spread(filters, t + 2), spread(filters, t + 3)
            for at in range(0, width + LANES, LANES):
                i = lines + channel * wide + at
                value = a * load(room, i) + b * load(room, i - 1) + (c * load(room, i - 2) + d * load(room, i - 3))
                store(room, target + at, load(room, target + at) + value)
        for plane in range(planes):
            for at in range(0, width + LANES, LANES):
                top = summed + (plane * tall + row) * wide + at
                a, b, c, d = (
                    load(room, top),
                    load(room, top + wide),
                    load(room, top + 2 * wide),
                    load(room, top + 3 * wide),
                )
                for f in range(count):
                    t, value = TAPS * f, load(room, gathered + (plane * count + f) * wide + at)
                    a, b = a + value * spread(filters, t), b + value * spread(filters, t + 1)
                    c, d = c + value * spread(filters, t + 2), d + value * spread(filters, t + 3)
                store(room, top, a)
                store(room, top + wide, b)
                store(room, top + 2 * wide, c)
                store(room, top + 3 * wide, d)

    if action == MODULI:
        return total
    if action == DUAL_NORM:
        store(room, lines, peak)
        for lane in range(LANES):
            total = max(total, room[lines + lane])
        return total
    # What the filters spread past the last row and column wraps round to the first.
    for plane in range(planes):
        for row in range(tall - 1, -1, -1):
            start = summed + (plane * tall + row) * wide
            if row >= rows:
                for at in range(start, start + wide, LANES):
                    store(room, at - rows * wide, load(room, at - rows * wide) + load(room, at))
                continue
            for extra in range(TAPS - 1, -1, -1):
                room[start + extra] += room[start + columns + extra]
            to, begin = U(row * columns * planes + plane), U(start)
            if planes == 1:
                for j in range(n):
                    result[to + j] = room[begin + j]
            elif planes == 2:
                for j in range(n):
                    result[to + U(2) * j] = room[begin + j]
            else:
                for j in range(n):
                    result[to + U(planes) * j] = room[begin + j]
    return total
