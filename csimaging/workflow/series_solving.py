"""A series, cut into tasks, solved, and put together as one result."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any

import numpy as np

from csimaging._typing import Array, Progress, Shape
from csimaging.data import prediction
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import Grid, spacing_of
from csimaging.data.reconstruction import Reconstruction
from csimaging.data.series import Series
from csimaging.data.series_reconstruction import Report, SeriesReconstruction, blended, combined, combined_entries
from csimaging.errors import ConvergenceWarning, InputError, ModelWarning
from csimaging.instruments.registry import instrument_of
from csimaging.io.limits import check_array_size
from csimaging.io.source import error_context
from csimaging.workflow.group_solving import Solved, Task, images_of, solve_task
from csimaging.workflow.joining import AUTO, choose_joining
from csimaging.workflow.parallel.pool import Pool
from csimaging.workflow.progress import spanning
from csimaging.workflow.windows import Tile, groups

# A picture below this share of the strongest may hold only noise, which no model explains.
_FAINT = 0.2
# The entries of a report that change when its picture is blended with another solve's.
_FROM_PIXELS = ("mse", "psnr", "ssim", "linear", "predicted_mse", "predicted_psnr")


def grid_of(series: Series) -> Grid:
    """The axes of the series' whole image."""
    return series.grid_around(instrument_of(series.middle_picture).grid(series.middle_picture))


def solve_series(
    series: Series, pool: Pool, progress: Progress | None, *, joint: str | Sequence[str] = AUTO, **options: Any
) -> Reconstruction:
    """Reconstruct every picture. The options are ``raw`` and those of `csimaging.reconstruct`."""
    assembly = Assembly(series, joint, options)
    if not series.axes and pool.scheduler is None:
        only = series.middle_picture
        with error_context(series.source):
            result = instrument_of(only).reconstruct(only, progress=spanning(progress, 0, 1), **options)
        return assembly.placed(result)
    work, progress = partial(solve_task, options), progress or (lambda stage, done: None)
    with closing(pool.run(work, assembly.tasks(), assembly.groups.__len__, progress)) as outcomes:
        for group, outcome in outcomes:
            assembly.add(group, outcome)
    return assembly.result()


