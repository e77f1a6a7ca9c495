"""Which columns of a table are a detector's readings: one, a differential pair, or red, green and blue."""

import re
from collections.abc import Callable

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.source import IncompleteError, Source, error_context
from csimaging.io.tables.table import Table

_COUNTER = re.compile(r"time|stamp|index|zeit|temps|^(?:t|n|i|#|no|nr|idx|frame|pattern|sample)(?![^\W_])", re.I)
_HALVES = tuple(
    re.compile(rf"(?<![a-z])(?:{words})(?![a-z])|{sign}\s*(?:[(\[]|$)", re.I)
    for words, sign in (("pos|positive|plus", r"\+"), ("neg|negative|minus", "[-−]"))
)
_COLOURS = tuple(
    re.compile(rf"(?<![^\W\d_])(?:{words})(?![^\W\d_])", re.I)
    for words in ("r|red|rot|rouge|rojo", "g|green|grün|gruen|vert|verde", "b|blue|blau|bleu|azul")
)
# Fewer readings than this could all rise by chance.
_FEWEST_TO_JUDGE = 8


def choose(
    table: Table, column: str | None, source: Source, are_paired: Callable[[int], bool], *, numbers: int | None = None
) -> tuple[Array, list[str]]:
    """The readings, (channel, reading), and notes. Two channels are the positive and negative halves of pairs.

    ``are_paired(count)`` tells whether the patterns are that many complementary pairs. ``numbers`` is the position of
    the column of pattern numbers.
    """
    everything = [at for at in range(len(table.names)) if at != numbers]
    roles = {at: role for at in everything if len(everything) > 1 and (role := _role(table, at))}
    notes = [note for at in roles if numbers is None and is_index(table, at) for note in _gaps(table, at)]
    if column is not None:
        with error_context(source):
            chosen = _named(table, column)
            if numbers in chosen:
                raise InputError(f"column {table.label(numbers)} numbers the patterns, so it cannot be the readings")
    else:
        candidates = [at for at in everything if at not in roles]
        if not candidates:
            raise InputError(f"{source}: each column is an index, a time or constant; name the readings with --column")
        if len(table.names) == 1 and _COUNTER.search(table.names[0] or "") and is_index(table, 0):
            raise InputError(f"{source}: has only an index or time; if those are the readings, give --column 0")
        chosen = _arranged(table, candidates, source, are_paired)
        notes += [f"left out column {table.label(at)}, which is {roles[at]}" for at in roles if at not in chosen]
    if len(chosen) > 1:
        meaning = "red, green and blue" if len(chosen) == 3 else "the positive and negative halves of pairs"
        notes.append(f"columns {', '.join(map(table.label, chosen))} are taken as {meaning}")
    return np.ascontiguousarray(table.values[:, chosen].T), notes


def is_index(table: Table, at: int) -> bool:
    """Whether a column only rises, as a row number or a time does."""
    return _role(table, at) == "an index or time"


def are_halves(first: Array, second: Array) -> bool:
    """Whether the two add up to a steady total, as the light under a pattern and under its complement does."""
    if np.count_nonzero(~np.isnan(np.diff(first + second))) < _FEWEST_TO_JUDGE - 1:
        return False
    total, contrast = (np.nanmedian(np.abs(np.diff(values))) for values in (first + second, first - second))
    return bool(total < 0.5 * contrast)


def _share_a_level(first: Array, second: Array) -> bool:
    """Halves do, even where noise hides their steady sum, as in photon counts. A signal and a monitor seldom do."""
    return bool(abs(np.nanmean(first - second)) < 0.2 * abs(np.nanmean(first + second)))


def _named(table: Table, column: str) -> list[int]:
    chosen = [table.position(text) for text in ([column] if column in table.names else column.split(","))]
    if len(chosen) > 3 or len(set(chosen)) < len(chosen):
        raise InputError("--column takes one column, or two (positive,negative), or three (red,green,blue), each once")
    return chosen


def _role(table: Table, at: int) -> str | None:
    """What a column is, if it is plainly not readings."""
    if at in table.clocks:
        return "a time"
    if np.iscomplexobj(table.values) and table.values[:, at].imag.any():
        return None
    steps = np.diff(table.values[~np.isnan(table.values[:, at]), at].real)
    if not steps.any():
        # A dark colour channel is constant too.
        is_dark_channel = not table.values[:, at].any() or any(c.search(table.names[at] or "") for c in _COLOURS)
        return None if is_dark_channel else "constant"
    if (steps >= 0).all() and _COUNTER.search(table.names[at] or ""):
        return "an index or time"
    rises = np.count_nonzero(steps) >= _FEWEST_TO_JUDGE and (steps >= 0).all()
    return "an index or time" if rises or (steps == 1).all() else None


def _gaps(table: Table, at: int) -> list[str]:
    """A warning where a row number skips, since each later reading would meet the wrong pattern."""
    index = table.values[:, at].real
    steps = np.diff(index)
    if np.mean(steps == 1) < 0.9 or (steps == 1).all() or (index % 1).any():
        return []
    first = int(np.argmax(steps != 1))
    return [f"column {table.label(at)} goes from {index[first]:.0f} to {index[first + 1]:.0f}: check for lost readings"]


def _arranged(table: Table, candidates: list[int], source: Source, are_paired: Callable[[int], bool]) -> list[int]:
    """The candidates in the order of their channels, where their names or values show what they are."""
    names = [table.names[at] or "" for at in candidates]
    if len(candidates) == 1:
        return candidates
    for meanings in (_COLOURS, _HALVES):
        found = [[at for at, name in zip(candidates, names, strict=True) if word.search(name)] for word in meanings]
        if sorted(found) == [[at] for at in candidates]:
            return [at for (at,) in found]
    # Such as ch1, ch2 and ch3; unlike signal, reference and temperature.
    are_alike = len({re.sub(r"\d+", "", name) for name in names}) == 1
    if len(candidates) == 3 and are_alike:
        return candidates
    if len(candidates) == 2:
        first, second = table.values[:, candidates].T
        if are_halves(first, second) or (_share_a_level(first.real, second.real) and are_paired(len(first))):
            return candidates
    listing = ", ".join(map(table.label, candidates[:8])) + ", …" * (len(candidates) > 8)
    raise IncompleteError(
        f"{source}: columns {listing} could each be the readings; pick with --column NAME or NUMBER "
        "(two for positive,negative; three for red,green,blue), or if all are, give --axes such as reading,band",
        "--column COLUMN",
    )
