"""From a projector's frames back to the patterns: whole-pixel enlargement and black borders undone."""

from collections.abc import Iterable

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.limits import check_array_size, describe


def unscaled(frames: Iterable[Array], source: object, shape: Shape | None) -> tuple[Array, list[str]]:
    """The patterns, (reading, row, column), on the grid of ``shape`` or else the coarsest one of square cells."""
    # Frames are kept without their repeated rows and columns, as a whole sequence may not fit in memory.
    shrunk, stored = [], 0
    for frame in frames:
        size = frame.shape
        rows = _run_starts(frame)
        columns = _run_starts(frame[rows].T)
        cells = frame[np.ix_(rows, columns)]
        shrunk.append((rows, columns, cells if cells.dtype == np.uint8 else cells.astype(np.float32)))
        stored += shrunk[-1][2].nbytes
        check_array_size(source, (stored,), 2)
    spans = [_lit_span([(f[axis], f[2].any(axis=1 - axis)) for f in shrunk], size[axis], source) for axis in (0, 1)]
    grid = _grid(spans, size, shape)
    if grid is None:
        lit = describe(tuple(stop - start for start, stop, _ in spans))
        raise InputError(
            f"{source}: the patterns fill {lit} pixels of {describe(size)}, "
            f"which is no whole-pixel enlargement of --shape {describe(shape or ())}"
        )
    down, across = grid
    all_bytes = all(cells.dtype == np.uint8 for *_, cells in shrunk)
    check_array_size(source, (len(shrunk), len(down), len(across)), 1 if all_bytes else 4)
    patterns = np.empty((len(shrunk), len(down), len(across)), np.uint8 if all_bytes else np.float32)
    for pattern, (rows, columns, cells) in zip(patterns, shrunk, strict=True):
        picked = cells[np.ix_(rows.searchsorted(down, "right") - 1, columns.searchsorted(across, "right") - 1)]
        pattern[...] = picked / 255 if cells.dtype == np.uint8 and not all_bytes else picked
    if patterns.shape[1:] == size:
        return patterns, []
    return patterns, [
        f"the {describe(size)} frames are taken as {describe(patterns.shape[1:])} patterns in cells of "
        f"{down.step}x{across.step} pixels, from row {down.start} and column {across.start}"
    ]


def _run_starts(frame: Array) -> Array:
    return np.flatnonzero(np.append(True, (frame[1:] != frame[:-1]).any(axis=1)))


def _lit_span(runs: list[tuple[Array, Array]], length: int, source: object) -> tuple[int, int, int]:
    """Along one axis: where light starts and stops in any frame, and the largest cell that fits every edge."""
    lit, is_edge = np.zeros(length, bool), np.zeros(length + 1, bool)
    for starts, run_is_lit in runs:
        lit |= np.repeat(run_is_lit, np.diff(starts, append=length))
        is_edge[starts] = True
    if not lit.any():
        raise InputError(f"{source}: every pattern is black")
    start, stop = int(lit.argmax()), length - int(lit[::-1].argmax())
    return start, stop, int(np.gcd.reduce(np.flatnonzero(is_edge[start:stop]), initial=stop - start))


def _grid(spans: list[tuple[int, int, int]], size: Shape, shape: Shape | None) -> list[range] | None:
    """The first pixel of each cell along each axis."""
    if shape is None:
        cell = int(np.gcd(spans[0][2], spans[1][2]))
        return [range(start, stop, cell) for start, stop, _ in spans]
    if tuple(shape) == size:
        return [range(length) for length in size]
    # Masks with a dark rim, such as a round aperture's, light less than their grid: the whole frame or its middle.
    scale = min(length // cells for length, cells in zip(size, shape, strict=True))
    lit = [(start, stop - start) for start, stop, _ in spans]
    centred = [((length - scale * cells) // 2, scale * cells) for length, cells in zip(size, shape, strict=True)]
    for box in (lit, centred, [(0, length) for length in size]):
        grid = []
        for (first, extent), (start, stop, fitting), cells in zip(box, spans, shape, strict=True):
            cell, spare = divmod(extent, cells)
            covers = first <= start and stop <= first + extent
            if cell and covers and not (spare or fitting % cell or (start - first) % cell):
                grid.append(range(first, first + extent, cell))
        if len(grid) == 2:
            return grid
    return None