class Assembly:
    """Hands out the tasks of a series, and puts their results together in whatever order they come."""

    def __init__(self, series: Series, joint: str | Sequence[str], options: Mapping[str, Any]) -> None:
        middle = series.middle_picture
        if options.get("raw") and not instrument_of(middle).has_corrections:
            raise InputError(f"{series.source}: {middle.sensing} data get no corrections, so --raw does not apply")
        check_array_size(series.source, grid_of(series).shape, np.dtype(np.complex64).itemsize)
        # A bad value in the last picture must not cost the solves of all the others.
        _ = series.sampled_share
        self._corrections: tuple[str, ...] = ()
        if not options.get("raw"):
            series, self._corrections = instrument_of(middle).corrected(series)
        self.series, self._grid = series, grid_of(series)
        self._joining = choose_joining(series, joint, options)
        self.groups = groups(series.axes, self._joining.axes, prod(series.middle_picture.shape))
        self._waiting = set(self.groups)
        self._images: dict[str, Array] = {}
        self._parts: dict[str, Array] = {}
        # The weight and the report of each solve of a picture. A blank picture has none.
        self._solves: dict[Shape, list[tuple[float, Report]]] = {}
        self._notes: dict[Shape, tuple[str, ...]] = {}
        # A reader's warnings hold even for a faint picture, which may be faint for that very reason.
        self._doubts: dict[Shape, tuple[str, ...]] = {}
        self._shown: tuple[tuple[Shape, float], Shape, Reconstruction] | None = None
        self._peak = 0.0
        self._levels: dict[Shape, float] = {}

    @property
    def is_complete(self) -> bool:
        """Whether every picture is in."""
        return not self._waiting

    def tasks(self) -> Iterator[tuple[Tile, Task]]:
        """The groups of pictures that need a solve, each read when it is asked for."""
        axes, spacing = tuple(self.series.axes), spacing_of(self.series.voxel_size)
        for group in self.groups:
            if pictures := {index: each for index in group.indices() if (each := self._load(index)) is not None}:
                yield group, Task(pictures, axes, self._joining, spacing)
            else:
                self._waiting.remove(group)

    def add(self, group: Tile, outcome: Solved | Exception) -> None:
        """Take in what ``solve_task`` returned, or raise what it raised."""
        if isinstance(outcome, Exception):
            with error_context(self._name(group.indices()[0], self._joining.axes)):
                raise outcome
        self._waiting.remove(group)
        for index, (result, report) in outcome.items():
            weight = group.weight(index)
            self._solves.setdefault(index, []).append((weight, report))
            self._levels[index] = self._levels.get(index, 0) + weight * float(np.linalg.norm(result.linear))
            self._insert(self._images, images_of(result), index, weight)
            self._insert(self._parts, result.parts, index, weight)
            if result.truth is not None:
                self._insert(self._images, {"truth": result.truth}, index, 1)
                self._peak = max(self._peak, float(np.abs(result.truth).max()))
            # The middle picture, or else the first with signal.
            rank = () if index == self.series.middle() else index, -weight
            if self._shown is None or rank < self._shown[0]:
                self._shown = rank, index, result

    def result(self) -> Reconstruction:
        """The whole, with one warning for all the solves that stopped early, and one for each kind of failed check."""
        series = self.series
        if self._shown is None:
            raise InputError(f"{series.source}: every sample is zero")
        (_, index, shown), faint = self._shown, _FAINT * max(self._levels.values())
        reports = tuple(self._report(index, shown, faint) for index in series.indices())
        if stopped := sum(report.get("converged") is False for report in reports):
            what = "pictures come from solves that" if self._joining.axes else "solves"
            message = f"{stopped} of {len(reports)} {what} stopped before their gap and violation reached tol"
            warnings.warn(f"{message} ({series.source})", ConvergenceWarning, stacklevel=2)
        shown = self._as_blended(shown, index) if len(self._solves[index]) > 1 else shown
        result = self.placed(self._whole(shown, reports) if series.axes else shown)
        for text in result.warnings:
            warnings.warn(f"{series.source}: {text}", ModelWarning, stacklevel=2)
        return result

    def _report(self, index: Shape, like: Reconstruction, faint: float) -> Report:
        place = {"index": self.series.place(index)}
        if index not in self._solves:
            return place | {"notes": ["no signal, so the picture is zero"]}
        report = blended(self._solves[index])
        names = [name for name in _FROM_PIXELS if name in report]
        if len(self._solves[index]) > 1 and names:
            picture = self._as_blended(like, index)
            scored = (picture if "mse" in report else replace(picture, truth=None)).report()
            report |= {name: scored[name] for name in names}
        report["notes"] = [*self._notes[index], *report["notes"]]
        if self._levels[index] < faint:
            report["warnings"] = [text for text in report["warnings"] if text in self._doubts[index]]
        if "prediction_trusted" in report:
            report["prediction_trusted"] = prediction.doubt(report) is None
        return place | report

    def _as_blended(self, result: Reconstruction, index: Shape) -> Reconstruction:
        """The result with the pictures that the whole has at this index."""
        part = self._grid.part(self.series.place(index))
        pictures: dict[str, Any] = {name: whole[part] for name, whole in self._images.items()}
        return replace(result, **pictures)

    def _whole(self, shown: Reconstruction, reports: tuple[Report, ...]) -> Reconstruction:
        series = self.series
        fields: dict[str, Any] = combined(reports) | self._images
        fields["joined"] = tuple(name for name in series.axes if name in fields["joined"])
        notes = [note for note in fields["notes"] if note not in series.middle_picture.notes]
        fields["notes"] = (*self._corrections, *notes, *self._joining_notes(fields["joined"], reports))
        if len(self.groups) > 1:
            fields["choices"].pop("joint", None)
        if any("method" in report and "mse" not in report for report in reports):
            fields["truth"] = None
        fields["report_entries"] = combined_entries(reports, shown.report_entries)
        fields |= {"parts": self._parts, "sampling": shown.sampling}
        return SeriesReconstruction(**fields, axes=series.axes, pictures=reports, shown=shown, peak=self._peak)

    def _joining_notes(self, joined: tuple[str, ...], reports: tuple[Report, ...]) -> list[str]:
        if not (tried := " and ".join(self._joining.axes)):
            return []
        if joined:
            count = sum(bool(report.get("joined")) for report in reports)
            which = "the pictures" if count == len(self._solves) else f"{count} of the {len(self._solves)} pictures"
            note = f"{which} were solved together along {' and '.join(joined)}"
            is_cut = any(window.shared_after for window in self.groups[0].windows)
            return [note + f", in {len(self.groups)} overlapping parts" * is_cut]
        if self._joining.is_required:
            return [f"the pictures were one problem along {tried}, but no prior or refit acted along it"]
        return [f"joining along {tried} was tried, and the pictures were kept apart"]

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
            return None
        self._notes[index], self._doubts[index] = acquisition.notes, acquisition.warnings
        if self._joining.axes:
            return instrument_of(acquisition).comparable(acquisition, series.middle_picture)
        return acquisition

    def _insert(self, wholes: dict[str, Array], pictures: dict[str, Array], index: Shape, weight: float) -> None:
        part = self._grid.part(self.series.place(index))
        for name, picture in pictures.items():
            whole = wholes[name] if name in wholes else np.zeros(self._grid.shape, picture.dtype)
            whole = wholes[name] = whole.astype(np.result_type(whole, picture), copy=False)
            whole[part] = picture if weight == 1 else whole[part] + weight * picture

    def _name(self, index: Shape, without: Sequence[str] = ()) -> str:
        place = self.series.place(index)
        return ", ".join([self.series.source, *(f"{name} {at}" for name, at in place.items() if name not in without)])
