"""A column of pattern numbers beside the readings: any order, with repeats and gaps."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.instruments.camera.channels import are_halves, is_index
from csimaging.instruments.camera.detector.trends import lone_reading
from csimaging.instruments.camera.hints import CameraHints
from csimaging.io.source import IncompleteError, Source, error_context
from csimaging.io.tables.table import Table
from csimaging.operators.patterns.pattern_map import PatternMap

_COUNT = r"(?:number|num|no|nr|id|idx|index|#)"
_NAMED = re.compile(rf"(?:pattern|mask|muster|maske|motif|patr[oó]n|hadamard)s?[\W_]*{_COUNT}?\W*", re.I)
# These may count the patterns, or just the rows.
_VAGUE = re.compile(rf"(?:{_COUNT}|[ikn]|frame|row)?[\W_]*{_COUNT}?\W*", re.I)


@dataclass(frozen=True, eq=False)
class Numbers:
    """The number of each row's pattern, and the column that held them."""

    values: Array
    position: int
    label: str


def find(table: Table, hints: CameraHints, source: Source, count_patterns: Callable[[int], int]) -> Numbers | None:
    """The column that numbers the patterns, if one does. ``count_patterns`` is given the highest number."""
    if hints.numbers is not None:
        with error_context(source):
            return _numbers(table, table.position(hints.numbers))
    if len(table.names) < 2:
        return None
    named = [at for at, name in enumerate(table.names) if _NAMED.fullmatch(name or "")]
    if len(named) > 1:
        listing = " and ".join(map(table.label, named))
        raise IncompleteError(
            f"{source}: columns {listing} may number the patterns; pick with --numbers", "--numbers C"
        )
    if named:
        with error_context(source):
            return _numbers(table, named[0])
    vague = [at for at, name in enumerate(table.names) if at == 0 or (name and _VAGUE.fullmatch(name))]
    for at in vague:
        if at not in table.clocks and _look_like_numbers(table, at, hints, count_patterns):
            return _numbers(table, at)
    return None


def _numbers(table: Table, at: int) -> Numbers:
    values = table.values[:, at].real
    if (bad := ~_are_whole(values)).any():
        raise InputError(
            f"row {bad.argmax() + 1:,} of the data has {values[bad][0]:g} in column {table.label(at)}, "
            "which is no pattern number"
        )
    return Numbers(values.astype(np.int64), at, table.label(at))


def _are_whole(values: Array) -> Array:
    return (values >= 0) & (values < 2**40) & (values == np.round(values))


def _look_like_numbers(table: Table, at: int, hints: CameraHints, count_patterns: Callable[[int], int]) -> bool:
    """Whether a column with no telling name is neither a row counter, a time, nor whole-number readings."""
    values = table.values[:, at].real
    steps, distinct = np.diff(values), len(np.unique(values))
    if not _are_whole(values).all() or distinct < max(8, len(values) / 20):
        return False
    name = table.names[at] or ""
    if not _VAGUE.fullmatch(name) and (steps >= 0).all():
        return False
    if (steps == steps[0]).all() and steps[0] > 0:
        return steps[0] == 1 and (hints.count_from is not None or bool(np.isnan(table.values).any()))
    if not _repeats_agree(table, at):
        return False
    if (steps < 0).any():
        if name and _VAGUE.fullmatch(name):
            return True
        # Readings crowd about a level and repeat by chance; numbers spread from the start, and recur evenly.
        repeats = np.unique(values, return_counts=True)[1]
        is_even = values.min() <= values.max() / 10 and np.mean(repeats > 2 * np.median(repeats)) < 0.1
        is_half = table.values.shape[1] == 2 and are_halves(*table.values.T)
        is_picked = str(table.numbers[at]) in (hints.column or "").split(",")
        return bool(is_even and not is_half and not is_picked and values.max() <= count_patterns(int(values.max())))
    shown = count_patterns(int(values.max()))
    return bool(values.max() <= shown and 1 in steps and (0 in steps or len(values) != shown))


def _repeats_agree(table: Table, at: int) -> bool:
    """Whether rows of one number read alike. Those of a coarse time, or of a counter that wraps round, do not."""
    rows = table.values[~np.isnan(table.values).any(axis=1)].real
    rows = rows[np.argsort(rows[:, at], kind="stable")]
    is_repeat = np.diff(rows[:, at]) == 0
    if not is_repeat.any():
        return True
    others = [other for other in range(rows.shape[1]) if other != at and not is_index(table, other)]
    squares = np.diff(rows[:, others], axis=0) ** 2
    return bool((squares[is_repeat].mean(axis=0) < 0.25 * squares[~is_repeat].mean(axis=0)).any())


