"""Arrays whose axes have names, read a part at a time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, permutations
from math import prod
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.io.formats.registry import identify
from csimaging.io.limits import check_array_size
from csimaging.io.source import Source

_BLOCK_VALUES = 2**21


@dataclass(frozen=True, eq=False)
class Labelled:
    """An array in memory or on disk. ``names`` maps a name to its axis; an axis without one is read at 0."""

    array: Any
    names: Mapping[str, int]
    source: Source

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each named axis, in the file's order."""
        return {
            name: int(self.array.shape[self.names[name]]) for name in sorted(self.names, key=self.names.__getitem__)
        }

    def take(self, order: Sequence[str], at: Mapping[str, int]) -> Array:
        """The axes in ``order`` whole, of length 1 where the array lacks them, and the others at ``at`` or 0."""
        key: list[int | slice] = [0] * len(self.array.shape)
        for name, axis in self.names.items():
            key[axis] = slice(None) if name in order else at.get(name, 0)
        sizes = self.sizes
        shape = tuple(sizes.get(name, 1) for name in order)
        check_array_size(self.source, shape, self.array.dtype.itemsize)
        part = np.asarray(self.array[tuple(key)])
        whole = [name for name in sizes if name in order]
        part = part.transpose([whole.index(name) for name in order if name in whole])
        return np.array(part, part.dtype.newbyteorder("="), order="C").reshape(shape)


def label_by_lengths(
    array: Any,
    axes: list[int],
    source: Source,
    outer: dict[str, int],
    inner: dict[str, int],
    orders: Iterable[Sequence[str]],
) -> Labelled | None:
    """The array with names for these axes: the first of the usual orders that fits their lengths, or else any order.

    It must have all the ``inner`` axes, and of the ``outer`` ones all, the slices alone, or none.
    """
    lengths = [array.shape[axis] for axis in axes]
    slices = {name: length for name, length in outer.items() if name == "slice"}
    for present in (outer, slices, {}):
        wanted = {name: length for name, length in (present | inner).items() if length > 1}
        if sorted(wanted.values()) != sorted(lengths):
            continue
        usual = [
            [*(name for name in wanted if name not in order), *(name for name in order if name in wanted)]
            for order in orders
        ]
        for order in chain(usual, permutations(wanted)):
            if [wanted[name] for name in order] == lengths:
                return Labelled(array, dict(zip(order, axes, strict=True)), source)
    return None


def long_axes(shape: Shape) -> list[int]:
    """The axes longer than one."""
    return [axis for axis, length in enumerate(shape) if length > 1]


def blocks(array: Any, source: Source) -> Iterator[tuple[tuple[slice, ...], Array]]:
    """The whole array in pieces of bounded size, each with its place."""
    axes = long_axes(array.shape)
    slowest = axes[-1] if identify(source).column_major else axes[0]
    step = max(1, _BLOCK_VALUES * array.shape[slowest] // prod(array.shape))
    for start in range(0, array.shape[slowest], step):
        place = [slice(None)] * len(array.shape)
        place[slowest] = slice(start, start + step)
        yield tuple(place), array[tuple(place)]
