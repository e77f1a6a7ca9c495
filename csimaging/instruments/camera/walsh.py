"""``hadamard:walsh-2d``: a table of the coefficients W·X·Wᵀ, for Walsh matrices W in sequency order."""

import re

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import SINGLE_PIXEL, Acquisition
from csimaging.errors import InputError
from csimaging.instruments.camera.hints import CameraHints
from csimaging.instruments.camera.patterns import names
from csimaging.instruments.camera.patterns.pattern_set import PatternSet
from csimaging.io.columns import read_matrix, read_table, without_counters
from csimaging.io.formats.registry import TEXT, identify, read_array
from csimaging.io.limits import describe
from csimaging.io.source import IncompleteError, Source, error_context
from csimaging.io.tables.table import Table
from csimaging.operators.patterns.hadamard import walsh_rows

_NAME = "hadamard:walsh-2d"


def is_named(text: str) -> bool:
    """Whether ``--patterns`` says that the readings are such a table."""
    return names.is_name(text) and text.lower().startswith(_NAME)


def read(source: Source, hints: CameraHints) -> Acquisition:
    """The acquisition of the entries that were measured. The table may be just its low corner, or one flat list."""
    match = re.fullmatch(rf"{_NAME}(?::(binary|signed))?(:zeros)?", str(hints.patterns).lower())
    if not match:
        raise InputError(f"{hints.patterns}: the name is {_NAME}[:binary|:signed][:zeros]")
    if stray := hints.flags("axes", "column", "first", "numbers", "count_from", "blocks"):
        raise InputError(f"{source}: {stray[0]} does not apply to {_NAME}")
    table = _read_table(source)
    values, notes = without_counters(table.values)
    if min(values.shape) == 1 < values.size:
        values = _folded(values, hints, source, notes)
    values = values.T if hints.column_major else values
    if not np.nan_to_num(values).any():
        raise InputError(f"{source}: every entry is zero or missing")
    shape = _shape(values, hints.shape, source, notes)
    is_measured = ~np.isnan(values[: shape[0], : shape[1]])
    values = values[: shape[0], : shape[1]]
    if not match[2] and _are_zeros_gaps(values):
        is_measured &= values != 0
        notes.append("entries of exactly 0 are taken as not measured; if they were measured, add :zeros")
    y = values[is_measured]
    notes.append(f"{len(y):,} of the {describe(shape)} Walsh coefficients were measured")
    is_binary = match[1] == "binary" if match[1] else _ride_on_half(y.real, values[0, 0].real)
    if is_binary and not match[1]:
        notes.append("the entries lie about half of the first, so they are taken as of 0/1 patterns; or add :signed")
    with error_context(hints.patterns):
        A = (
            PatternSet("hadamard", shape)
            .operator(signed=not is_binary)
            .take(walsh_rows(shape)[np.nonzero(is_measured)])
        )
    doubts = _doubts(y, has_first=bool(is_measured[0, 0]), is_binary=is_binary)
    if min(values.shape) == 1 < min(shape):
        line = "row" if len(values) == 1 else "column"
        doubts += (f"the list is taken as only the table's first {line}; if it holds more, lay it out as a table",)
    return Acquisition(SINGLE_PIXEL, shape, y, patterns=A, notes=(*table.notes, *notes), warnings=doubts)


def _read_table(source: Source) -> Table:
    if identify(source) is TEXT or read_array(source).ndim != 1:
        return read_matrix(source)
    table = read_table(source, with_gaps=True)
    if np.isinf(table.values).any():
        raise InputError(f"{source}: holds infinite values")
    return table


def _folded(values: Array, hints: CameraHints, source: Source, notes: list[str]) -> Array:
    """A flat list as the table that it fills. One that is short enough may be the table's first row or column."""
    if hints.shape is None:
        raise IncompleteError(
            f"{source}: is a list of {values.size:,} entries, not a table; give the picture's size with --shape HxW",
            "--shape HxW",
        )
    rows, columns = hints.shape[::-1] if hints.column_major else hints.shape
    if values.size == rows * columns:
        line, other = ("column", "row") if hints.column_major else ("row", "column")
        notes.append(f"the list fills the table {line} by {line}; if the picture is transposed, give --order {other}")
        return values.reshape(rows, columns)
    if len(values) > rows or values.shape[1] > columns:
        raise InputError(
            f"{source}: is a list of {values.size:,} entries, but the table of --shape {describe(hints.shape)} has "
            f"{rows * columns:,}, so their places are unknown; list them all, with NaN for those not measured"
        )
    return values


def _shape(values: Array, given: Shape | None, source: Source, notes: list[str]) -> Shape:
    """The picture's size: as given, or else that of a square table. Empty cells beyond it do no harm."""
    filled = tuple(int(at.max()) + 1 for at in np.nonzero(~np.isnan(values)))
    if given is not None:
        if filled[0] > given[0] or filled[1] > given[1]:
            raise InputError(f"{source}: the table is {describe(filled)}, which --shape {describe(given)} cannot hold")
        if any(side & (side - 1) for side in given):
            raise InputError(f"{_NAME} needs sides that are powers of two, not {describe(given)}")
        return given
    side = 1 << min(values.shape).bit_length() - 1
    if max(filled) > side or side < 2:
        raise IncompleteError(
            f"{source}: the table is {describe(values.shape)}, not square with a power of two as its side; "
            "unless it is truncated, give the picture's size with --shape HxW",
            "--shape HxW",
        )
    notes.append(f"the picture is taken as {side}x{side}; if the table is the low corner of a larger one, give --shape")
    return side, side


def _are_zeros_gaps(values: Array) -> bool:
    """Whether zeros are far commoner than rounding makes them, which is about as common as the next level."""
    sizes = np.abs(values[~np.isnan(values)])
    least = sizes[sizes > 0].min()
    return bool(np.count_nonzero(sizes == 0) > 4 + 1.5 * np.count_nonzero((sizes > 0) & (sizes < 1.5 * least)))


def _ride_on_half(y: Array, first: float) -> bool:
    """Whether the entries share a level far above their spread, as the light under 0/1 patterns does."""
    level = np.median(y)
    return bool(y.min() > 0 and np.median(np.abs(y - level)) < 0.2 * level and not first < 1.1 * level)


def _doubts(y: Array, *, has_first: bool, is_binary: bool) -> tuple[str, ...]:
    if not has_first:
        return () if is_binary else ("the first entry is missing, so the picture's mean level is arbitrary",)
    if np.count_nonzero(np.abs(y) > 1.2 * abs(y[0])) > 2:
        return ("the first entry, the scene's total light, is not the largest: this may be no table of W·X·Wᵀ",)
    return ()
