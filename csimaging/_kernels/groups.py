"""Groups of like patches: finding them, and shrinking each towards low rank.

An image is (plane, pixel), flat and in single precision. A patch is a list of offsets from its corner. A group has
GROUP patches, and in ``room`` each of its planes is a matrix with a row for each offset and a column for each patch.
"""

import numpy as np

from csimaging._kernels.jit import lean_kernel, optional_llvm
from csimaging._kernels.lean import inlined, inner
from csimaging._kernels.simd import LANES
from csimaging._typing import Array

with optional_llvm():
    from csimaging._kernels.llvm.vectors import added, constant, load, spread, store, two_vectors

GROUP = 2 * LANES
# A group whose energies have a norm below this many knees has no gain above 0.01, and becomes its mean.
FAINT = 0.1
_MILD = 60.0
# Unsigned indices spare numba's check for negative ones, which would stop the loops from vectorising.
U = np.uint64


def room_needed(planes: int, offsets: int) -> int:
    """The length of the scratch array that ``shrink_groups`` takes."""
    return (2 * planes + 2) * (offsets + 3) * GROUP + 4 * GROUP * GROUP


@lean_kernel
def match_patches(guide: Array, barred: Array, corners: Array, patch: Array, strips: Array, groups: Array) -> None:
    """Fill each row of ``groups`` with a corner and then those of the patches most like its own, nearest first.

    The candidates are the GROUP corners from each offset in ``strips``. ``barred`` is 1e31 where none may lie, and
    else 0. Where there are too few, the corner itself fills up the row.
    """
    planes, length = guide.shape
    distances, best = two_vectors(guide), two_vectors(guide)
    for number in range(len(corners)):
        corner, found = corners[number], groups[number]
        for place in range(GROUP):
            best[place], found[place] = 1e30, corner
        best[0] = -1
        for strip in strips:
            start = corner + strip
            left, right = load(barred, start), load(barred, start + LANES)
            for plane in range(planes):
                for offset in patch:
                    at = plane * length + offset
                    own = spread(guide, at + corner)
                    a, b = load(guide, at + start) - own, load(guide, at + start + LANES) - own
                    left, right = left + a * a, right + b * b
            store(distances, 0, left)
            store(distances, LANES, right)
            for lane in range(GROUP):
                distance = distances[lane]
                if distance < best[GROUP - 1] and start + lane != corner:
                    place = GROUP - 1
                    while best[U(place - 1)] > distance:
                        best[U(place)], found[U(place)] = best[U(place - 1)], found[U(place - 1)]
                        place -= 1
                    best[U(place)], found[U(place)] = distance, start + lane


@lean_kernel
def shrink_groups(image: Array, groups: Array, patch: Array, mixes: Array, parts: int, knee: float, total: Array,
                  weights: Array, room: Array) -> None:  # fmt: skip
    """Add each shrunken group to ``total``, and its weight to ``weights`` at its corners. ``room`` starts as zeros.

    ``parts`` planes, one if real and two if complex, form a channel. Less its mean patch, a channel's principal
    component of energy e is scaled by e² / (e² + knee²). A group weighs 1 / (1 + the sum of those gains).
    ``mixes`` is empty, or has an orthogonal matrix for each group that turns its planes first. The turned channels
    then come strongest first, and from the first with less energy than 2 · knee they are dropped.
    """
    planes, rows = len(image), (len(patch) + 3) // 4 * 4
    size = rows * GROUP
    turned = planes * size if len(mixes) else 0
    for number in range(len(groups)):
        group = groups[number]
        for plane in range(planes):
            source = image[plane]
            for row in range(len(patch)):
                for k in range(GROUP):
                    room[U(plane * size + row * GROUP + k)] = source[U(group[k] + patch[row])]
        if turned:
            _turn(room, turned, planes, 0, planes, size, mixes[number], planes, 1)
        kept, used = 0.0, 0
        for first in range(0, planes, parts):
            block = turned + first * size
            if turned and first and _energy(room, block, parts * size) < 2 * knee:
                break
            kept += _shrink(room, block, rows, parts, knee, 2 * planes * size)
            used += parts
        if turned:
            _turn(room, 0, planes, turned, used, size, mixes[number], 1, planes)
        weight = np.float32(1 / (1 + max(kept, 0)))
        for k in range(GROUP):
            weights[group[k]] += weight
        for plane in range(planes):
            target = total[plane]
            for k in range(GROUP):
                for row in range(len(patch)):
                    target[U(group[k] + patch[row])] += weight * room[U(plane * size + row * GROUP + k)]


