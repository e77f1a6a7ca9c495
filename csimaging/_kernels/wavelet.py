"""One level of the periodized 2-D wavelet transform, compiled.

All arithmetic is in ``_mix``, on contiguous runs of floats, so it vectorises for any filter length. A complex number
is two floats. ``taps[j]`` is the 2×2 matrix that takes the j-th pair of samples to (low, high). At an odd length the
last sample joins the low band unchanged, which keeps the transform orthonormal.

Indices are cast to unsigned in inner loops: numba's test for a negative index would stop them from vectorising.
"""

import numpy as np

from csimaging._kernels.jit import lean_kernel
from csimaging._kernels.lean import flat, inlined, inner
from csimaging._typing import Array


@inner
def _mix(out: Array, out0: int, out1: int, source: Array, in0: int, in1: int, count: int, matrix: tuple) -> None:
    """Add a 2×2 matrix times two runs of ``source`` to two runs of ``out``."""
    m00, m01, m10, m11 = matrix
    for i in range(count):
        first, second = source[np.uintp(in0 + i)], source[np.uintp(in1 + i)]
        out[np.uintp(out0 + i)] += m00 * first + m01 * second
        out[np.uintp(out1 + i)] += m10 * first + m11 * second


@inlined
def _copy(out: Array, to: int, out_step: int, source: Array, start: int, step: int, count: int) -> None:
    for i in range(count):
        out[np.uintp(to + out_step * i)] = source[np.uintp(start + step * i)]


@inlined
def _clear(out: Array, start: int, count: int) -> None:
    for i in range(count):
        out[np.uintp(start + i)] = 0


@lean_kernel
def analyse(image: Array, rows: int, columns: int, coef: Array, stride: int, taps: Array, work: Array) -> None:
    """Split a flat rows × columns image into four bands, in the corner of ``coef``, whose rows are ``stride`` long."""
    pairs, width = len(taps), image.itemsize // taps.itemsize
    lag, half, even = pairs - 1, columns // 2, columns - columns % 2
    image_floats, coef_floats, work_floats = flat(image, taps), flat(coef, taps), flat(work, taps)
    # `work` holds a low row and a high row, then one row's even and odd samples with their periodic margins.
    phase0, phase1, run = 2 * columns, 2 * columns + half + lag, columns * width
    for k in range((rows + 1) // 2):
        paired = k < rows // 2
        if paired:
            _clear(work_floats, 0, 2 * run)
            for j in range(pairs):
                top = (2 * (k + j) - lag) % (rows - rows % 2)
                bottom = (top + 1) % (rows - rows % 2)
                matrix = (taps[j, 0, 0], taps[j, 0, 1], taps[j, 1, 0], taps[j, 1, 1])
                _mix(work_floats, 0, run, image_floats, top * run, bottom * run, run, matrix)
        else:
            _copy(work, 0, 1, image, (rows - 1) * columns, 1, columns)
        for band in range(1 + paired):
            line, low = band * columns, (k + band * ((rows + 1) // 2)) * stride
            high = low + columns - half
            _clear(coef_floats, low * width, run)
            if columns % 2:
                coef[low + half] = work[line + even]
            if half == 0:
                continue
            for phase in range(2):
                to, source = phase0 + phase * (half + lag), (phase - lag) % even
                left = half + lag
                while left:
                    count = min(left, (even - source + 1) // 2)
                    _copy(work, to, 1, work, line + source, 2, count)
                    to, source, left = to + count, source % 2, left - count
            for j in range(pairs):
                matrix = (taps[j, 0, 0], taps[j, 0, 1], taps[j, 1, 0], taps[j, 1, 1])
                in0, in1 = (phase0 + j) * width, (phase1 + j) * width
                _mix(coef_floats, low * width, high * width, work_floats, in0, in1, half * width, matrix)


@lean_kernel
def synthesise(image: Array, rows: int, columns: int, coef: Array, stride: int, taps: Array, work: Array) -> None:
    """Write into ``image`` what ``analyse`` would split into these bands. It is that function, transposed."""
    pairs, width = len(taps), image.itemsize // taps.itemsize
    lag, half, even = pairs - 1, columns // 2, columns - columns % 2
    image_floats, coef_floats, work_floats = flat(image, taps), flat(coef, taps), flat(work, taps)
    phase0, phase1, run = 2 * columns, 2 * columns + half + lag, columns * width
    margin = phase1 + half + lag
    _clear(image_floats, 0, rows * run)
    for k in range((rows + 1) // 2):
        paired = k < rows // 2
        for band in range(1 + paired):
            line, low = band * columns, (k + band * ((rows + 1) // 2)) * stride
            if columns % 2:
                work[line + even] = coef[low + half]
            if half == 0:
                continue
            # Each band is extended backwards, so that every sum below runs over the same aligned stretch.
            for side in range(2):
                to, source, left = phase0 + side * (half + lag), -lag % half, half + lag
                while left:
                    count = min(left, half - source)
                    start = low + side * (columns - half) + source
                    _copy(work_floats, to * width, 1, coef_floats, start * width, 1, count * width)
                    to, source, left = to + count, 0, left - count
            _clear(work_floats, margin * width, even * width)
            for j in range(pairs):
                matrix = (taps[j, 0, 0], taps[j, 1, 0], taps[j, 0, 1], taps[j, 1, 1])
                in0, in1 = (phase0 + lag - j) * width, (phase1 + lag - j) * width
                _mix(work_floats, margin * width, (margin + half) * width, work_floats, in0, in1, half * width, matrix)
            for phase in range(2):
                to = (phase - lag) % even
                count = (even - to + 1) // 2
                _copy(work, line + to, 2, work, margin + phase * half, 1, count)
                _copy(work, line + to % 2, 2, work, margin + phase * half + count, 1, half - count)
        if paired:
            for j in range(pairs):
                top = (2 * (k + j) - lag) % (rows - rows % 2)
                bottom = (top + 1) % (rows - rows % 2)
                matrix = (taps[j, 0, 0], taps[j, 1, 0], taps[j, 0, 1], taps[j, 1, 1])
                _mix(image_floats, top * run, bottom * run, work_floats, 0, run, run, matrix)
        else:
            _copy(image, (rows - 1) * columns, 1, work, 0, 1, columns)
