"""Compiled parts of the patch model: local precision matrices gathered into a stencil, and that stencil applied."""

import numpy as np

from csimaging._jit import kernel
from csimaging._typing import Array

# Unsigned indices spare numba's check for negative ones, which would stop the loops from vectorising.
U = np.uint64


@kernel
def add_precisions(
    stencil: Array, padded: Array, size: int, offsets: Array, nearness: Array, likeness: float, floor: float
) -> None:
    """For every size × size patch, add the inverse covariance of its neighbours to the stencil, over size².

    ``stencil`` is (row, 25, column), a 5 × 5 neighbourhood a pixel. ``padded`` is (plane, row, column), the image with
    equal margins. A patch is described by its pixels less its first, so its mean is free. The patch at each offset
    counts by its ``nearness``, over 1 + likeness · (its squared distance from this one / floor²). Every pixel's
    variance is raised by floor². Each array below holds one value for every patch of a row, so all loops vectorise.
    """
    rows, _, columns = stencil.shape
    planes, tall, wide = padded.shape
    margin, count, n = (wide - columns) // 2, size * size - 1, U(columns - size + 1)
    single = np.float32
    pixels, out = padded.ravel(), stencil.ravel()
    place = np.array([(k + 1) // size * wide + (k + 1) % size for k in range(count)])
    matrix = np.empty(count * count * columns, single)
    other = np.empty(planes * count * columns, single)
    weight, total, mean = np.empty(columns, single), np.empty(columns, single), np.empty(columns, single)
    variance, sharpness = single(floor * floor), single(likeness / (floor * floor * count * planes))

    for row in range(rows - size + 1):
        for j in range(U(len(matrix))):
            matrix[j] = 0
        for j in range(n):
            total[j] = 0
        for neighbour in range(len(offsets)):
            shift = offsets[neighbour, 0] * wide + offsets[neighbour, 1]
            for j in range(n):
                weight[j] = 0
            for plane in range(planes):
                here = (plane * tall + row + margin) * wide + margin
                for j in range(n):
                    mean[j] = 0
                for k in range(count):
                    to, own, own_first = U((plane * count + k) * columns), U(here + place[k]), U(here)
                    theirs, first = U(here + shift + place[k]), U(here + shift)
                    for j in range(n):
                        value = pixels[theirs + j] - pixels[first + j]
                        other[to + j] = value
                        difference = value - (pixels[own + j] - pixels[own_first + j])
                        weight[j] += difference * difference
                        mean[j] += difference
                for j in range(n):
                    weight[j] -= mean[j] * mean[j] * single(1 / (count + 1))
            near = nearness[neighbour]
            for j in range(n):
                unlike = single(1) + sharpness * abs(weight[j])
                weight[j] = near / (unlike * unlike)
                total[j] += weight[j] * single(planes)
            for plane in range(planes):
                for k in range(count):
                    for m in range(k + 1):
                        to = U((k * count + m) * columns)
                        a, b = U((plane * count + k) * columns), U((plane * count + m) * columns)
                        for j in range(n):
                            matrix[to + j] += weight[j] * other[a + j] * other[b + j]

        for k in range(count):
            for m in range(k + 1):
                to, twin = U((k * count + m) * columns), U((m * count + k) * columns)
                # The slight boost of the diagonal keeps the matrix definite in single precision.
                boost, extra = (single(1.0001), variance + variance) if k == m else (single(1), variance)
                for j in range(n):
                    weight[j] = matrix[to + j] / total[j] * boost + extra
                for j in range(n):
                    matrix[to + j] = weight[j]
                for j in range(n):
                    matrix[twin + j] = weight[j]

        # Gauss-Jordan inversion in place; a definite matrix needs no pivoting.
        for pivot in range(count):
            corner = U((pivot * count + pivot) * columns)
            for j in range(n):
                total[j] = single(1) / matrix[corner + j]
                matrix[corner + j] = 1
            for m in range(count):
                to = U((pivot * count + m) * columns)
                for j in range(n):
                    matrix[to + j] *= total[j]
            for k in range(count):
                if k != pivot:
                    lead = U((k * count + pivot) * columns)
                    for j in range(n):
                        weight[j] = matrix[lead + j]
                        matrix[lead + j] = 0
                    for m in range(count):
                        to, source = U((k * count + m) * columns), U((pivot * count + m) * columns)
                        for j in range(n):
                            matrix[to + j] -= weight[j] * matrix[source + j]

        for k in range(count):
            for m in range(count):
                source, twin = U((k * count + m) * columns), U((m * count + k) * columns)
                for j in range(n):
                    weight[j] = (matrix[source + j] + matrix[twin + j]) * single(0.5 / (count + 1))
                # (x_k − x_0)(x_m − x_0) has four terms.
                for term in range(4):
                    left, right = (k + 1) * (term // 2), (m + 1) * (term % 2)
                    sign = single(1 if term % 3 == 0 else -1)
                    tap = (right // size - left // size + 2) * 5 + right % size - left % size + 2
                    to = U(((row + left // size) * 25 + tap) * columns + left % size)
                    for j in range(n):
                        out[to + j] += sign * weight[j]


@kernel
def apply_stencil(stencil: Array, padded: Array, out: Array) -> None:
    """out = the stencil's weighted sum over each pixel's neighbourhood, where ``padded`` has a margin of two."""
    rows, columns = out.shape
    weights, pixels, result = stencil.ravel(), padded.ravel(), out.ravel()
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
