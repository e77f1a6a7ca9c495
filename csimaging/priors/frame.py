"""Priors that are a weighted ℓ1 norm of shift-invariant, separable filters: gradients, DCT frames, Haar frames."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from csimaging.data.grid import Grid
from csimaging.errors import InputError
from csimaging.priors.base import Axes, Prior
from csimaging.priors.difference_penalty import DifferencePenalty
from csimaging.priors.frame_penalty import IDENTITY, Band, FramePenalty, Taps
from csimaging.solvers.penalty import Penalty


@dataclass(frozen=True)
class Group:
    """Bands that share one modulus, and the weight of that modulus. A band has a filter for each axis of the frame."""

    bands: tuple[Band, ...]
    weight: float


@dataclass(frozen=True)
class Frame:
    """The groups for any number of axes, and the axes that they filter: by default those of space."""

    groups: Callable[[int], Sequence[Group]]
    axes: Axes | None = None
    weight: float = 1.0

    def positions(self, grid: Grid) -> tuple[int, ...]:
        """Where its axes lie in the grid."""
        return grid.space if self.axes is None else grid.positions(self.axes)


@dataclass(frozen=True)
class FramePrior(Prior):
    """The sum of one or more frames' norms."""

    name: str
    frames: tuple[Frame, ...]
    # What a user passed, if not a name.
    given: object = None

    @classmethod
    def of_groups(cls, groups: Sequence[Group]) -> "FramePrior":
        """A user's own frame, whose bands filter the last axes."""
        count = max((len(band) for group in groups for band in group.bands), default=0)
        is_even = all(group.bands and all(len(band) == count for band in group.bands) for group in groups)
        if not (count and is_even and all(0 < group.weight < float("inf") for group in groups)):
            raise InputError("each Group of a prior needs a weight above 0, and bands with equally many filters")
        return cls("frame", (Frame(lambda _: groups, tuple(range(-count, 0))),), groups)

    def penalty(self, grid: Grid) -> Penalty:
        bands, weights = [], []
        for frame in self.frames:
            axes = frame.positions(grid)
            closeness = grid.closeness(axes) if len(axes) > 2 else [1.0] * len(axes)
            for group in frame.groups(len(axes)):
                spaced = [tuple(map(_for_spacing, band, closeness)) for band in group.bands]
                bands.append([_on_all_axes(band, axes, len(grid.shape)) for band in spaced])
                weights.append(frame.weight * group.weight)
        return (DifferencePenalty if DifferencePenalty.suits(bands, grid.shape) else FramePenalty)(
            bands, weights, grid.shape
        )

    def joins(self, grid: Grid) -> tuple[int, ...]:
        return tuple(axis for frame in self.frames for axis in frame.positions(grid))

    def keyword(self) -> object:
        return self.given or self.name


def _for_spacing(taps: Taps, closeness: float) -> Taps:
    """In a volume, a difference counts for less along an axis whose voxels lie further apart."""
    return tuple(tap * closeness for tap in taps) if abs(sum(taps)) < 1e-9 else taps


def _on_all_axes(band: Band, axes: Sequence[int], count: int) -> Band:
    filters = dict(zip(axes, band, strict=True))
    return tuple(tuple(filters.get(axis, IDENTITY)) for axis in range(count))
