"""Masks made elsewhere, as a stack or as a flat matrix."""

from collections.abc import Iterable
from math import prod

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.instruments.camera.patterns.unscaling import unscaled
from csimaging.io.formats.registry import identify, read_array
from csimaging.io.limits import check_array_size, describe
from csimaging.io.source import IncompleteError, Source, error_context
from csimaging.operators.patterns.grey_masks import GreyMaskMap
from csimaging.operators.patterns.pattern_map import PatternMap
from csimaging.operators.patterns.single_pixel import SinglePixelMap


def read(
    source: Source, *, shape: Shape | None, column_major: bool | None, count: int | None
) -> tuple[PatternMap, tuple[str, ...]]:
    """The camera of the masks in one file. Flat masks unfold in their file's own order unless told."""
    known, masks = identify(source), read_array(source)
    if masks.dtype.kind == "c":
        raise InputError(f"{source}: patterns must be real, not complex")
    notes = []
    if masks.ndim == 2:
        if column_major is None:
            column_major = known.column_major
            notes.append(f"flat patterns are unfolded with --order {'column' if column_major else 'row'}")
        masks = _unfolded(masks, source, shape, count, column_major, notes)
    elif masks.ndim != 3:
        raise InputError(f"{source}: the array is {describe(masks.shape)}, not (reading, row, column)")
    elif known.is_picture:
        return from_frames(masks, source, shape)
    elif _readings_come_last(masks.shape, shape, count, known.column_major):
        masks = np.moveaxis(masks, -1, 0)
        notes.append("the patterns are taken as (row, column, reading)")
    if shape is not None and masks.shape[1:] != tuple(shape):
        if min(np.subtract(masks.shape[1:], shape)) < 0:
            raise InputError(f"{source}: the patterns are {describe(masks.shape[1:])}, not {describe(shape)}")
        masks, found = unscaled(masks, source, shape)
        notes += found
    return _camera(masks, source), tuple(notes)


def from_frames(frames: Iterable[Array], source: Source, shape: Shape | None) -> tuple[PatternMap, tuple[str, ...]]:
    """The camera of pictures as a projector showed them."""
    masks, notes = unscaled(frames, source, shape)
    return _camera(masks, source), tuple(notes)


def _readings_come_last(size: Shape, shape: Shape | None, count: int | None, by_default: bool) -> bool:
    """Whether a stack is (row, column, reading), by the first sign that tells."""
    signs = [(size[1:] == shape, size[:2] == shape), (size[0] == count, size[2] == count)]
    signs += [(size[1] == size[2], size[0] == size[1]), (size[0] > size[2], size[2] > size[0])]
    return next((last for first, last in signs if first != last), by_default)


def _unfolded(
    matrix: Array, source: Source, shape: Shape | None, count: int | None, column_major: bool, notes: list[str]
) -> Array:
    """One pattern a row (or a column) as (reading, row, column)."""
    if shape is None:
        raise IncompleteError(
            f"{source}: a flat {describe(matrix.shape)} matrix of patterns needs --shape HxW", "--shape HxW"
        )
    if matrix.shape[1] != prod(shape) == len(matrix) and len(matrix) != count:
        matrix = matrix.T
        notes.append("each column of the matrix is taken as a pattern")
    if matrix.shape[1] != prod(shape):
        raise InputError(f"{source}: patterns of {matrix.shape[1]} pixels do not fill --shape {describe(shape)}")
    return matrix.reshape(-1, *shape[::-1]).swapaxes(1, 2) if column_major else matrix.reshape(-1, *shape)


def _camera(masks: Array, source: Source) -> PatternMap:
    """Bits where the masks have two levels, whatever number stands for on; else grey levels."""
    low, high = float(masks.min()), float(masks.max())
    if low == high == 0:
        raise InputError(f"{source}: every pattern is black")
    off = -1 if (low, high) == (-1, 1) else 0
    if high > 0 and all(((mask == high) | (mask == off)).all() for mask in masks):
        with error_context(source):
            return SinglePixelMap(masks if high == 1 else masks > 0)
    check_array_size(source, masks.shape, 4)
    if masks.dtype in (np.uint8, np.uint16):
        masks = masks / np.float32(np.iinfo(masks.dtype).max)
    with error_context(source):
        return GreyMaskMap(masks)
