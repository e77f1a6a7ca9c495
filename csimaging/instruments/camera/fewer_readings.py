"""``--keep`` for a single-pixel camera: the readings that a shorter run would have taken."""

from collections.abc import Callable
from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.imaging import reconstruct
from csimaging.operators.base import LinearMap

_CHECKED_PIXELS = 12


def keep(full: Acquisition, ratio: float, linear_picture: Callable[[], Array]) -> Acquisition:
    """A share of the readings: Hadamard's lowest in sequency, or else the first. Pairs stay together."""
    camera: Any = full.patterns
    A, *members = camera.complementary_pairs() or (camera, np.arange(camera.shape[0]))
    count = max(1, round(ratio * A.shape[0]))
    frequencies = sequencies(A)
    if frequencies is None:
        chosen, which = np.arange(count), "first"
    else:
        chosen = np.argsort(np.hypot(*(frequencies.T / A.dims).T), kind="stable")[:count]
        which = "lowest-sequency"
    kept = np.zeros(camera.shape[0], bool)
    kept[np.concatenate([member[chosen] for member in members])] = True
    notes, truth = [f"the {which} {np.count_nonzero(kept):,} of {kept.size:,} readings are kept"], full.truth
    if truth is None and _determines_picture(A):
        truth = linear_picture()
        notes.append("the scores are against the linear picture from all the readings")
    elif truth is None:
        notes.append("there are no scores, as even all the readings do not determine the picture")
    measurements = np.ascontiguousarray(full.measurements[..., kept])
    patterns = camera if kept.all() else camera.without(~kept)
    return replace(full, measurements=measurements, patterns=patterns, truth=truth, notes=(*full.notes, *notes))


def sequencies(A: LinearMap) -> Array | None:
    """Each pattern's sign changes down and across, (2, reading), or None unless all are Walsh functions.

    A Walsh function is fixed by its signs at the powers of two, so a few pixels tell, however the patterns are stored.
    """
    if any(side & (side - 1) for side in A.dims):
        return None

    def is_lit(row: int, column: int) -> Array:
        pixel = np.zeros(A.dims)
        pixel[row, column] = 1
        return A.forward(pixel).real > 0.5

    corner = is_lit(0, 0)
    down = [is_lit(1 << bit, 0) ^ corner for bit in range(A.dims[0].bit_length() - 1)]
    across = [is_lit(0, 1 << bit) ^ corner for bit in range(A.dims[1].bit_length() - 1)]
    for row, column in np.random.default_rng(0).integers(0, A.dims, (_CHECKED_PIXELS, 2)):
        flips = [flip for at, axis in ((row, down), (column, across)) for bit, flip in enumerate(axis) if at >> bit & 1]
        if (np.logical_xor.reduce([corner, *flips]) != is_lit(row, column)).any():
            return None
    changes = np.zeros((2, A.shape[0]), np.int64)
    for total, axis in zip(changes, (down, across), strict=True):
        for flip in axis:  # The flips, finest first, are the Gray code of the sequency.
            total[:] = 2 * total + ((total & 1) ^ flip)
    return changes


def _determines_picture(A: LinearMap) -> bool:
    """Whether least squares gives a random scene back."""
    if A.shape[0] < prod(A.dims):
        return False
    scene = np.random.default_rng(0).standard_normal(A.dims)
    found = reconstruct(A, A.forward(scene), method="linear").image
    return bool(np.linalg.norm(found - scene) < 1e-3 * np.linalg.norm(scene))