def first_number(numbers: Array, count: int, given: int | None, source: Source, what: str) -> int | None:
    """Whether the numbers of ``count`` things start from 0 or 1, or None if both fit."""
    low, high = int(numbers.min()), int(numbers.max())
    fitting = [start for start in ((0, 1) if given is None else (given,)) if start <= low and high < count + start]
    if not fitting:
        counted = "" if given is None else f", counted from {given}"
        raise InputError(f"{source}: its numbers run from {low:,} to {high:,}, but there are {count:,} {what}{counted}")
    return fitting[0] if len(fitting) == 1 else None


def unknown_start(source: Source, what: str) -> IncompleteError:
    """The complaint where ``first_number`` cannot tell."""
    message = f"{source}: its numbers may count the {what} from 0 or from 1; say which with --count-from"
    return IncompleteError(message, "--count-from 0|1")


def arrange(
    A: PatternMap, y: Array, numbers: Numbers, hints: CameraHints, source: Source
) -> tuple[PatternMap, Array, list[str]]:
    """The patterns that were read, in the order first shown, and their mean readings, (channel, reading)."""
    start = first_number(numbers.values, A.shape[0], hints.count_from, source, "patterns")
    is_read = ~np.isnan(y.sum(axis=0))
    if hints.first is not None:
        if not 1 <= hints.first <= len(is_read):
            raise InputError(f"{source}: has {len(is_read)} readings, so --first must be from 1 to that")
        is_read[hints.first :] = False
    if not is_read.any():
        raise InputError(f"{source}: every reading is missing")
    shown, firsts, which, repeats = np.unique(
        numbers.values[is_read], return_index=True, return_inverse=True, return_counts=True
    )
    means = np.zeros((len(y), len(shown)), y.dtype)
    np.add.at(means.T, which, (y[:, is_read] / repeats[which]).T)
    if start is None and not _first_is_all_on(A, shown, means.real.sum(axis=0)):
        raise unknown_start(source, "patterns")
    why = ", as number 1 has the all-on reading" * (start is None)
    start = 1 if start is None else start
    notes = [f"column {numbers.label} numbers the patterns from {start}{why}"]
    if (repeats > 1).any():
        notes.append(f"repeated readings of {np.count_nonzero(repeats > 1):,} patterns are averaged")
    order = _in_time(A, shown - start, firsts, notes)
    if missing := A.shape[0] - len(shown):
        notes.append(f"{missing:,} of the {A.shape[0]:,} patterns have no reading, and are left out")
    return A.take(shown[order] - start), np.ascontiguousarray(means[:, order]), notes


def _first_is_all_on(A: PatternMap, shown: Array, y: Array) -> bool:
    """Whether the first pattern is all on, and number 1 has a reading that no other pattern could give."""
    if shown[0] != 1 or len(y) < 16 or not lone_reading(A)[0]:
        return False
    # A scene within one pattern gives that one all its light too, but then the readings come in equal twos.
    detail = np.abs(y[1:] - np.median(y[1:]))
    if not A.signed and A.complementary_pairs() is not None:
        return bool(shown[1] == 2 and y[0] > 1.1 * y[1:].max() and y[1] < y[2:].min())
    is_twice = A.signed or 1.8 < y[0] / max(np.median(y[1:]), np.finfo(float).tiny) < 2.2
    return bool(is_twice and y[0] - np.median(y[1:]) > 2 * detail.max())


def _in_time(A: PatternMap, patterns: Array, firsts: Array, notes: list[str]) -> Array:
    """The order that keeps drift slow. Complements follow their patterns, and half a pair is left out."""
    if (pairs := A.complementary_pairs()) is None:
        return np.argsort(firsts)
    position = np.full(A.shape[0], -1)
    position[patterns] = np.arange(len(patterns))
    both = np.stack([position[pairs[1]], position[pairs[2]]], axis=1)
    both = both[(both >= 0).all(axis=1)]
    if 2 * both.size < len(patterns):
        return np.argsort(firsts)
    if lone := len(patterns) - both.size:
        notes.append(f"{lone:,} readings lack their complement's, and are left out")
    return both[np.argsort(firsts[both[:, 0]])].ravel()
