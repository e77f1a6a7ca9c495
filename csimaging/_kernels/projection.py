"""Tomography's inner loops: sums along rays, their adjoint, and the sum over filtered views."""

import numpy as np

from csimaging._kernels.jit import lean_kernel
from csimaging._typing import Array

# Unsigned indices spare numba's check for negative ones.
U = np.uint64


@lean_kernel
def trace_rays(
    is_adjoint: bool,
    planes: Array,
    sums: Array,
    runs: Array,
    starts: Array,
    slopes: Array,
    extent: Array,
    lefts: Array,
    shares: Array,
) -> None:
    """Add the lines of ``planes`` to the rays' ``sums``, or the other way round.

    The planes are a picture and its transpose, with a zero before each line and two after it. A ray crosses line l at
    start + slope · l. A run is (plane, first ray, stop), and ``extent`` is (rows, columns, first line, stop). ``lefts``
    and ``shares`` are scratch for one run.
    """
    for run in range(len(runs)):
        plane, first, count = runs[run, 0], U(runs[run, 1]), U(runs[run, 2] - runs[run, 1])
        length = extent[1 - plane]
        for line in range(extent[2], min(extent[3], extent[plane])):
            at, end = np.float32(line), np.float32(length + 1)
            # This loop vectorises, which the next cannot.
            for ray in range(count):
                place = min(max(starts[first + ray] + slopes[first + ray] * at, np.float32(0)), end)
                left = np.int32(place)
                lefts[ray], shares[ray] = left, place - np.float32(left)
            low, high = U(0), count
            while low < high and (lefts[low] > length or lefts[low] + shares[low] == 0):
                low += U(1)
            while low < high and (lefts[high - U(1)] > length or lefts[high - U(1)] + shares[high - U(1)] == 0):
                high -= U(1)
            values = planes[plane, line]
            if is_adjoint:
                for ray in range(low, high):
                    pixel, whole = U(lefts[ray]), sums[first + ray]
                    part = shares[ray] * whole
                    values[pixel] += whole - part
                    values[pixel + U(1)] += part
            else:
                for ray in range(low, high):
                    pixel = U(lefts[ray])
                    near = values[pixel]
                    sums[first + ray] += near + shares[ray] * (values[pixel + U(1)] - near)


@lean_kernel
def sum_views(views: Array, turns: Array, geometry: Array, image: Array) -> None:
    """Add to each pixel its place in every view, times the square of its magnification.

    Views are padded as the lines above, and ``turns`` has the cosine and sine of each. ``geometry`` holds the first row
    and column as seen from the axis, the axis's place in a view, its samples a pixel, and 1 / the source's distance.
    """
    one, end = np.float32(1), np.float32(views.shape[1] - 2)
    for row in range(image.shape[0]):
        down = geometry[0] + np.float32(row)
        for view in range(len(views)):
            cos, sin = turns[view, 0], turns[view, 1]
            for column in range(U(image.shape[1])):
                across = geometry[1] + np.float32(column)
                gain = one / (one - geometry[4] * (across * sin + down * cos))
                place = min(max(geometry[2] + geometry[3] * gain * (across * cos - down * sin), np.float32(0)), end)
                left = np.int32(place)
                near, far = views[view, U(left)], views[view, U(left) + U(1)]
                image[row, column] += gain * gain * (near + (place - np.float32(left)) * (far - near))