@inner
def _turn(room: Array, out: int, made: int, source: int, terms: int, size: int, mix: Array, down: int,
          across: int) -> None:  # fmt: skip
    """Plane i at ``out`` is Σ_j mix.flat[i · down + j · across] · plane j at ``source``."""
    zero = constant(room, 0)
    for at in range(0, size, 4 * LANES):
        for i in range(made):
            a = b = c = d = zero
            for j in range(terms):
                w, s = spread(mix, i * down + j * across), source + j * size + at
                a, b = a + w * load(room, s), b + w * load(room, s + LANES)
                c, d = c + w * load(room, s + 2 * LANES), d + w * load(room, s + 3 * LANES)
            s = out + i * size + at
            for value in (a, b, c, d):
                store(room, s, value)
                s += LANES


@inner
def _shrink(room: Array, block: int, rows: int, parts: int, knee: float, spare: int) -> float:
    """Shrink one channel X in place, and return the sum of its gains.

    With G = XᴴX / knee, what is taken away is X(I + G²)⁻¹, so no eigenvector is needed. Where G² would lose too many
    digits, that inverse is found as the Hermitian part of i(G + i)⁻¹.
    """
    size, square = rows * GROUP, GROUP * GROUP
    real, imaginary, other, centred = spare, spare + square, spare + 2 * square, spare + 4 * square
    for at in range(0, parts * size, GROUP):
        low, high = load(room, block + at), load(room, block + at + LANES)
        mean = constant(room, added(low + high) / GROUP)
        store(room, centred + at, low - mean)
        store(room, centred + at + LANES, high - mean)
        store(room, block + at, mean)
        store(room, block + at + LANES, mean)
    if _energy(room, centred, parts * size) < FAINT * knee:
        return 0.0
    for at in range(spare, other, LANES):
        store(room, at, constant(room, 0))
    _add_product(room, real, centred, 1, GROUP, centred, GROUP, parts * rows, 1 / knee)
    if parts == 2:
        _add_product(room, imaginary, centred, 1, GROUP, centred + size, GROUP, rows, 1 / knee)
        _add_product(room, imaginary, centred + size, 1, GROUP, centred, GROUP, rows, -1 / knee)
    strength = _energy(room, real, parts * square)
    if strength < FAINT * FAINT:
        return 0.0
    is_mild = parts == 1 and strength < _MILD * _MILD
    if is_mild:
        _add_product(room, imaginary, real, GROUP, 1, real, GROUP, GROUP, 1.0)
    for k in range(GROUP):
        room[imaginary + k * (GROUP + 1)] += 1
    if is_mild:
        _invert_real(room, imaginary, other)
    else:
        _invert(room, real, imaginary, other)
    # The gains are I less the inverse. The complex inverse holds that with its sign changed.
    sign, kept = np.float32(-1 if is_mild else 1), np.float32(0)
    for k in range(GROUP):
        room[imaginary + k * (GROUP + 1)] += sign
        kept += sign * room[imaginary + k * (GROUP + 1)]
    if parts == 1:
        _add_product(room, block, centred, GROUP, 1, imaginary, rows, GROUP, -1.0 if is_mild else 1.0)
        return float(kept)
    for i in range(GROUP):
        for j in range(GROUP):
            ij, ji = i * GROUP + j, j * GROUP + i
            room[U(other + ij)] = room[U(imaginary + ij)] + room[U(imaginary + ji)]
            room[U(other + square + ij)] = room[U(real + ji)] - room[U(real + ij)]
    _add_product(room, block, centred, GROUP, 1, other, 2 * rows, GROUP, 0.5)
    _add_product(room, block, centred + size, GROUP, 1, other + square, rows, GROUP, -0.5)
    _add_product(room, block + size, centred, GROUP, 1, other + square, rows, GROUP, 0.5)
    return float(kept)


