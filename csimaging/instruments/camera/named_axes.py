"""Readings with ``--axes``: a spectrum or a film for each pattern, or the same patterns on each block."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import SINGLE_PIXEL, Acquisition
from csimaging.data.grid import Coordinate
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.camera import blocks, channels, numbering, readings
from csimaging.instruments.camera.detector.trends import lone_reading
from csimaging.instruments.camera.hints import CameraHints
from csimaging.io.columns import is_counter, read_matrix, without_counters
from csimaging.io.formats.registry import TEXT, finite_floats, identify, read_array
from csimaging.io.limits import describe
from csimaging.io.source import Source
from csimaging.io.tables.table import Table
from csimaging.operators.base import LinearMap

_ORDER = ("frame", "band", "block", "reading")
_SCALE = re.compile(r"wave|lambda|λ|(?:nm|band|frame|freq\w*|time)\W*$", re.I)
_UNITS = r"nm|[µμu]m|[mµμu]?s"
_QUANTITIES = {"band": "wavelength", "frame": "time"}


def read(source: Source, hints: CameraHints) -> Series:
    """A picture for each frame and band."""
    names = _names(hints, source)
    if "block" not in names and len(names) == 2:
        y, numbers, notes, coordinates = _from_table(source, names, hints)
    else:
        (y, notes), numbers, coordinates = _from_array(source, names), None, {}
    leading = [name for name in _ORDER[:2] if name in names]
    axes = {name: length for name, length in zip(leading, y.shape, strict=False) if length > 1}
    y = y.reshape(-1, *y.shape[len(leading) :])
    if "block" in names:
        template, y = blocks.acquisition(y, source, hints)
    else:
        A, y, found = readings.with_patterns(y, numbers, source, hints)
        template = Acquisition(SINGLE_PIXEL, A.dims, y[0], patterns=A, notes=tuple(found), warnings=_doubts(A, y))
    template, stack = replace(template, notes=(*notes, *template.notes)), y.reshape(*axes.values(), -1)
    return Series(lambda index: replace(template, measurements=stack[index]), axes, coordinates=coordinates)


def _doubts(A: LinearMap, y: Array) -> tuple[str, ...]:
    """A name fits any number of readings, so only the all-on reading can show that the axes were swapped."""
    by_reading, by_picture = np.abs(y).sum(axis=0), np.abs(y).sum(axis=1)
    stands_out = by_picture.argmax() == 0 and by_picture[0] > 1.5 * np.median(by_picture)
    if stands_out and by_reading.argmax() != 0 and lone_reading(A)[0]:
        return ("the first picture is the brightest, and the all-on reading is not: check the order of --axes",)
    return ()


def _names(hints: CameraHints, source: Source) -> list[str]:
    assert hints.axes is not None
    names = [name.strip().lower() for name in (hints.axes.split(",") if isinstance(hints.axes, str) else hints.axes)]
    if "reading" not in names or len(set(names) & set(_ORDER)) < len(names):
        raise InputError(
            f"{source}: for readings, --axes takes reading and any of band, frame and block, each once, "
            f"not {','.join(names)}"
        )
    is_table = "block" not in names and len(names) == 2
    for flag, is_stray in (("--column", hints.column is not None), ("--numbers", hints.numbers and not is_table)):
        if is_stray:
            raise InputError(f"{source}: {flag} does not go with --axes {','.join(names)}")
    if hints.blocks is not None and "block" not in names:
        raise InputError(f"{source}: --blocks needs block among the --axes")
    return names


def _from_array(source: Source, names: list[str]) -> tuple[Array, list[str]]:
    """The readings with their axes in the usual order."""
    notes: list[str] = []
    if identify(source) is TEXT:
        table = _read_trimmed(source)
        array, notes = without_counters(table.values)
        notes = [*table.notes, *notes]
    else:
        array = read_array(source)
    array = array if array.ndim == len(names) else array.squeeze()
    if array.ndim != len(names):
        raise InputError(f"{source}: the array is {describe(array.shape)}, but --axes names {len(names)} axes")
    return finite_floats(array, source).transpose([names.index(name) for name in _ORDER if name in names]), notes


def _from_table(
    source: Source, names: list[str], hints: CameraHints
) -> tuple[Array, numbering.Numbers | None, list[str], dict[str, Coordinate]]:
    """The readings as (band or frame, reading), without the table's counters. Its wavelengths or times come last."""
    table = _read_trimmed(source)
    table, labels, unit = (table, *_in_header(table)) if names[0] == "reading" else _turned(table)
    notes, other = list(table.notes), names[names[0] == "reading"]
    if _starts_with_scale(table.values):
        notes.append(f"the first value of each {other} is taken as its label, such as a wavelength or a time")
        table, labels = replace(table, values=table.values[1:]), table.values[0].real
    numbers = numbering.find(table, hints, source, partial(readings.count_patterns, hints))
    kept = [at for at in range(len(table.names)) if numbers is None or at != numbers.position]
    counters = [at for at in kept if channels.is_index(table, at)]
    notes += [f"left out column {table.label(at)}, which is an index or time" for at in counters]
    kept = [at for at in kept if at not in counters]
    y = np.ascontiguousarray(table.values[:, kept].T)
    if not len(y):
        raise InputError(f"{source}: each {other} is an index or a time; check the order of --axes")
    coordinates = {other: Coordinate(_QUANTITIES[other], labels[kept], unit)} if _is_scale(labels[kept]) else {}
    return y if numbers else finite_floats(y, source), numbers, notes, coordinates


