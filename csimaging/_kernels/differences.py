"""Total variation of a complex series or volume in single precision, in one pass over its rows.

The image is (plane, row, column × 2) floats. Its periodic forward differences along the three axes, each times its
``gains``, are (plane, row, axis, padded column × 2). Those in a plane share a modulus with the second of ``weights``.
The one across the planes shares it too if ``is_joint``, and else has its own with the first weight.
"""

import numpy as np

from csimaging._kernels.frames import DUAL_NORM, DUAL_STEP, MODULI
from csimaging._kernels.jit import lean_kernel, optional_llvm
from csimaging._kernels.lean import flat
from csimaging._kernels.simd import LANES
from csimaging._typing import Array

with optional_llvm():
    from csimaging._kernels.llvm.vectors import added, constant, larger, load, paired, root, spread, store

# Unsigned indices spare numba's check for negative ones, which would stop the loops from vectorising.
U = np.uint64
LINES = 7


@lean_kernel
def sweep_differences(action: int, image: Array, out: Array, state: Array, gains: Array, weights: Array, is_joint: bool,
                      room: Array, step: float, relaxation: float) -> float:  # fmt: skip
    """The actions of ``frames.sweep``, but MODULI fills nothing. ``out`` and ``room`` start as zeros.

    ``room`` has LINES rows, each a vector longer than one of ``state``.
    """
    (planes, rows, length), wide = image.shape, room.shape[1]
    pixels, result, lines, n, width = flat(image, image), flat(out, out), flat(room, room), U(length), wide - LANES
    zero, tiny, alpha = constant(room, 0), constant(room, 1e-30), constant(room, relaxation)
    rho = constant(room, 1.0 if action == MODULI else step)
    own, shared = spread(weights, 0), spread(weights, 1)
    total, peak = 0.0, zero
    for j in range(n):
        lines[U(6 * wide) + j] = 1
    for plane in range(planes):
        for row in range(rows):
            here = U((plane * rows + row) * length)
            behind, below = (
                U(((plane + 1) % planes * rows + row) * length),
                U((plane * rows + (row + 1) % rows) * length),
            )
            for j in range(n):
                lines[j] = pixels[here + j]
                lines[U(wide) + j], lines[U(2 * wide) + j] = pixels[behind + j], pixels[below + j]
            lines[n], lines[n + U(1)] = pixels[here], pixels[here + U(1)]
            held, partial = (plane * rows + row) * 3 * width, zero
            for at in range(0, width, LANES):
                x, live = load(lines, at), rho * load(lines, 6 * wide + at)
                old_a = old_b = old_c = zero
                if action != MODULI:
                    old_a, old_b = load(state, held + at), load(state, held + width + at)
                    old_c = load(state, held + 2 * width + at)
                a = old_a + live * spread(gains, 0) * (load(lines, wide + at) - x)
                b = old_b + live * spread(gains, 1) * (load(lines, 2 * wide + at) - x)
                c = old_c + live * spread(gains, 2) * (load(lines, at + 2) - x)
                first, second = paired(a * a), paired(b * b + c * c)
                if is_joint:
                    first = second = first + second
                if action == DUAL_STEP:
                    scale = shared / root(larger(second, shared * shared + tiny))
                    a, b, c = a * own / root(larger(first, own * own + tiny)), b * scale, c * scale
                    store(state, held + at, old_a + alpha * (a - old_a))
                    store(state, held + width + at, old_b + alpha * (b - old_b))
                    store(state, held + 2 * width + at, old_c + alpha * (c - old_c))
                    store(lines, 3 * wide + at, spread(gains, 0) * (a + a - old_a))
                    store(lines, 4 * wide + at, spread(gains, 1) * (b + b - old_b))
                    store(lines, 5 * wide + at + 2, spread(gains, 2) * (c + c - old_c))
                elif action == DUAL_NORM:
                    peak = larger(peak, larger(first / (own * own), second / (shared * shared)))
                else:
                    partial = partial + shared * root(second) + (zero if is_joint else own * root(first))
            total += added(partial) / 2
            if action == DUAL_STEP:
                deep, down, side = U(3 * wide), U(4 * wide), U(5 * wide)
                lines[side], lines[side + U(1)] = lines[side + n], lines[side + n + U(1)]
                for j in range(n):
                    result[here + j] += lines[side + j] - lines[side + U(2) + j] - lines[deep + j] - lines[down + j]
                for j in range(n):
                    result[behind + j] += lines[deep + j]
                for j in range(n):
                    result[below + j] += lines[down + j]
    if action == DUAL_NORM:
        store(lines, 0, root(peak))
        for lane in range(LANES):
            total = max(total, lines[lane])
    return total
