"""A series cut into parts that fit in memory: windows of frames and slabs of slices, which overlap and blend."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import pairwise, product
from math import ceil, prod

from csimaging._typing import Shape

_MOST_FRAMES = 48
_MOST_UNKNOWNS = 1_500_000
# A shorter window would be mostly overlap.
_SHORTEST = 6
_OVERLAP, _SHORT_OVERLAP = 4, 2


@dataclass(frozen=True)
class Window:
    """A run of positions along one axis, of which the first and last few are shared with its neighbours."""

    start: int
    stop: int
    shared_before: int = 0
    shared_after: int = 0

    def weight(self, position: int) -> float:
        """Its share of the picture there. The shares of two neighbours add up to 1."""
        rising = (position - self.start + 1) / (self.shared_before + 1)
        return min(1.0, rising, (self.stop - position) / (self.shared_after + 1))


@dataclass(frozen=True)
class Tile:
    """The pictures of one task: a window along each axis of the series."""

    windows: tuple[Window, ...]

    def indices(self) -> list[Shape]:
        """Their indices in the series, the last axis fastest."""
        return list(product(*(range(window.start, window.stop) for window in self.windows)))

    def weight(self, index: Shape) -> float:
        """This group's share of a picture."""
        return prod(window.weight(at) for window, at in zip(self.windows, index, strict=True))


def groups(axes: Mapping[str, int], joined: Collection[str], pixels: int) -> list[Tile]:
    """The groups that cover a series whose pictures have this many pixels. They span only the ``joined`` axes."""
    longest = {name: axes[name] if name == "slice" else min(axes[name], _MOST_FRAMES) for name in joined}
    while pixels * prod(longest.values()) > _MOST_UNKNOWNS and max(longest.values(), default=0) > _SHORTEST:
        longest[max(longest, key=longest.__getitem__)] -= 1
    along = [
        _windows(length, longest[name]) if name in joined else [Window(at, at + 1) for at in range(length)]
        for name, length in axes.items()
    ]
    return list(map(Tile, product(*along)))


def _windows(length: int, longest: int) -> list[Window]:
    """As few as will do, of even sizes."""
    if length <= longest:
        return [Window(0, length)]
    overlap = _OVERLAP if longest >= 4 * _OVERLAP else _SHORT_OVERLAP
    count = ceil((length - overlap) / (longest - overlap))
    starts = [number * (length - overlap) // count for number in range(count + 1)]
    return [
        Window(start, following + overlap, overlap * (start > 0), overlap * (following + overlap < length))
        for start, following in pairwise(starts)
    ]
