"""Where each block lies in the picture: as ``--blocks`` says, or in the one raster whose seams match."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.instruments.camera.hints import CameraHints
from csimaging.instruments.camera.numbering import first_number, unknown_start
from csimaging.io.columns import read_matrix, without_counters
from csimaging.io.limits import check_array_size, describe
from csimaging.io.source import IncompleteError, Source

_RASTERS = ("row", "column")
_ACROSS = re.compile(r"(?<![a-z])(?:x|col)", re.I)
# Facing edges of true neighbours differ by less than this share of what their far edges do. Strangers reach 1.
_MOST_MISMATCH = 0.8
# A raster must beat the next by this factor.
_LEAD = 1.15


@dataclass(frozen=True, eq=False)
class Layout:
    """The row and column, in a ``grid`` of blocks, of each block that is ``used``."""

    grid: Shape
    places: Array
    used: Array
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    # Whether each pattern must be transposed.
    is_turned: bool = False


class _Seams:
    """How well blocks fit side by side, judged on the edges of a smooth linear picture of each."""

    def __init__(self, masks: Array, y: Array) -> None:
        # The Wiener estimate under a power that falls as 1/f³, as it roughly does in the cosines of a block.
        down, across = np.indices(masks.shape[1:])
        power = ((0.3 + down**2 + across**2) ** -1.5).ravel()
        matrix = fft.dctn(masks, axes=(1, 2), norm="ortho").reshape(len(masks), -1)
        gram = (matrix * power) @ matrix.T
        gram += 1e-2 * (np.median(np.linalg.eigvalsh(gram)) + 1e-9 * np.trace(gram)) * np.eye(len(gram))
        spectra = np.linalg.solve(gram, y.T).T @ (matrix * power)
        self._blocks = fft.idctn(spectra.reshape(-1, *masks.shape[1:]), axes=(1, 2), norm="ortho")

    def judge(self, layout: Layout) -> tuple[float, bool]:
        """A score that grows with each matching seam, and whether they match both down and across."""
        blocks = self._blocks.swapaxes(1, 2) if layout.is_turned else self._blocks
        numbers = np.full(layout.grid, -1)
        numbers[*layout.places.T] = layout.used
        score, fits = 0.0, True
        for grid, edges in ((numbers, blocks[:, [0, -1]]), (numbers.T, blocks.swapaxes(1, 2)[:, [0, -1]])):
            are_both = (grid[:-1] >= 0) & (grid[1:] >= 0)
            if are_both.any():
                before, after = edges[grid[:-1][are_both]], edges[grid[1:][are_both]]
                facing, far = np.abs(before[:, 1] - after[:, 0]).mean(), np.abs(before[:, 0] - after[:, 1]).mean()
                score += len(before) * (1 - facing / far) if far else 0
                fits &= bool(facing < _MOST_MISMATCH * far)
        return score, fits


def find(masks: Array, y: Array, source: Source, hints: CameraHints, *, may_turn: bool) -> Layout:
    """The layout of the blocks whose readings are y, (block, reading). ``may_turn`` allows transposed masks."""
    seams, given = _Seams(masks, y), None if hints.blocks is None else str(hints.blocks)
    if hints.blocks is not None and given not in _RASTERS:
        layouts = [_from_file(hints.blocks, len(y), masks.shape[1:], hints)]
    else:
        grids = _grids(len(y), masks.shape[1:], hints.shape, source)
        layouts = [_raster(grid, way) for grid in grids for way in _RASTERS[: min(grid)] if given in (None, way)]
        layouts = layouts or [_raster(grid, "row") for grid in grids]
        # Transposing everything matches as well, so only an oblong picture's shape can tell.
        if may_turn and hints.shape is not None and len(set(grids[0])) > 1:
            layouts += [replace(layout, is_turned=True) for layout in layouts]
    ranked = sorted(((*seams.judge(layout), layout) for layout in layouts), key=lambda each: -each[0])
    if ranked and ranked[0][1] and (len(ranked) == 1 or ranked[0][0] > _LEAD * ranked[1][0]):
        return ranked[0][2]
    if stated := [layout for layout in layouts if not layout.is_turned]:
        is_forced = hints.shape is not None and (given is not None or len(stated) == 1)
        if is_forced or (given is not None and given not in _RASTERS):
            doubt = "the blocks do not match at their seams; check --blocks, --order and --shape"
            return replace(stated[0], warnings=() if seams.judge(stated[0])[1] else (doubt,))
    flags = "--blocks row or column" + " with --shape HxW" * (hints.shape is None)
    raise IncompleteError(
        f"{source}: the seams show no one raster of its {len(y)} blocks; "
        f"give their places with --blocks FILE, or a raster with {flags}",
        "--blocks FILE",
    )


def _grids(count: int, block: Shape, shape: Shape | None, source: Source) -> list[Shape]:
    """The rows and columns of blocks that there may be."""
    if shape is None:
        return [(down, count // down) for down in range(2, count // 2 + 1) if count % down == 0]
    # Some programs pad a side that is already a whole number of blocks with one more.
    sides = [(-(-length // side), length // side + 1) for length, side in zip(shape, block, strict=True)]
    for down, across in zip(*sides, strict=True):
        if down * across == count:
            return [(down, across)]
    raise InputError(
        f"{source}: has {count} blocks, but --shape {describe(shape)} takes {sides[0][0] * sides[1][0]} "
        f"of {describe(block)}; if they fill no rectangle, give their places with --blocks FILE"
    )


def _raster(grid: Shape, way: str) -> Layout:
    used = np.arange(grid[0] * grid[1])
    places = np.stack(np.unravel_index(used, grid, "C" if way == "row" else "F"), axis=1)
    return Layout(grid, places, used, (f"the blocks are taken as {describe(grid)}, {way} by {way}",))


def _from_file(source: Source, count: int, block: Shape, hints: CameraHints) -> Layout:
    """From a row and a column for each block, or from a map of the blocks' numbers."""
    table = read_matrix(source)
    values = table.values.real.T if table.values.shape == (2, count) != (2, 2) else table.values.real
    is_filled = ~np.isnan(values)
    filled = values[is_filled]
    if not filled.size or (filled % 1).any() or np.abs(filled).max() > 2**30:
        raise InputError(f"{source}: the places of blocks must be whole numbers")
    width = int(np.nonzero(is_filled)[1].max()) + 1
    values = listed = values[:, :width]
    if len(values) > count:  # A spreadsheet's empty rows.
        listed = values[~np.isnan(values).all(axis=1)]
    listed = without_counters(listed)[0] if width == 3 else listed
    if width > 1 and _ACROSS.search(table.names[width - 2] or ""):
        listed = listed[:, ::-1]
    if listed.shape == (count, 2):
        used = np.flatnonzero(~np.isnan(listed).any(axis=1))
        places = listed[used].astype(np.int64)
    elif values.shape[1] == 2 and len(np.unique(filled)) < filled.size:
        raise InputError(f"{source}: gives the places of {len(values)} blocks, but there are {count}")
    else:
        if (start := first_number(filled, count, hints.count_from, source, "blocks")) is None:
            raise unknown_start(source, "blocks")
        used, places = filled.astype(np.int64) - start, np.argwhere(~np.isnan(values))
    if not 0 < len(used) == len(np.unique(used)) == len(np.unique(places, axis=0)):
        raise InputError(f"{source}: each block needs one place, and each place at most one block")
    places -= places.min(axis=0)
    grid = tuple(int(last) + 1 for last in places.max(axis=0))
    size = grid[0] * block[0], grid[1] * block[1]
    check_array_size(source, size, 8)
    if hints.shape is not None and min(np.subtract(size, hints.shape)) < 0:
        raise InputError(f"{source}: its blocks cover {describe(size)}, less than --shape {describe(hints.shape)}")
    notes = [f"{len(used):,} of the {count:,} blocks are placed on a grid of {describe(grid)}"]
    if holes := grid[0] * grid[1] - len(used):
        notes.append(f"{holes:,} places have no block, and what the picture shows there is not measured")
    return Layout(grid, places, used, tuple(notes))
