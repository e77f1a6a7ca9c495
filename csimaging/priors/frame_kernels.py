"""Compiled passes of a separable, shift-invariant filter bank over a periodic image.

The image is ``(row, column, plane)`` with one plane if real and two if complex. ``filters`` is ``(filter, tap)``, both
counts padded with zeros to multiples of four. Each row of ``channels`` names a plane, a vertical and a horizontal
filter. Coefficients are ``(row, channel, column)``, so a pass analyses one image row, acts on it and synthesises it
while it is still in the first-level cache. Channels ``starts[g]:starts[g + 1]`` share one modulus, weighted by
``weights[row, g, column]``; ``weights`` may have a single row that serves them all.
"""

import numpy as np

from csimaging._jit import inlined, kernel
from csimaging._typing import Array

DUAL_STEP, MODULI, DUAL_NORM = range(3)

# Unsigned indices spare numba's check for negative ones, which would stop the loops from vectorising.
U = np.uint64


@inlined
def _filter(out: Array, at: int, source: Array, start: int, stride: int, taps: Array, first: int, count: int,
            length: int, add: bool) -> None:  # fmt: skip
    """out[at + j] (+)= Σ_t taps[first + t] · source[start + t · stride + j], for j below length."""
    for t in range(0, count, 4):
        a, b, c, d = taps[U(first + t)], taps[U(first + t + 1)], taps[U(first + t + 2)], taps[U(first + t + 3)]
        base = start + t * stride
        o, i0, i1, i2, i3 = U(at), U(base), U(base + stride), U(base + 2 * stride), U(base + 3 * stride)
        if add or t:
            for j in range(U(length)):
                out[o + j] += a * source[i0 + j] + b * source[i1 + j] + c * source[i2 + j] + d * source[i3 + j]
        else:
            for j in range(U(length)):
                out[o + j] = a * source[i0 + j] + b * source[i1 + j] + c * source[i2 + j] + d * source[i3 + j]


@kernel
def sweep(action: int, image: Array, out: Array, state: Array, weights: Array, filters: Array, channels: Array,
          starts: Array, scalars: Array) -> float:  # fmt: skip
    """One pass over the image. ``scalars`` holds a step size ρ and a relaxation α, in the image's precision.

    DUAL_STEP  p = the projection of state + ρ H image on |p| ≤ weights; out = Hᴴ(2p − state); state moves α to p.
    MODULI     Returns Σ weights · |H image|, and fills state[row, group, column] with |H image| unless it is empty.
    DUAL_NORM  Returns the largest |state + ρ H image| / weights.
    """
    rows, columns, planes = image.shape
    count, size = filters.shape
    rho, alpha = scalars[0], scalars[1]
    zero, tiny, one = image.dtype.type(0), image.dtype.type(1e-30), image.dtype.type(1)
    groups, total_channels = len(starts) - 1, len(channels)
    wide = (columns + size + 15) // 16 * 16
    pitch = wide + 16
    tall = rows + size
    taps, flipped, transposed = filters.ravel(), filters[:, ::-1].copy().ravel(), filters.T.copy().ravel()
    padded = np.zeros(planes * tall * wide, image.dtype)
    summed = np.zeros(planes * tall * wide, image.dtype)
    vertical = np.zeros(planes * count * wide, image.dtype)
    gathered = np.zeros(planes * count * wide, image.dtype)
    # Each channel's row has 16 zeros before it and at least `size` after, which the adjoint filters run over.
    line = np.zeros((total_channels + 1) * pitch, image.dtype)
    factor, largest = np.zeros(columns, image.dtype), np.zeros(columns, image.dtype)
    pixels, result, held, weight = image.ravel(), out.ravel(), state.ravel(), weights.ravel()
    n, total = U(columns), 0.0

    for plane in range(planes):
        for row in range(tall):
            to, source = U((plane * tall + row) * wide), U(row % rows * columns * planes + plane)
            for j in range(n):
                padded[to + j] = pixels[source + j * U(planes)]
            for j in range(U(size)):
                padded[to + n + j] = padded[to + j]

    for row in range(rows):
        for plane in range(planes):
            for f in range(count):
                at, start = (plane * count + f) * wide, (plane * tall + row) * wide
                _filter(vertical, at, padded, start, wide, taps, f * size, size, wide, False)
        for j in range(U(len(gathered))):
            gathered[j] = zero
        for group in range(groups):
            first, last = starts[group], starts[group + 1]
            w = U((row % len(weights) * groups + group) * columns)
            for j in range(n):
                factor[j] = zero
            for channel in range(first, last):
                c, s = U(channel * pitch + 16), U((row * total_channels + channel) * columns)
                start = (channels[channel, 0] * count + channels[channel, 1]) * wide
                across = channels[channel, 2] * size
                _filter(line, channel * pitch + 16, vertical, start, 1, taps, across, size, columns, False)
                if action == MODULI:
                    for j in range(n):
                        factor[j] += line[c + j] * line[c + j]
                else:
                    for j in range(n):
                        value = held[s + j] + rho * line[c + j]
                        line[c + j] = value
                        factor[j] += value * value
            if action == DUAL_NORM:
                for j in range(n):
                    largest[j] = max(largest[j], factor[j] / (weight[w + j] * weight[w + j]))
            elif action == MODULI:
                partial = zero
                for j in range(n):
                    factor[j] = np.sqrt(factor[j])
                    partial += weight[w + j] * factor[j]
                total += partial
                if len(held):
                    s = U((row * groups + group) * columns)
                    for j in range(n):
                        held[s + j] = factor[j]
            else:
                for j in range(n):
                    factor[j] = min(weight[w + j] / np.sqrt(factor[j] + tiny), one)
                for channel in range(first, last):
                    c, s = U(channel * pitch + 16), U((row * total_channels + channel) * columns)
                    for j in range(n):
                        projected = line[c + j] * factor[j]
                        move = projected - held[s + j]
                        held[s + j] += alpha * move
                        line[c + j] = projected + move
                    at, start = (
                        (channels[channel, 0] * count + channels[channel, 1]) * wide,
                        channel * pitch + 17 - size,
                    )
                    _filter(gathered, at, line, start, 1, flipped, channels[channel, 2] * size, size, wide, True)
        if action == DUAL_STEP:
            for plane in range(planes):
                for t in range(size):
                    at = (plane * tall + row + t) * wide
                    _filter(summed, at, gathered, plane * count * wide, wide, transposed, t * count, count, wide, True)

    if action == MODULI:
        return total
    if action == DUAL_NORM:
        for j in range(n):
            total = max(total, largest[j])
        return np.sqrt(total)
    # What the filters spread past the last row and column wraps round to the first.
    for plane in range(planes):
        for row in range(tall - 1, -1, -1):
            source = U((plane * tall + row) * wide)
            if row >= rows:
                to = U((plane * tall + row - rows) * wide)
                for j in range(U(wide)):
                    summed[to + j] += summed[source + j]
                continue
            for extra in range(size - 1, -1, -1):
                summed[source + U(extra)] += summed[source + n + U(extra)]
            to = U(row * columns * planes + plane)
            for j in range(n):
                result[to + j * U(planes)] = summed[source + j]
    return total
