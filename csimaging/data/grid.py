"""Where the values of a picture lie: named axes, their spacing, and their place in the patient."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from csimaging._typing import Array, Shape
from csimaging.errors import InputError

# Neighbours along these axes are neighbours in space. Any other axis counts frames, echoes, colours and the like.
SPACE = ("slice", "row", "column")


@dataclass(frozen=True, eq=False)
class Grid:
    """The axes of a picture, a volume or a series, in the order of its array.

    Attributes:
        axes: The length of each axis by name, such as ``{"frame": 20, "row": 192, "column": 160}``.
        spacing: Millimetres between neighbours, for the axes where that is known.
        affine: The 4 × 4 matrix from (slice, row, column, 1) to millimetres towards the patient's left, back and
            head, as DICOM has them. None where the place is not known.
    """

    axes: Mapping[str, int]
    spacing: Mapping[str, float] = field(default_factory=dict)
    affine: Array | None = field(default=None, repr=False)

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
