"""Which readouts belong to which picture."""

from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array
from csimaging.io.scanners.readouts import FRAME_COUNTERS

_COUNTERS = (*FRAME_COUNTERS, "slice")


@dataclass(frozen=True, eq=False)
class Pictures:
    """The imaging readouts of each picture (or 3-D volume), in row-major order along ``axes``."""

    axes: dict[str, int]
    readouts: list[Array]
    # Millimetres from one slice to the next, where they form an even stack.
    spacing: float | None
    notes: tuple[str, ...]

    def number(self, index: tuple[int, ...]) -> int:
        """Where one picture is in the list."""
        return int(np.ravel_multi_index(index, tuple(self.axes.values()))) if self.axes else 0

    def at(self, index: tuple[int, ...]) -> Array:
        """The readouts of one picture."""
        return self.readouts[self.number(index)]

    def central(self) -> Array:
        """The readouts of the first frame's middle slice, which is the likeliest to hold signal."""
        return self.readouts[self.axes.get("slice", 1) // 2]


def sort_into_pictures(images: Array) -> Pictures:
    """Group the readouts by every counter that tells pictures apart, with the slices in spatial order."""
    slice_ranks, spacing = _spatial_ranks(images)
    keys = np.column_stack([*(images[name] for name in FRAME_COUNTERS), slice_ranks])
    present, owner, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    groups = np.split(images[np.argsort(owner.ravel(), kind="stable")], np.cumsum(counts)[:-1])
    lengths = {name: len(np.unique(column)) for name, column in zip(_COUNTERS, present.T, strict=True)}
    axes = {name: length for name, length in lengths.items() if length > 1}
    if np.prod(list(axes.values())) == len(groups):
        return Pictures(axes, groups, spacing, ())
    note = f"not every combination of {', '.join(axes)} was measured; those that were are listed along one axis"
    frames = len(np.unique(present[:, :-1], axis=0))
    if "slice" in axes and frames * axes["slice"] == len(groups):
        return Pictures({"image": frames, "slice": axes["slice"]}, groups, spacing, (note,))
    return Pictures({"image": len(groups)}, groups, None, (note,))


def of_same_picture(candidates: Array, readouts: Array) -> Array:
    """Those candidates that have all the counters of a picture's readouts."""
    return candidates[np.all([candidates[name] == readouts[name][0] for name in _COUNTERS], axis=0)]


def nearest_reference(references: Array, readouts: Array) -> Array:
    """The calibration readouts of a picture's slice: from its own frame, or else from the first that has any."""
    references = references[references["slice"] == readouts["slice"][0]]
    for name in FRAME_COUNTERS:
        if len(references):
            own = readouts[name][0]
            references = references[references[name] == (own if own in references[name] else references[name].min())]
    return references


def _spatial_ranks(images: Array) -> tuple[Array, float | None]:
    """Each readout's place in the stack, and the stack's spacing. Counters follow the order of excitation."""
    _, first, counter_ranks = np.unique(images["slice"], return_index=True, return_inverse=True)
    normals = images["normal"][first]
    heights = images["position"][first] @ normals[0]
    gaps = np.diff(np.sort(heights))
    if len(first) == 1 or not np.allclose(normals, normals[0], atol=1e-3) or not (gaps > 1e-3).all():
        return counter_ranks, None
    spacing = float(gaps.mean()) if np.allclose(gaps, gaps.mean(), rtol=0.01) else None
    return np.argsort(np.argsort(heights))[counter_ranks], spacing
