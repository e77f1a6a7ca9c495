"""A single-pixel camera's readings, matched with the patterns that it showed."""

from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import SINGLE_PIXEL, Acquisition
from csimaging.errors import InputError
from csimaging.instruments.camera import channels, numbering
from csimaging.instruments.camera.detector.trends import lone_reading
from csimaging.instruments.camera.hints import CameraHints
from csimaging.instruments.camera.patterns import names, read_patterns
from csimaging.io.columns import read_table
from csimaging.io.source import IncompleteError, Source
from csimaging.io.tables.table import Table
from csimaging.operators.patterns.grey_masks import GreyMaskMap
from csimaging.operators.patterns.pattern_map import PairedMap, PatternMap


def read(source: Source, hints: CameraHints) -> Acquisition:
    """The acquisition of one reading a pattern, or of one each for red, green and blue."""
    if hints.blocks is not None:
        raise InputError(f"{source}: --blocks needs --axes, such as block,reading")
    table, numbers = _numbered_table(source, hints)

    def are_paired(count: int) -> bool:
        try:
            shown = _patterns(hints, 2 * count)[0]
        except InputError:
            return False
        return shown.shape[0] == 2 * count and shown.complementary_pairs() is not None

    position = None if numbers is None else numbers.position
    y, column_notes = channels.choose(table, hints.column, source, are_paired, numbers=position)
    A, y, notes = with_patterns(y, numbers, source, hints, are_halves=len(y) == 2)
    notes = [*table.notes, *column_notes, *notes]
    return Acquisition(SINGLE_PIXEL, A.dims, y[0] if len(y) == 1 else y, patterns=A, notes=tuple(notes))


def with_patterns(
    y: Array, numbers: numbering.Numbers | None, source: Source, hints: CameraHints, *, are_halves: bool = False
) -> tuple[PatternMap, Array, list[str]]:
    """The patterns of readings (channel, reading), the readings as one value a pattern, and notes."""
    text, total = str(hints.patterns), y.real.sum(axis=0)
    # Differences fall on both sides of zero, and not just a few dark ones.
    is_differential = are_halves or bool(0.1 < np.sum(total < 0) / max(np.sum(~np.isnan(total)), 1) < 0.9)
    per_reading = 2 if is_differential and names.is_name(text) and text.lower().endswith(":pairs") else 1
    if numbers is None:
        if hints.count_from is not None:
            raise InputError(f"{source}: --count-from needs a column of pattern numbers; name it with --numbers")
        A, notes = _patterns(hints, y.shape[1] * per_reading, signed=is_differential)
        A, y, found = _as_pairs(A, y, is_cut=hints.first is not None, are_halves=are_halves)
        A, y, cut = _in_step(A, y, source, hints)
    else:
        A, notes = _all_patterns(hints, int(numbers.values.max()), per_reading, signed=is_differential)
        if is_differential and (pairs := A.complementary_pairs()) is not None:
            A = cast(PatternMap, pairs[0])
            notes += ("each number is taken to count a pattern and its complement as one",)
        A, y, found = numbering.arrange(A, y, numbers, hints, source)
        y, cut = _of_halves(A, *y) if are_halves else y, []
    # A name states its levels, or has had them inferred.
    if not names.is_name(text) and _are_differences(A, y.real.sum(axis=0)):
        A = A.as_signed()
        cut.append("the readings lie about zero, so each is taken as its 0/1 pattern's less its complement's")
    return A, y, [*notes, *found, *cut]


def count_patterns(hints: CameraHints, highest: int) -> int:
    """How many patterns there are for numbers up to ``highest``, or 0 if that cannot be told."""
    try:
        return _all_patterns(hints, highest, 1, signed=False)[0].shape[0]
    except InputError:
        return 0


def _numbered_table(source: Source, hints: CameraHints) -> tuple[Table, numbering.Numbers | None]:
    """The table, which may have gaps only if its rows are numbered."""
    count = partial(count_patterns, hints)
    try:
        table = read_table(source)
    except InputError as complaint:
        try:
            table = read_table(source, with_gaps=True)
        except InputError:
            raise complaint from None
        table = replace(table, values=table.values[~np.isnan(table.values).all(axis=1)])
        if not table.values.size or np.isinf(table.values).any():
            raise
        if (numbers := numbering.find(table, hints, source, count)) is None:
            raise
        return table, numbers
    return table, numbering.find(table, hints, source, count)


def _patterns(hints: CameraHints, count: int | None, *, signed: bool = False) -> tuple[PatternMap, tuple[str, ...]]:
    text = str(hints.patterns)
    return read_patterns(text, shape=hints.shape, column_major=hints.column_major, count=count, signed=signed)


def _all_patterns(
    hints: CameraHints, highest: int, per_number: int, *, signed: bool
) -> tuple[PatternMap, tuple[str, ...]]:
    """Every pattern. A name with no shape is a full square scan, if the numbers come near to the end of one."""
    if not names.is_name(str(hints.patterns)) or hints.shape is not None:
        return _patterns(hints, None, signed=signed)
    full = 1 << (highest - 1).bit_length()
    return _patterns(hints, per_number * (full if highest > 0.9 * full else highest), signed=signed)


def _in_step(A: PatternMap, y: Array, source: Source, hints: CameraHints) -> tuple[PatternMap, Array, list[str]]:
    """As many patterns as readings."""
    count, shown, first = y.shape[1], A.shape[0], hints.first
    counts = f"{source}: {count} readings, but {hints.patterns} has {shown} patterns"
    if hints.axes is not None and len(y) == shown != count:
        raise InputError(f"{counts}; check the order of --axes")
    if first is None:
        if count != shown:
            flag = f"--first {min(count, shown)}"
            raise IncompleteError(f"{counts}; if they start together, {flag} uses the first of both", flag)
        return A, y, []
    if not 1 <= first <= min(count, shown):
        raise InputError(f"{counts.replace(', but', ', and')}, so --first must be from 1 to {min(count, shown)}")
    note = f"the first {first:,} of {count:,} readings and {shown:,} patterns are used"
    return A.head(first), np.ascontiguousarray(y[:, :first]), [note]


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


def _as_pairs(A: Any, y: Array, *, is_cut: bool, are_halves: bool) -> tuple[Any, Array, list[str]]:
    """Bring differential readings, in whichever way they were saved, to one value a pattern."""
    count, shown = y.shape[1], A.shape[0]
    if are_halves:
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
    total = y.sum(axis=0)
    if count == 2 * shown and channels.are_halves(total[::2], total[1::2]) and A.complementary_pairs() is None:
        merged = np.concatenate([_of_halves(A, channel[::2], channel[1::2]) for channel in y])
        return A, merged, ["each pattern's reading is taken to be followed by that of its complement"]
    return A, y, []


def _of_halves(A: Any, positive: Array, negative: Array) -> Array:
    """What the patterns alone would read, from the readings under them and under their complements."""
    if A.signed:
        return (positive - negative)[None]
    return (positive - negative + np.median((positive + negative).real))[None] / 2
