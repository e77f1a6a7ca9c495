"""An image on its way to a file: one picture or many, with what the writers need to know of it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.limits import describe

# The axes by which an earlier run may have named its pictures. Any word would take in a user's out_v2.png.
_USUAL_AXES = r"slice|frame|echo|contrast|phase|repetition|set|band|colour|map_set|component|id[a-e]|user|axis"


@dataclass(frozen=True, eq=False)
class Stack:
    """An ``image`` of shape (*axes, row, column), with a last axis of 3 if it is in ``colour``."""

    path: Path
    image: Array = field(repr=False)
    axes: dict[str, int]
    # In millimetres, along (slice, row, column).
    voxel_size: tuple[float, float, float] | None
    colour: bool
    # The array and its axes' names, if it was rearranged into pictures.
    original: tuple[Array, Sequence[str]] | None = field(default=None, repr=False)
    # From (slice, row, column, 1) to DICOM's patient frame: for the whole stack, and for each picture as slice 0.
    affine: Array | None = field(default=None, repr=False)
    placements: Array | None = field(default=None, repr=False)
    # The dimension for each axis in a BART file, in place of the usual ones.
    bart_dimensions: Mapping[str, int] | None = None

    def __post_init__(self) -> None:
        count = len(self.axes)
        expected = (*self.axes.values(), *self.image.shape[count : count + 2], *[3] * self.colour)
        if self.image.shape != expected or self.image.ndim != count + 2 + self.colour:
            layout = ", ".join([*self.axes, "row", "column", *["3"] * self.colour])
            raise InputError(f"{self.path}: a {describe(self.image.shape)} image is not ({layout})")
        if self.voxel_size is not None and not all(0 < size < np.inf for size in self.voxel_size):
            object.__setattr__(self, "voxel_size", None)  # Headers give 0 for what they do not know.

    def as_given(self) -> tuple[Array, Sequence[str]]:
        """The array and its axes' names, for a format that holds axes in any number and order."""
        return self.original or (self.image, [*self.axes, "row", "column", *["colour"] * self.colour])

    def indices(self) -> Iterator[Shape]:
        """The index of each picture, the last axis fastest."""
        return np.ndindex(*self.axes.values())

    @cached_property
    def peak(self) -> float:
        """The largest magnitude in any picture."""
        return max(float(np.abs(self.image[index]).max()) for index in self.indices())

    def levels(self, index: Shape, dtype: type[np.unsignedinteger]) -> Array:
        """One picture's magnitude in whole numbers, on a scale that ends at the peak of them all."""
        magnitude = np.abs(self.image[index]).astype(np.float64)
        return np.rint(np.iinfo(dtype).max * (magnitude / (self.peak or 1))).astype(dtype)

    def real_values(self, index: Shape) -> Array:
        """One picture for a format without phase: its magnitude if it is complex, else itself."""
        picture = self.image[index]
        return np.abs(picture) if np.iscomplexobj(picture) else picture


def picture_paths(path: Path, axes: Mapping[str, int]) -> list[Path]:
    """A name for each picture, such as out_echo1_slice07.png, padded so that the names sort in order."""
    labels = [[f"_{name}{i:0{len(str(length - 1))}}" for i in range(length)] for name, length in axes.items()]
    return [path.with_stem(path.stem + "".join(parts)) for parts in product(*labels)]


def existing_pictures(path: Path, axes: Mapping[str, int]) -> list[Path]:
    """The files that are named like pictures of this output, with any numbers and these axes or others."""
    label = "|".join([_USUAL_AXES, *map(re.escape, axes)])
    name = re.compile(rf"{re.escape(path.stem)}(_({label})\d+)*{re.escape(path.suffix)}")
    try:
        return sorted(file for file in path.parent.iterdir() if name.fullmatch(file.name))
    except OSError:  # A folder may take files, and yet not list them.
        return []
