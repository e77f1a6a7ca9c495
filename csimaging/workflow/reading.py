"""From the files that a user names to a Series."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import Grid
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.options import flag_of
from csimaging.instruments.registry import (
    INSTRUMENTS,
    OPTIONS,
    Given,
    hints_for,
    instrument_named,
    instrument_of,
    recognise,
    sensing_for,
)
from csimaging.io import samples, scan_file
from csimaging.io.formats.registry import companions, files_of
from csimaging.io.images import is_phantom
from csimaging.io.limits import describe
from csimaging.io.source import IncompleteError, Source, error_context
from csimaging.workflow import attachments, scan
from csimaging.workflow.joining import AUTO, FRAME_AXES, NONE, joint_names


@dataclass(frozen=True)
class Request:
    """One input as it was typed, how to read it, and which of its measurements to use."""

    path: str
    options: Given = field(default_factory=dict)
    truth: str | None = None
    slices: str | int | Iterable[int] | None = None
    # The share of a full scan to keep, and the kind and seed of the mask that keeps it.
    keep: float | None = None
    mask_kind: str | None = None
    seed: int = 0
    # Whether the picture that a kept share is scored against is made with no corrections.
    raw: bool = False
    # The noise level of the measurements, in place of what the file states.
    sigma: float | None = None
    # The axes to solve together. Unless it is none, ``keep`` draws another mask for each frame.
    joint: str = AUTO

    def __post_init__(self) -> None:
        joint_names(self.joint)
        if self.mask_kind is not None and self.keep is None:
            raise InputError("--mask-kind applies only to --keep")

    @property
    def files(self) -> dict[str, Source]:
        """The options that name a file."""
        return {name: value for name, value in self.options.items() if isinstance(value, Source)}

    def inputs(self) -> list[Path]:
        """Every file that would be read, as far as the names tell."""
        named = [path for name, file in self.files.items() for path in (OPTIONS[name].files or _files)(file)]
        return [*_files(Source.parse(self.path)), *files_of([self.truth]), *named]

    def read(self) -> Series:
        """The pictures that were asked for."""
        source = Source.parse(self.path)
        series = read_series(source, self.options, pictures_are_scans=self.keep is not None)
        inputs = (*replace(self, truth=None).inputs(), *series.inputs)
        series = replace(series, source=self.path, inputs=tuple(dict.fromkeys(path.absolute() for path in inputs)))
        if self.truth is not None:
            series = attachments.with_truth_file(series, Source.parse(self.truth))
        if self.slices is not None:
            series = attachments.only_slices(series, self.slices, source)
        if self.keep is not None:
            axes = {} if joint_names(self.joint) == (NONE,) else series.axes
            series = series.changed(lambda full, at: self._kept(full, source, self.seed + _frame_number(axes, at)))
        return attachments.with_sigma(series, self.sigma)

    def _kept(self, full: Acquisition, source: Source, seed: int) -> Acquisition:
        assert self.keep is not None
        with error_context(source):
            return instrument_of(full).keep(full, ratio=self.keep, seed=seed, mask_kind=self.mask_kind, raw=self.raw)


def read_series(source: Source, given: Given, *, pictures_are_scans: bool = False) -> Series:
    """What was measured, and how."""
    if (sample := samples.named_by(str(source))) is not None:
        return _sample_series(sample, source, given)
    sensing = sensing_for(given)
    known = None if is_phantom(source) or INSTRUMENTS[sensing].reads_pictures else recognise(source)
    if known is None and not is_phantom(source) and source.path.is_file() and scan_file.is_scan(source):
        return _scan_series(source, given)
    sensing, format_name = known or (sensing, None)
    instrument = instrument_named(sensing)
    hints = replace(hints_for(sensing, given, source), pictures_are_scans=pictures_are_scans)
    series = instrument.read_format(source, format_name, hints) if format_name else instrument.read(source, hints)
    series = _naming_pictures(series) if series.axes else replace(series, load=cache(series.load))
    _check_shape(series, source, given)
    return instrument.completed(series, hints)


def _scan_series(source: Source, given: Given) -> Series:
    """The picture in a scan.npz."""
    if flags := [flag_of(name) for name in given if not OPTIONS[name].for_any_file]:
        raise InputError(f"{source}: holds its own sampling; leave out {' and '.join(flags)}")
    acquisition = scan.read(source)
    series, hints = Series.of(acquisition), hints_for(acquisition.sensing, given, source)
    _check_shape(series, source, given)
    return instrument_of(acquisition).completed(series, hints)


def _naming_pictures(series: Series) -> Series:
    """The series whose errors say which picture they are about."""

    def load(index: tuple[int, ...]) -> Acquisition:
        try:
            return series.load(index)
        except InputError as error:
            # The planes of a volume all come from the same samples.
            place = [
                f"{name} {at}" for name, at in series.place(index).items() if name != "slice" or not series.is_volume
            ]
            if not place or isinstance(error, IncompleteError):
                raise
            raise InputError(f"{error}, in {', '.join(place)}") from error

    return replace(series, load=load)


def _sample_series(sample: samples.Sample, source: Source, given: Given) -> Series:
    """A sample's file, with its credit and what the file leaves unsaid."""
    if flags := [flag_of(name) for name in given if OPTIONS[name].is_layout]:
        raise InputError(f"{source}: its layout is known; leave out {' and '.join(flags)}")
    series = read_series(Source(sample.fetch()), {name: value for name, value in given.items() if name != "shape"})
    if (columns := sample.columns) is not None:
        from csimaging.instruments.mri.oversampling import without_oversampling

        series = series.changed(lambda scan, _: without_oversampling(scan, columns))
    _check_shape(series, source, given)
    return replace(series, notes=(sample.note, *series.notes))


def _frame_number(axes: dict[str, int], place: dict[str, int]) -> int:
    """Which frame a picture belongs to, counted over all the axes of frames."""
    number = 0
    for name, length in axes.items():
        if name in FRAME_AXES:
            number = number * length + place[name]
    return number


def _files(source: Source) -> list[Path]:
    """Every file that an input consists of, such as the pictures in a folder."""
    paths = companions(source)
    with suppress(OSError):
        if paths == [source.path] and source.path.is_dir():
            return [source.path, *sorted(source.path.iterdir())]
    return paths


def _check_shape(series: Series, source: Source, given: Given) -> None:
    if "shape" not in given:
        return
    picture = series.middle_picture.image_shape
    if given["shape"] not in (picture, series.grid_around(Grid.of(picture)).space_shape):
        raise InputError(f"{source}: its picture is {describe(picture)}, which is not what --shape says")
