"""A single-pixel camera's readings, and the patterns that it showed."""

from math import prod

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.acquisition import SINGLE_PIXEL, Acquisition
from csimaging.io.formats import finite_floats, identify, read_array
from csimaging.io.limits import describe
from csimaging.io.source import Source, blaming
from csimaging.operators.single_pixel import SinglePixelMap


def from_array(
    readings: Array, source: Source, pattern_source: Source, *, shape: Shape | None, column_major: bool | None
) -> Acquisition:
    """The acquisition of one reading a pattern. Flat patterns unfold in their file's own order unless told."""
    readings = readings.squeeze()
    if readings.ndim != 1:
        raise InputError(f"{source}: the array is {describe(readings.shape)}, but readings must be one column")
    readings = finite_floats(readings, source)
    patterns = read_array(pattern_source)
    notes = []
    if patterns.ndim == 2:
        if column_major is None:
            column_major = identify(pattern_source).column_major
            notes.append(f"flat patterns are unfolded with --order {'column' if column_major else 'row'}")
        patterns = _unfolded(patterns, pattern_source, shape, len(readings), column_major)
    elif patterns.ndim != 3:
        raise InputError(f"{pattern_source}: the array is {describe(patterns.shape)}, not (reading, row, column)")
    elif len(patterns) != len(readings) == patterns.shape[-1]:
        patterns = np.moveaxis(patterns, -1, 0)
        notes.append("the patterns are taken as (row, column, reading)")
    if len(patterns) != len(readings):
        raise InputError(f"{source}: {len(readings)} readings, but {pattern_source} has {len(patterns)} patterns")
    if shape is not None and patterns.shape[1:] != shape:
        raise InputError(f"{pattern_source}: the patterns are {describe(patterns.shape[1:])}, not {describe(shape)}")
    with blaming(pattern_source):
        camera = SinglePixelMap(_on_and_off(patterns))
    return Acquisition(SINGLE_PIXEL, camera.dims, readings, patterns=camera, notes=tuple(notes))


def _unfolded(matrix: Array, source: Source, shape: Shape | None, count: int, column_major: bool) -> Array:
    """One pattern a row (or a column) as (reading, row, column)."""
    if shape is None:
        raise InputError(f"{source}: a flat {describe(matrix.shape)} matrix of patterns needs --shape HxW")
    if matrix.shape[1] != prod(shape) and matrix.shape == (prod(shape), count):
        matrix = matrix.T
    if matrix.shape[1] != prod(shape):
        raise InputError(f"{source}: patterns of {matrix.shape[1]} pixels do not fill --shape {describe(shape)}")
    return matrix.reshape(-1, *shape[::-1]).swapaxes(1, 2) if column_major else matrix.reshape(-1, *shape)


def _on_and_off(patterns: Array) -> Array:
    """Frames saved for a projector, with 255 for on, as 0/1."""
    if patterns.max() == 255 and np.count_nonzero(lit := patterns == 255) == np.count_nonzero(patterns):
        return lit
    return patterns
