"""Arrays that stay in their file until they are sliced."""

import mmap
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.io.limits import check_array_size
from csimaging.io.source import Source, decoding

# A rising, non-empty slice along each axis.
Box = tuple[slice, ...]
# The most of a file that is resident at once.
_WINDOW_BYTES = 2**24


@dataclass(frozen=True, eq=False)
class LazyArray:
    """An array that is indexed as NumPy's are. It keeps neither values nor an open file between reads."""

    source: Source
    shape: Shape
    dtype: np.dtype
    read_box: Callable[[Box], Array] = field(repr=False)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def T(self) -> "LazyArray":
        """The array with its axes reversed."""
        return replace(self, shape=self.shape[::-1], read_box=lambda box: self.read_box(box[::-1]).T)

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[...], dtype)

    def __getitem__(self, key: Any) -> Array:
        box, within = _split(key if isinstance(key, tuple) else (key,), self.shape)
        shape = tuple(len(range(part.start, part.stop, part.step)) for part in box)
        check_array_size(self.source, shape, self.dtype.itemsize)
        with decoding(self.source, "array"):
            values = self.read_box(box) if all(shape) else np.empty(shape, self.dtype)
            return np.asarray(values[within], self.dtype, order="C")


def raw_array(source: Source, path: Path, offset: int, shape: Shape, dtype: np.dtype) -> LazyArray:
    """The row-major values that start at byte ``offset`` of a file."""

    def read_box(box: Box) -> Array:
        with path.open("rb") as stream:
            mapping = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        whole: Any = np.ndarray(shape, dtype, mapping, offset)
        stored = whole[(*box, ...)]
        values = np.empty(stored.shape, dtype.newbyteorder("="))
        _copy_in_windows(values, stored, mapping)
        return values

    return LazyArray(source, shape, dtype.newbyteorder("="), read_box)


def _copy_in_windows(values: Array, stored: Array, mapping: mmap.mmap) -> None:
    """Copy in pieces and give their pages back, since a slice across the fastest axis touches the whole file."""
    spans = [(length - 1) * stride for length, stride in zip(stored.shape, stored.strides, strict=True)]
    if sum(spans) <= _WINDOW_BYTES or not hasattr(mmap, "MADV_DONTNEED"):
        values[...] = stored
        if hasattr(mmap, "MADV_DONTNEED"):
            mapping.madvise(mmap.MADV_DONTNEED)
        return
    axis = int(np.argmax(spans))
    for halves in zip(np.array_split(values, 2, axis), np.array_split(stored, 2, axis), strict=True):
        _copy_in_windows(halves[0], halves[1], mapping)


def _split(key: tuple[Any, ...], shape: Shape) -> tuple[Box, tuple[Any, ...]]:
    """The box that holds what an index selects, and the index that selects the same from that box."""
    parts: list[Any] = []
    for part in key:
        if part is None or part is ... or isinstance(part, slice):
            parts.append(part)
        elif (indices := np.asarray(part)).dtype == bool:
            parts.extend(indices.nonzero())
        else:
            parts.append(indices if indices.size else indices.astype(np.intp))
    spare = len(shape) - sum(part is not None and part is not ... for part in parts)
    if spare < 0:
        raise IndexError(f"too many indices for an array of {len(shape)} dimensions")
    if not any(part is ... for part in parts):
        parts.append(...)
    box: list[slice] = []
    within: list[Any] = []
    for part in parts:
        if part is ...:
            box += [slice(0, length, 1) for length in shape[len(box) : len(box) + spare]]
        elif part is not None:
            extent, part = _split_axis(part, shape[len(box)])
            box.append(extent)
        within.append(part)
    return tuple(box), tuple(within)


def _split_axis(part: slice | Array, length: int) -> tuple[slice, slice | Array]:
    if isinstance(part, slice):
        picked = range(length)[part]
        direction = 1 if picked.step > 0 else -1
        rising = picked[::direction]
        return slice(rising.start, rising.stop, rising.step) if rising else slice(0, 0, 1), slice(None, None, direction)
    if not part.size:
        return slice(0, 0, 1), part
    if part.dtype.kind not in "iu" or part.min() < -length or part.max() >= length:
        raise IndexError(f"an index is not a whole number within an axis of length {length}")
    part = part.astype(np.intp) % length
    return slice(int(part.min()), int(part.max()) + 1, 1), part - part.min()
