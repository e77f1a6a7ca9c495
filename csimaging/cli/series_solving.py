"""A series solved picture by picture. Only the image and a line of report outlive each solve."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from csimaging._typing import Array, Progress, Shape
from csimaging.data.acquisition import Acquisition
from csimaging.data.series import Series
from csimaging.errors import ConvergenceWarning, InputError
from csimaging.io import report
from csimaging.io.limits import check_array_size
from csimaging.io.source import error_context
from csimaging.workflow.parallel.pool import Pool

if TYPE_CHECKING:
    from csimaging.data.reconstruction import Reconstruction

Picture = tuple["Reconstruction", dict[str, Any]]


@dataclass(frozen=True, eq=False)
class Solved:
    """The whole image, its report, and the one reconstruction that a figure shows."""

    image: Array
    report: dict[str, Any]
    shown: "Reconstruction"


def solve_series(
    series: Series, middle: Acquisition, source: object, progress: Progress, pool: Pool, **options: Any
) -> Solved:
    """Reconstruct every picture. ``middle`` is the one at ``series.middle()``, which has been read already."""
    if not series.axes and pool.scheduler is None:
        with error_context(source):
            result = middle.reconstruct(progress=progress, **options)
        return Solved(result.image, result.report(), result)
    assembly = Assembly(series, middle, source)
    work = partial(solve_picture, options)
    with closing(pool.run(work, assembly.tasks(), series.__len__, progress)) as outcomes:
        for index, outcome in outcomes:
            assembly.add(index, outcome)
    return assembly.solved()


def solve_picture(options: dict[str, Any], acquisition: Acquisition, progress: Progress | None) -> Picture:
    """One task: a reconstruction and its report."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        result = acquisition.reconstruct(progress=progress, **options)
    # The dual may be many times the size of the picture, and nothing saves it.
    return replace(result, dual=None), result.report()


class Assembly:
    """Hands out the pictures of a series, and puts their results together in whatever order they come."""

    def __init__(self, series: Series, middle: Acquisition, source: object) -> None:
        self.series, self.middle, self._source = series, middle, source
        shape = (*series.axes.values(), *middle.image_shape)
        check_array_size(source, shape, np.dtype(np.complex64).itemsize)
        self._image: Array = np.zeros(shape, np.float32)
        self._entries: dict[Shape, dict[str, Any]] = {}
        self._notes: dict[Shape, tuple[str, ...]] = {}
        self._shown: tuple[Shape, Reconstruction] | None = None
        self._peak = 0.0

    @property
    def is_complete(self) -> bool:
        """Whether every picture is in."""
        return len(self._entries) == len(self.series)

    def tasks(self) -> Iterator[tuple[Shape, Acquisition]]:
        """The pictures that need a solve, each read when it is asked for."""
        for index in self.series.indices():
            acquisition = self.middle if index == self.series.middle() else self.series.load(index)
            if acquisition.image_shape != self.middle.image_shape:
                raise InputError(f"{self._place(index)}: differs in size from the other pictures")
            is_blank = not acquisition.measurements.any() or not (acquisition.maps is None or acquisition.maps.any())
            if is_blank and self.series.axes:
                self._entries[index] = {"index": self._at(index), "notes": ["no signal, so the picture is zero"]}
            else:
                self._notes[index] = acquisition.notes
                yield index, acquisition

    def add(self, index: Shape, outcome: Picture | Exception) -> None:
        """Take in what ``solve_picture`` returned, or raise what it raised."""
        if isinstance(outcome, Exception):
            with error_context(self._place(index)):
                raise outcome
        result, entry = outcome
        if self.series.axes:
            self._image = self._image.astype(np.result_type(self._image, result.image), copy=False)
            self._image[index] = result.image
            entry = {"index": self._at(index)} | entry | {"notes": [*self._notes.pop(index), *entry["notes"]]}
        self._entries[index] = entry
        if result.truth is not None:
            self._peak = max(self._peak, float(np.abs(result.truth).max()))
        # The middle picture, or else the first with signal.
        rank = () if index == self.series.middle() else index
        if self._shown is None or rank < self._shown[0]:
            self._shown = rank, result

    def solved(self) -> Solved:
        """The whole, with one warning for all the solves that stopped early."""
        if self._shown is None:
            raise InputError(f"{self._source}: every sample is zero")
        shown, entries = self._shown[1], [self._entries[index] for index in self.series.indices()]
        if stopped := sum(entry.get("converged") is False for entry in entries):
            message = f"{stopped} of {len(entries)} solves stopped before their gap and violation reached tol"
            warnings.warn(f"{message} ({self._source})", ConvergenceWarning, stacklevel=2)
        if not self.series.axes:
            return Solved(shown.image, entries[0], shown)
        whole = report.of_series(entries, self.series.axes, peak=self._peak)
        whole["notes"] = [note for note in whole["notes"] if note not in self.middle.notes]
        return Solved(self._image, whole, shown)

    def _at(self, index: Shape) -> dict[str, int]:
        return dict(zip(self.series.axes, index, strict=True))

    def _place(self, index: Shape) -> str:
        return ", ".join([str(self._source), *(f"{name} {position}" for name, position in self._at(index).items())])
