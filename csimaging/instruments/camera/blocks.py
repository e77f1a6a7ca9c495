"""A camera that shows the same patterns on each block of the scene."""

from dataclasses import dataclass
from math import isqrt, prod

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import SINGLE_PIXEL, Acquisition
from csimaging.errors import InputError
from csimaging.instruments.camera import block_layout
from csimaging.instruments.camera.hints import CameraHints
from csimaging.instruments.camera.patterns import names, read_patterns
from csimaging.instruments.prepared import Prepared
from csimaging.io.formats.registry import identify, open_array
from csimaging.io.limits import check_array_size, describe
from csimaging.io.patterns import manifest
from csimaging.io.source import IncompleteError, Source
from csimaging.operators.balanced import BalancedMap, balance
from csimaging.operators.patterns.blocks import BlockMap
from csimaging.operators.patterns.grey_masks import GreyMaskMap


@dataclass(frozen=True, eq=False)
class PreparedBlocks(Prepared):
    """Blocks reach past the picture's last row and column, so it is cut from the corner and not from the middle."""

    def picture(self, x: Array) -> Array:
        rows, columns = self.crop or x.shape[-2:]
        return np.ascontiguousarray(x[..., :rows, :columns])


def acquisition(y: Array, source: Source, hints: CameraHints) -> tuple[Acquisition, Array]:
    """From readings (picture, block, reading): the first picture's acquisition, and a flat row for each picture."""
    total = y.real.sum(axis=0)
    masks, notes, is_flat = _masks(total, source, hints)
    count, shown = y.shape[-1], len(masks)
    if count != shown and not 1 <= (hints.first or 0) <= min(count, shown):
        counts = f"{source}: {count} readings a block, but {hints.patterns} has {shown} patterns"
        if y.shape[1] == shown:
            raise InputError(f"{counts}; swap block and reading in --axes")
        flag = f"--first {min(count, shown)}"
        raise IncompleteError(f"{counts}; if they start together, {flag} uses the first of both", flag)
    if hints.first is not None:
        if not 1 <= hints.first <= count:
            raise InputError(f"{source}: has {count} readings a block, so --first must be from 1 to that")
        masks, y = masks[: hints.first], y[..., : hints.first]
        notes.append(f"the first {hints.first:,} readings of each block are used")
    may_turn = is_flat and hints.column_major is None
    layout = block_layout.find(masks, total[:, : len(masks)], source, hints, may_turn=may_turn)
    if layout.is_turned:
        masks = masks.swapaxes(1, 2)
        notes = [note for note in notes if "--order" not in note]
        notes.append("flat patterns are unfolded in the other --order than their file's, which alone fits --shape")
    A = BlockMap(masks, layout.places, layout.grid)
    check_array_size(source, A.dims, 8)
    y, crop = y[:, layout.used].reshape(len(y), -1), None if hints.shape == A.dims else hints.shape
    notes += layout.notes
    first = Acquisition(SINGLE_PIXEL, A.dims, y[0], patterns=A, crop=crop, notes=tuple(notes), warnings=layout.warnings)
    return first, y


def levelled(A: BlockMap, y: Array) -> tuple[BlockMap, Array]:
    """A and y, (picture, reading), with each block's overwhelming response to flat light turned down."""
    level = balance(GreyMaskMap(A.masks), np.zeros(len(A.masks)))[0]
    if not isinstance(level, BalancedMap):
        return A, y
    weights = np.stack([level.weigh(unit) for unit in np.eye(len(A.masks))])
    weighted = (y.reshape(-1, len(weights)) @ weights).reshape(y.shape).astype(y.dtype)
    return BlockMap(np.tensordot(weights, A.masks, 1), A.places, A.grid), weighted


def _masks(y: Array, source: Source, hints: CameraHints) -> tuple[Array, list[str], bool]:
    """One block's patterns, notes, and whether they came as a flat matrix."""
    assert hints.patterns is not None
    text, shape, is_flat = str(hints.patterns), None, False
    if names.is_name(text):
        shape = _named_side(len(y), source, hints)
    elif not (hints.patterns.path.is_dir() or manifest.find(hints.patterns.path)):
        size = open_array(hints.patterns).shape
        if is_flat := len(size) == 2 and not identify(hints.patterns).is_picture:
            shape = _flat_side(size, y.shape, hints.patterns)
    signed = bool(0.1 < np.mean(y < 0) < 0.9)
    A, notes = read_patterns(text, shape=shape, column_major=hints.column_major, count=y.shape[1], signed=signed)
    check_array_size(hints.patterns, A.shape, 8)
    if signed and not A.signed and not names.is_name(text):
        A = A.as_signed()
        notes += ("the readings lie about zero, so each is taken as its 0/1 pattern's less its complement's",)
    return A.patterns().astype(np.float64), list(notes), is_flat


def _flat_side(size: Shape, readings: Shape, source: Source) -> Shape:
    pixels = size[0] if size[0] not in readings and size[1] in readings and size[0] > size[1] else size[1]
    if isqrt(pixels) ** 2 != pixels:
        raise InputError(
            f"{source}: flat patterns of {pixels} pixels fill no square block; save them as (reading, row, column)"
        )
    return isqrt(pixels), isqrt(pixels)


def _named_side(blocks: int, source: Source, hints: CameraHints) -> Shape:
    if hints.shape is None:
        raise IncompleteError(f"{source}: blocks under named patterns need the picture's --shape HxW", "--shape HxW")
    side = isqrt(prod(hints.shape) // blocks)
    if side**2 * blocks != prod(hints.shape):
        raise InputError(f"{source}: {blocks} square blocks do not fill --shape {describe(hints.shape)}")
    return side, side