def _in_header(table: Table) -> tuple[Array, str]:
    """The number in each column's name, such as ``450 nm``, or NaN; and the unit, if they share one."""
    found = [re.fullmatch(rf"(\d+\.?\d*) ?({_UNITS})?", (name or "").strip()) for name in table.names]
    units = {match[2] or "" for match in found if match}
    labels = np.array([float(match[1]) if match and len(units) == 1 else np.nan for match in found])
    return labels, units.pop() if len(units) == 1 else ""


def _is_scale(labels: Array) -> bool:
    """Whether labels rise or fall throughout, and do more than count from 0 or 1."""
    steps = np.diff(labels)
    return (
        len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all()) and not (labels[0] <= 1 and (steps == 1).all())
    )


def _read_trimmed(source: Source) -> Table:
    """The table, without the empty rows and the empty last columns that a spreadsheet leaves in text."""
    table = read_matrix(source)
    if identify(source) is not TEXT:
        return table
    is_filled = ~np.isnan(table.values)
    width = int(np.nonzero(is_filled)[1].max(initial=0)) + 1
    values = table.values[is_filled.any(axis=1), :width]
    return replace(table, values=values, names=table.names[:width], numbers=table.numbers[:width])


def _turned(table: Table) -> tuple[Table, Array, str]:
    """A column for each row, with its label or NaN, and their unit.

    A header of whole numbers may number the patterns, and becomes the first column.
    """
    values, header = table.values, [name or "" for name in table.names]
    labels, unit = np.full(len(values), np.nan), None
    if _SCALE.search(header[0]) or (all(name.isdecimal() for name in header[1:]) and not header[0].isdecimal()):
        labels, unit = values[:, 0].real, re.search(rf"(?:\b|_)({_UNITS})\W*$", header[0])
        values, header = values[:, 1:], header[1:]
    if is_numbered := all(name.isdecimal() for name in header):
        values, labels = np.vstack([list(map(float, header)), values]), np.r_[np.nan, labels]
    names = ("index" if is_numbered else None, *[None] * (len(values) - 1))
    return Table(values.T, names, table.notes, tuple(range(len(values)))), labels, unit[1] if unit else ""


def _starts_with_scale(values: Array) -> bool:
    """Whether the first row rises or falls in even steps, as wavelengths do, and is no spectrum like the others."""
    first, rest = values[0, 1:].real, np.abs(values[1:, 1:])
    if len(first) < 3 or len(rest) < 2 or np.isnan(first).any():
        return False
    steps = np.diff(first)
    if (np.isnan(values[0, 0]) and not np.isnan(values[1:, 0]).any()) or is_counter(values[0]):
        return not is_counter(values[1]) and bool((steps > 0).all() or (steps < 0).all())
    if not np.median(steps) or (np.abs(steps / np.median(steps) - 1) > 0.1).any():
        return False
    ratios = first / np.maximum(np.nanmean(rest, axis=0), np.finfo(float).tiny)
    return bool(ratios.std() > 0.05 * abs(ratios.mean()) and not np.allclose(np.diff(rest[0], 2), 0))
