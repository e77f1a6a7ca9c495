"""The pictures of one file: slices, repetitions, echoes. Each is read only when it is asked for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from math import prod
from pathlib import Path
from statistics import fmean
from typing import Self

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import Coordinate, Grid, spacing_of


@dataclass(frozen=True, eq=False)
class Series:
    """An ``Acquisition`` for each index along ``axes``, such as {"repetition": 2, "slice": 16}.

    Only axes longer than one are listed, and ``slice``, if there is one, comes last.
    """

    load: Callable[[tuple[int, ...]], Acquisition] = field(repr=False)
    axes: dict[str, int] = field(default_factory=dict)
    # In millimetres, along (slice, row, column).
    voxel_size: tuple[float, float, float] | None = None
    # What the reader had to infer about the whole file, for the user to check.
    notes: tuple[str, ...] = ()
    # For a bare 3-D array, which of its three encoded axes became the slices.
    readout_axis: int | None = None
    # For a bare array, the names of its axes in the file's order. Arrays that come with it are likely to share it.
    file_order: tuple[str, ...] = field(default=(), repr=False)
    # What messages call the series.
    source: str = "series"
    # The files that it was read from, which no output may replace.
    inputs: tuple[Path, ...] = field(default=(), repr=False)
    # Whether the slices are evenly spaced planes of one 3-D scan, and not scans of their own.
    is_volume: bool = field(default=False, repr=False, kw_only=True)
    # As in a Grid.
    placements: Array | None = field(default=None, repr=False, kw_only=True)
    bart_dimensions: dict[str, int] = field(default_factory=dict, repr=False, kw_only=True)
    coordinates: dict[str, Coordinate] = field(default_factory=dict, repr=False, kw_only=True)

    @classmethod
    def of(cls, acquisition: Acquisition) -> Self:
        """The series of a single picture."""
        return cls(lambda index: acquisition)

    def indices(self) -> Iterator[tuple[int, ...]]:
        """Every index, the last axis fastest."""
        return product(*map(range, self.axes.values()))

    @property
    def space(self) -> list[str]:
        """The three axes of space, in the order of the whole image."""
        names = ["row", "column"]
        names.insert(self.readout_axis or 0, "slice")
        return names

    def middle(self) -> tuple[int, ...]:
        """The index of the picture that stands for all: the middle slice of the first repetition, echo and so on."""
        return tuple(length // 2 if name == "slice" else 0 for name, length in self.axes.items())

    @cached_property
    def middle_picture(self) -> Acquisition:
        """The picture at ``middle()``, read once."""
        return self.load(self.middle())

    @cached_property
    def sampled_share(self) -> float:
        """Measurements per pixel, over all the pictures with signal. It reads them all, and so refuses any bad one."""
        pictures = (self.middle_picture if index == self.middle() else self.load(index) for index in self.indices())
        return fmean([each.ratio for each in pictures if each.measurements.any()] or [self.middle_picture.ratio])

    def reader_notes(self) -> list[str]:
        """What the reader inferred about the whole file, and about the picture that stands for all."""
        return list(dict.fromkeys((*self.notes, *self.middle_picture.notes)))

    def grid_around(self, picture: Grid) -> Grid:
        """The grid of the whole image, given that of one picture. A bare volume has its axes in its array's order."""
        axes = self.axes | dict(picture.axes)
        if is_array_volume := self.readout_axis is not None and "slice" in axes:
            space = {name: axes.pop(name) for name in self.space}
            axes |= space
        grid = Grid(axes, spacing_of(self.voxel_size), is_array_volume=is_array_volume)
        coordinates = {**self.coordinates, **picture.coordinates}
        return replace(grid, bart_dimensions=self.bart_dimensions, coordinates=coordinates).placed(self.placements)

    def place(self, index: tuple[int, ...]) -> dict[str, int]:
        """An index with the names of its axes."""
        return dict(zip(self.axes, index, strict=True))

    def changed(self, change: Callable[[Acquisition, dict[str, int]], Acquisition]) -> Self:
        """The series with ``change(acquisition, {axis: index})`` applied to each picture as it is read."""
        return replace(self, load=lambda index: change(self.load(index), self.place(index)))

    def __getitem__(self, index: int | tuple[int, ...]) -> Acquisition:
        """A picture by its index along each axis, or by its place in the whole series."""
        if not isinstance(index, tuple):
            return self.load(list(self.indices())[index])
        if len(index) != len(self.axes):
            raise IndexError(f"the series has the axes {self.axes}, so {index} is no index")
        return self.load(tuple(range(length)[at] for at, length in zip(index, self.axes.values(), strict=True)))

    def __len__(self) -> int:
        return prod(self.axes.values())

    def __iter__(self) -> Iterator[Acquisition]:
        return map(self.load, self.indices())
