"""Stored views, flats and darks, with names for their axes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.labelled import long_axes
from csimaging.io.lazy import LazyArray
from csimaging.io.limits import describe
from csimaging.io.source import Source

AXES = ("view", "slice", "bin")
_FEWEST_BINS = 8


@dataclass(frozen=True, eq=False)
class Frames:
    """An array in memory or on disk. ``places`` maps a name to its axis; an axis without one has length 1."""

    array: Array | LazyArray
    places: dict[str, int]

    def length(self, name: str) -> int:
        """Along one of the three axes."""
        return int(self.array.shape[self.places[name]]) if name in self.places else 1

    def read(self, slices: slice) -> Array:
        """Some slices, as (slice, view, bin)."""
        key = [slices if axis == self.places.get("slice") else slice(None) for axis in range(self.array.ndim)]
        part, names = np.asarray(self.array[tuple(key)]), [n for n in ("slice", "view", "bin") if n in self.places]
        part = np.moveaxis(part, [self.places[name] for name in names], range(len(names)))
        return part.reshape(-1, self.length("view"), self.length("bin"))

    def mean(self, slices: slice) -> Array:
        """The mean frame, as (slice, 1, bin). Of many, the extremes are left out, as a stray photon may be one."""
        frames = np.sort(self.read(slices), axis=1)
        return (frames[:, 1:-1] if frames.shape[1] > 4 else frames).mean(axis=1, keepdims=True, dtype=float)


def label_views(
    array: Array | LazyArray, names: str | Sequence[str] | None, count: int | None, source: Source
) -> tuple[Frames, list[str]]:
    """The views under these names, or else with the first axis that has ``count`` values as theirs; and notes."""
    if array.dtype.kind == "c":
        raise InputError(f"{source}: holds complex values, but views are counts or line integrals")
    axes, notes = long_axes(array.shape), []
    if names is not None:
        words = [word.strip().lower() for word in (names.split(",") if isinstance(names, str) else names)]
        if len(set(words)) < len(words) or not {"view", "bin"} <= set(words) <= set(AXES):
            raise InputError(f"{source}: --axes takes view, bin and perhaps slice, once each, not {','.join(words)}")
        axes = list(range(array.ndim)) if len(words) == array.ndim else axes
        if len(words) != len(axes):
            raise InputError(f"{source}: the array is {describe(array.shape)}, but --axes names {len(words)} axes")
    elif len(axes) in (2, 3):
        words = ["slice", "bin"][3 - len(axes) :]
        words.insert(next((at for at, axis in enumerate(axes) if array.shape[axis] == count), 0), "view")
        if words != ["view", "bin"]:
            notes.append(f"the {describe(array.shape)} array is taken as {','.join(words)}; --axes says otherwise")
    else:
        raise InputError(
            f"{source}: the array is {describe(array.shape)}, but must be (view, bin) or (view, slice, bin)"
        )
    views = Frames(array, dict(zip(words, axes, strict=True)))
    if views.length("bin") < _FEWEST_BINS:
        raise InputError(f"{source}: its views have only {views.length('bin')} bins; name the axes with --axes")
    return views, notes


def label_like(array: Array | LazyArray, views: Frames, what: str, source: Source) -> Frames:
    """Flats or darks: one frame of the views' size, or several."""
    order = sorted(views.places, key=views.places.__getitem__)
    frame = [name for name in order if name != "view" and views.length(name) > 1]
    axes = long_axes(array.shape)
    for names in (frame, [name for name in order if name == "view" or name in frame], ["view", *frame]):
        if len(names) == len(axes) and array.dtype.kind != "c":
            frames = Frames(array, dict(zip(names, axes, strict=True)))
            if all(frames.length(name) == views.length(name) for name in frame):
                return frames
    wanted = describe(tuple(map(views.length, frame)))
    raise InputError(f"{source}: the {what} is {describe(array.shape)}, but each view is {wanted}, and so must it be")
