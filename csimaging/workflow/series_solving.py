"""A series, cut into tasks, solved, and put together as one result."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from csimaging._typing import Array, Progress, Shape
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import Grid
from csimaging.data.reconstruction import Reconstruction
from csimaging.data.series import Series
from csimaging.data.series_reconstruction import Report, SeriesReconstruction, combined
from csimaging.errors import ConvergenceWarning, InputError, ModelWarning
from csimaging.instruments.registry import instrument_of
from csimaging.io.limits import check_array_size
from csimaging.io.source import error_context
from csimaging.workflow.parallel.pool import Pool

# A picture below this share of the strongest may hold only noise, which no model explains.
_FAINT = 0.2
# The indices of the pictures that one task solves.
Group = tuple[Shape, ...]
# A result and its report, for each picture of a task.
Solved = list[tuple[Reconstruction, Report]]


def groups(series: Series) -> list[Group]:
    """Which pictures form a task. Each is solved alone."""
    return [(index,) for index in series.indices()]


def solve_task(options: dict[str, Any], task: list[Acquisition], progress: Progress | None) -> Solved:
    """Reconstruct the pictures of one group. This may run on a worker."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        warnings.simplefilter("ignore", ModelWarning)
        results = [instrument_of(each).reconstruct(each, progress=progress, **options) for each in task]
    # The dual may be many times the size of the picture, and nothing saves it.
    return [(replace(result, dual=None), result.report()) for result in results]


def grid_of(series: Series) -> Grid:
    """The axes of the series' whole image."""
    return series.grid_around(instrument_of(series.middle_picture).grid(series.middle_picture))


def solve_series(series: Series, pool: Pool, progress: Progress | None, *, raw: bool, **options: Any) -> Reconstruction:
    """Reconstruct every picture. The options are those of `csimaging.reconstruct`."""
    assembly, options = Assembly(series, raw=raw), options | {"raw": raw}
    if not series.axes and pool.scheduler is None:
        only = series.middle_picture
        with error_context(series.source):
            return assembly.placed(instrument_of(only).reconstruct(only, progress=progress, **options))
    work, progress = partial(solve_task, options), progress or (lambda stage, done: None)
    with closing(pool.run(work, assembly.tasks(), assembly.groups.__len__, progress)) as outcomes:
        for group, outcome in outcomes:
            assembly.add(group, outcome)
    return assembly.result()


class Assembly:
    """Hands out the tasks of a series, and puts their results together in whatever order they come."""

    def __init__(self, series: Series, *, raw: bool) -> None:
        if raw and not instrument_of(series.middle_picture).has_corrections:
            raise InputError(f"{series.source}: --raw applies only to single-pixel readings")
        self.series, self._grid = series, grid_of(series)
        check_array_size(series.source, self._grid.shape, np.dtype(np.complex64).itemsize)
        self.groups = groups(series)
        self._images: dict[str, Array] = {}
        self._parts: dict[str, Array] = {}
        self._reports: dict[Shape, Report] = {}
        self._notes: dict[Shape, tuple[str, ...]] = {}
        self._shown: tuple[Shape, Reconstruction] | None = None
        self._peak = 0.0
        self._levels: dict[Shape, float] = {}

    @property
    def is_complete(self) -> bool:
        """Whether every picture is in."""
        return len(self._reports) == len(self.series)

    def tasks(self) -> Iterator[tuple[Group, list[Acquisition]]]:
        """The groups of pictures that need a solve, each read when it is asked for."""
        for group in self.groups:
            if task := {index: picture for index in group if (picture := self._load(index)) is not None}:
                yield tuple(task), list(task.values())

    def add(self, group: Group, outcome: Solved | Exception) -> None:
        """Take in what ``solve_task`` returned, or raise what it raised."""
        if isinstance(outcome, Exception):
            with error_context(self._name(group[0])):
                raise outcome
        for index, (result, report) in zip(group, outcome, strict=True):
            notes = [*self._notes.pop(index), *report["notes"]]
            self._reports[index] = {"index": self.series.place(index)} | report | {"notes": notes}
            self._levels[index] = float(np.linalg.norm(result.linear))
            images = {"image": result.image, "linear": result.linear, "solution": result.solution}
            if result.truth is not None:
                images["truth"] = result.truth
                self._peak = max(self._peak, float(np.abs(result.truth).max()))
            self._insert(self._images, images, index)
            self._insert(self._parts, result.parts, index)
            # The middle picture, or else the first with signal.
            rank = () if index == self.series.middle() else index
            if self._shown is None or rank < self._shown[0]:
                self._shown = rank, result

    def result(self) -> Reconstruction:
        """The whole, with one warning for all the solves that stopped early, and one for each kind of failed check."""
        series = self.series
        if self._shown is None:
            raise InputError(f"{series.source}: every sample is zero")
        strongest = max(self._levels.values())
        for index, level in self._levels.items():
            if level < _FAINT * strongest:
                self._reports[index]["warnings"] = []
        shown, reports = self._shown[1], tuple(self._reports[index] for index in series.indices())
        if stopped := sum(report.get("converged") is False for report in reports):
            message = f"{stopped} of {len(reports)} solves stopped before their gap and violation reached tol"
            warnings.warn(f"{message} ({series.source})", ConvergenceWarning, stacklevel=2)
        result = self.placed(self._whole(shown, reports) if series.axes else shown)
        for text in result.warnings:
            warnings.warn(f"{series.source}: {text}", ModelWarning, stacklevel=2)
        return result

    def _whole(self, shown: Reconstruction, reports: tuple[Report, ...]) -> Reconstruction:
        series = self.series
        fields: dict[str, Any] = combined(reports) | self._images
        fields["notes"] = tuple(note for note in fields["notes"] if note not in series.middle_picture.notes)
        if any("method" in report and "mse" not in report for report in reports):
            fields["truth"] = None
        fields |= {"parts": self._parts, "sampling": shown.sampling}
        return SeriesReconstruction(**fields, axes=series.axes, pictures=reports, shown=shown, peak=self._peak)

    def placed(self, result: Reconstruction) -> Reconstruction:
        """The result with the grid and the input files of the series."""
        return replace(result, grid=self._grid, inputs=self.series.inputs)

    def _load(self, index: Shape) -> Acquisition | None:
        """A picture, or None if it has no signal and so needs no solve."""
        series = self.series
        acquisition = series.middle_picture if index == series.middle() else series.load(index)
        if acquisition.image_shape != series.middle_picture.image_shape:
            raise InputError(f"{self._name(index)}: differs in size from the other pictures")
        is_blank = not acquisition.measurements.any() or not (acquisition.maps is None or acquisition.maps.any())
        if is_blank and series.axes:
            self._reports[index] = {"index": series.place(index), "notes": ["no signal, so the picture is zero"]}
            return None
        self._notes[index] = acquisition.notes
        return acquisition

    def _insert(self, wholes: dict[str, Array], pictures: dict[str, Array], index: Shape) -> None:
        for name, picture in pictures.items():
            whole = wholes[name] if name in wholes else np.zeros(self._grid.shape, picture.dtype)
            wholes[name] = whole.astype(np.result_type(whole, picture), copy=False)
            wholes[name][self._grid.part(self.series.place(index))] = picture

    def _name(self, index: Shape) -> str:
        return ", ".join([self.series.source, *(f"{name} {at}" for name, at in self.series.place(index).items())])
