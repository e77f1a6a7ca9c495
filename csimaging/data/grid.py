"""Where the values of a picture lie: named axes, their spacing, and their place in the patient."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import prod

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError

# Neighbours along these axes are neighbours in space. Any other axis counts frames, echoes, colours and the like.
SPACE = ("slice", "row", "column")
# Red, green and blue.
COLOUR = "colour"
# The sets of coil maps, each of which has an image of its own.
MAP_SET = "map_set"
# The principal components of bands or frames, which have either sign.
COMPONENT = "component"
# A matrix describes pictures if it misplaces none of their corners by more than this share of a pixel.
_PLACE_TOLERANCE = 0.25


@dataclass(frozen=True, eq=False)
class Coordinate:
    """What changes along an axis.

    Attributes:
        quantity: Such as ``"echo time"``, ``"inversion time"``, ``"time"`` or ``"wavelength"``.
        values: One for each place on the axis.
        unit: Such as ``"ms"``. It is empty where the file does not say.
    """

    quantity: str
    values: Array
    unit: str


@dataclass(frozen=True, eq=False)
class Grid:
    """The axes of a picture, a volume or a series, in the order of its array.

    Attributes:
        axes: The length of each axis by name, such as ``{"frame": 20, "row": 192, "column": 160}``.
        spacing: Millimetres between neighbours, for the axes where that is known.
        affine: The 4 × 4 matrix from (slice, row, column, 1) to millimetres towards the patient's left, back and
            head, as DICOM has them. None where the place is not known.
        is_array_volume: Whether the axes of space are those of a bare 3-D array of k-space, whose order files keep.
        placements: Each picture's own ``affine``, in which it is slice 0 and the slice step is its thickness, as
            (*other axes, 4, 4). Pictures that form no even stack have these, but no ``affine``.
        bart_dimensions: The dimension that each axis had, if the k-space came from a BART file.
        coordinates: A ``Coordinate`` by name, for the axes where the file holds one.
    """

    axes: Mapping[str, int]
    spacing: Mapping[str, float] = field(default_factory=dict)
    affine: Array | None = field(default=None, repr=False)
    is_array_volume: bool = field(default=False, repr=False)
    placements: Array | None = field(default=None, repr=False)
    bart_dimensions: Mapping[str, int] = field(default_factory=dict, repr=False)
    coordinates: Mapping[str, Coordinate] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, shape: Shape, space: Iterable[int] | None = None) -> "Grid":
        """The grid of a bare array. ``space`` lists its axes of space; by default they are the last three."""
        spatial = list(range(len(shape)) if space is None else sorted(space))[-len(SPACE) :]
        names = dict(zip(reversed(spatial), reversed(SPACE), strict=False))
        others = [axis for axis in range(len(shape)) if axis not in names]
        names |= {axis: "frame" if axis == others[-1] else f"axis{axis}" for axis in others}
        return cls({names[axis]: length for axis, length in enumerate(shape)})

    @property
    def shape(self) -> Shape:
        """The shape of the array."""
        return tuple(self.axes.values())

    @property
    def space(self) -> tuple[int, ...]:
        """The positions of the axes of space."""
        return tuple(position for position, name in enumerate(self.axes) if name in SPACE)

    @property
    def frames(self) -> tuple[int, ...]:
        """The positions of the other axes."""
        return tuple(position for position, name in enumerate(self.axes) if name not in SPACE)

    @property
    def frame_count(self) -> int:
        """How many frames, echoes or colours there are in all."""
        return prod(self.shape[position] for position in self.frames)

    @property
    def is_series(self) -> bool:
        """Whether it has several frames. Colours, components and sets of maps take one picture's priors."""
        return self.frame_count > prod(self.axes.get(name, 1) for name in (COLOUR, COMPONENT, MAP_SET))

    @property
    def is_joint(self) -> bool:
        """Whether there is more than a single picture to solve at once: a series or a volume."""
        return self.is_series or len(self.space) == 3

    @property
    def space_shape(self) -> Shape:
        """The shape of one frame."""
        return tuple(self.shape[position] for position in self.space)

    def closeness(self, positions: Iterable[int]) -> list[float]:
        """For each of these axes, the least spacing among them over its own. It is 1 unless all are known."""
        spacings = [self.spacing.get(list(self.axes)[position]) for position in positions]
        known = [spacing for spacing in spacings if spacing]
        return [min(known) / spacing for spacing in known] if len(known) == len(spacings) else [1.0] * len(spacings)

    @property
    def is_colour(self) -> bool:
        """Whether one axis is red, green and blue."""
        return self.axes.get(COLOUR) == 3

    @property
    def voxel_size(self) -> tuple[float, float, float] | None:
        """Millimetres along (slice, row, column), if those in the plane are known. An unknown thickness is 1."""
        if not {"row", "column"} <= self.spacing.keys():
            return None
        return self.spacing.get("slice", 1.0), self.spacing["row"], self.spacing["column"]

    def placed(self, placements: Array | None) -> "Grid":
        """The grid with its pictures at these places, and with an ``affine`` if one describes them all."""
        if placements is None:
            return self
        count = self.axes.get("slice", 1)
        stacks = placements.reshape(-1, count, 4, 4)
        affine = stacks[0, 0].copy()
        if count > 1:
            affine[:, 0] = (stacks[0, -1, :, 3] - affine[:, 3]) / (count - 1)
        corners = np.array([[0, r, c, 1] for r in (0, self.axes["row"]) for c in (0, self.axes["column"])]).T
        expected = affine @ corners + np.arange(count)[:, None, None] * affine[:, :1]
        pixel = np.linalg.norm(affine[:3, 1:3], axis=0).min()
        is_even = np.abs(stacks @ corners - expected).max() <= _PLACE_TOLERANCE * pixel
        is_solid = abs(np.linalg.det(affine)) > 1e-3 * abs(np.linalg.det(stacks[0, 0]))
        return replace(self, placements=placements, affine=affine if is_even and is_solid else None)

    def part(self, place: Mapping[str, int]) -> tuple[int | slice, ...]:
        """The index of the part of an array that lies at this place along some of the axes."""
        return tuple(place.get(name, slice(None)) for name in self.axes)

    def positions(self, axes: Iterable[str | int]) -> tuple[int, ...]:
        """The positions, in rising order, of axes that are given by name or by number."""
        names, found = list(self.axes), set()
        for axis in axes:
            if axis in names:
                found.add(names.index(str(axis)))
            elif not isinstance(axis, str) and -len(names) <= axis < len(names):
                found.add(axis % len(names))
            else:
                raise InputError(f"the picture has no axis {axis!r}; its axes are {', '.join(names)}")
        return tuple(sorted(found))


def spacing_of(voxel_size: tuple[float, float, float] | None) -> dict[str, float]:
    """The ``spacing`` of a grid, from millimetres along (slice, row, column)."""
    return {} if voxel_size is None else dict(zip(SPACE, voxel_size, strict=True))


def counted(axes: Mapping[str, int]) -> str:
    """Such as ``2 echoes x 16 slices``."""
    return " x ".join(f"{length} {name}{'es' if name == 'echo' else 's'}" for name, length in axes.items())