@inner
def _energy(room: Array, start: int, length: int) -> float:
    low = high = constant(room, 0)
    for at in range(start, start + length, GROUP):
        a, b = load(room, at), load(room, at + LANES)
        low, high = low + a * a, high + b * b
    return added(low + high)


@inlined
def _place_units(room: Array, spare: int) -> None:
    """After this, the vector at spare + LANES − k is 1 in lane k and else 0."""
    store(room, spare, constant(room, 0))
    store(room, spare + LANES, constant(room, 0))
    room[spare + LANES] = 1


@inner
def _invert_real(room: Array, matrix: int, spare: int) -> None:
    """Gauss-Jordan inversion of a definite matrix in place. ``near`` is the half of a row that holds the pivot."""
    _place_units(room, spare)
    for pivot in range(GROUP):
        near, top = pivot // LANES * LANES, matrix + pivot * GROUP
        far, unit = LANES - near, load(room, spare + LANES - pivot % LANES)
        others, scale = constant(room, 1) - unit, constant(room, 1 / room[U(top + pivot)])
        a, b = (load(room, top + near) * others + unit) * scale, load(room, top + far) * scale
        for row in range(matrix, matrix + GROUP * GROUP, GROUP):
            u = spread(room, row + pivot)
            store(room, row + near, load(room, row + near) * others - u * a)
            store(room, row + far, load(room, row + far) - u * b)
        store(room, top + near, a)
        store(room, top + far, b)


@inner
def _invert(room: Array, real: int, imaginary: int, spare: int) -> None:
    """The same for a complex matrix. G + i needs no pivoting."""
    _place_units(room, spare)
    for pivot in range(GROUP):
        near, top = pivot // LANES * LANES, pivot * GROUP
        far, unit = LANES - near, load(room, spare + LANES - pivot % LANES)
        others, p, q = constant(room, 1) - unit, room[U(real + top + pivot)], room[U(imaginary + top + pivot)]
        u, v = constant(room, p / (p * p + q * q)), constant(room, -q / (p * p + q * q))
        a, b = load(room, real + top + near) * others + unit, load(room, real + top + far)
        c, d = load(room, imaginary + top + near) * others, load(room, imaginary + top + far)
        a, b, c, d = a * u - c * v, b * u - d * v, a * v + c * u, b * v + d * u
        for at in range(0, GROUP * GROUP, GROUP):
            row, other = real + at, imaginary + at
            u, v = spread(room, row + pivot), spread(room, other + pivot)
            store(room, row + near, load(room, row + near) * others - u * a + v * c)
            store(room, row + far, load(room, row + far) - u * b + v * d)
            store(room, other + near, load(room, other + near) * others - u * c - v * a)
            store(room, other + far, load(room, other + far) - u * d - v * b)
        store(room, real + top + near, a)
        store(room, real + top + far, b)
        store(room, imaginary + top + near, c)
        store(room, imaginary + top + far, d)


@inner
def _add_product(room: Array, out: int, left: int, down: int, across: int, right: int, rows: int, terms: int,
                 factor: float) -> None:  # fmt: skip
    """Add factor · LR to the matrix at ``out``, by four half rows. L[i, j] is at left + i · down + j · across."""
    scale, zero = constant(room, factor), constant(room, 0)
    for row in range(0, rows, 4):
        for half in range(0, GROUP, LANES):
            a = b = c = d = zero
            for term in range(terms):
                values, at = load(room, right + term * GROUP + half), left + row * down + term * across
                a, b = a + spread(room, at) * values, b + spread(room, at + down) * values
                c, d = c + spread(room, at + 2 * down) * values, d + spread(room, at + 3 * down) * values
            at = out + row * GROUP + half
            for value in (a, b, c, d):
                store(room, at, load(room, at) + scale * value)
                at += GROUP
