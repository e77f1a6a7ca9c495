"""A single-pixel camera's readings, matched with the patterns that it showed."""

from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import SINGLE_PIXEL, Acquisition
from csimaging.errors import InputError
from csimaging.instruments.camera import channels
from csimaging.instruments.camera.detector.trends import lone_reading
from csimaging.instruments.camera.patterns import names, read_patterns
from csimaging.io.columns import read_table
from csimaging.io.source import IncompleteError, Source
from csimaging.operators.patterns.grey_masks import GreyMaskMap
from csimaging.operators.patterns.pattern_map import PairedMap


def read(
    source: Source,
    pattern_source: Source,
    *,
    shape: Shape | None,
    column_major: bool | None,
    column: str | None,
    first: int | None,
) -> Acquisition:
    """The acquisition of one reading a pattern, or of one each for red, green and blue."""
    table = read_table(source)
    text = str(pattern_source)

    def are_paired(count: int) -> bool:
        try:
            shown = read_patterns(text, shape=shape, column_major=column_major, count=2 * count)[0]
        except InputError:
            return False
        return shown.shape[0] == 2 * count and shown.complementary_pairs() is not None

    y, column_notes = channels.choose(table, column, source, are_paired)
    # Differences fall on both sides of zero, and not just a few dark ones.
    is_differential = len(y) == 2 or bool(0.1 < np.mean(y.real < 0) < 0.9)
    frames = y.shape[1] * (2 if is_differential and names.is_name(text) and text.lower().endswith(":pairs") else 1)
    A, pattern_notes = read_patterns(text, shape=shape, column_major=column_major, count=frames, signed=is_differential)
    A, y, pair_notes = _as_pairs(A, y, is_cut=first is not None)
    notes = [*table.notes, *column_notes, *pattern_notes, *pair_notes]
    count, shown = y.shape[1], A.shape[0]
    counts = f"{source}: {count} readings, but {pattern_source} has {shown} patterns"
    if first is None and count != shown:
        flag = f"--first {min(count, shown)}"
        raise IncompleteError(f"{counts}; if they start together, {flag} uses the first of both", flag)
    if first is not None:
        if not 1 <= first <= min(count, shown):
            raise InputError(f"{counts.replace(', but', ', and')}, so --first must be from 1 to {min(count, shown)}")
        notes.append(f"the first {first:,} of {count:,} readings and {shown:,} patterns are used")
        A, y = A.head(first), np.ascontiguousarray(y[:, :first])
    # A name states its levels, or has had them inferred.
    if not names.is_name(text) and _are_differences(A, y.real.sum(axis=0)):
        A = A.as_signed()
        notes.append("the readings lie about zero, so each is taken as its 0/1 pattern's less its complement's")
    return Acquisition(SINGLE_PIXEL, A.dims, y[0] if len(y) == 1 else y, patterns=A, notes=tuple(notes))


def _are_differences(A: Any, y: Array) -> bool:
    """Whether readings that came with 0/1 patterns lack the common level, half of the light, that those give."""
    if A.signed or isinstance(A, PairedMap | GreyMaskMap) or A.complementary_pairs() is not None:
        return False
    below, above = np.count_nonzero(y < 0), np.count_nonzero(y > 0)
    if below > 1 and above / 3 < below < 3 * above:
        return True
    # A small offset lifts Hadamard's fine readings off zero, but leaves them far below half of the all-on one.
    lone = lone_reading(A)
    return bool(lone.any() and y[lone].item() > max(8 * abs(y[~lone].mean()), 4 * y[~lone].std()))


def _as_pairs(A: Any, y: Array, *, is_cut: bool) -> tuple[Any, Array, list[str]]:
    """Bring differential readings, in whichever way they were saved, to one value a pattern."""
    count, shown = y.shape[1], A.shape[0]
    if len(y) == 2:
        if (pairs := A.complementary_pairs()) is None:
            return A, _of_halves(A, *y), []
        signed, positive, negative = pairs
        if count != len(positive):
            return signed, y[:1] - y[1:], []
        both = np.empty((1, shown), y.dtype)
        both[0, positive], both[0, negative] = y
        return A, both, []
    # A run that was stopped half-way has this count too, but its readings are all positive.
    if 2 * count == shown and not (is_cut and y.real.min() > 0) and (pairs := A.complementary_pairs()) is not None:
        return pairs[0], y, [f"the {count:,} readings are taken as the differences of {shown:,} paired patterns"]
    if count == 2 * shown and channels.are_halves(y[0, ::2], y[0, 1::2]) and A.complementary_pairs() is None:
        merged = np.concatenate([_of_halves(A, channel[::2], channel[1::2]) for channel in y])
        return A, merged, ["each pattern's reading is taken to be followed by that of its complement"]
    return A, y, []


def _of_halves(A: Any, positive: Array, negative: Array) -> Array:
    """What the patterns alone would read, from the readings under them and under their complements."""
    if A.signed:
        return (positive - negative)[None]
    return (positive - negative + np.median((positive + negative).real))[None] / 2
