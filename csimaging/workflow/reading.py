"""From the files that a user names to a Series."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import Grid
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.hints import Hints
from csimaging.instruments.mri import raw
from csimaging.instruments.mri.oversampling import without_oversampling
from csimaging.instruments.registry import instrument_for, instrument_of
from csimaging.io import samples, scan_file
from csimaging.io.formats.registry import companions, files_of
from csimaging.io.images import is_phantom
from csimaging.io.limits import describe
from csimaging.io.scanners.registry import ISMRMRD, TWIX, format_of
from csimaging.io.source import IncompleteError, Source, error_context
from csimaging.workflow import attachments, scan
from csimaging.workflow.joining import AUTO, FRAME_AXES, NONE, joint_names


@dataclass(frozen=True)
class Request:
    """One input as it was typed, how to read it, and which of its measurements to use."""

    path: str
    hints: Hints = field(default_factory=Hints)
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

    def inputs(self) -> list[Path]:
        """Every file that would be read."""
        return [*files_of([self.path, self.truth]), *_paths(self.hints)]

    def read(self) -> Series:
        """The pictures that were asked for."""
        source = Source.parse(self.path)
        series = read_series(source, replace(self.hints, pictures_are_scans=self.keep is not None))
        inputs = (*companions(source), *_paths(self.hints))
        series = replace(series, source=self.path, inputs=tuple(path.absolute() for path in inputs))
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


def read_series(source: Source, hints: Hints) -> Series:
    """What was measured, and how."""
    hints.check()
    if (sample := samples.named_by(str(source))) is not None:
        return _sample_series(sample, source, hints)
    instrument = instrument_for(hints)
    series = _self_describing(source, hints)
    if series is None:
        series = instrument.read(source, hints)
    series = _naming_pictures(series) if series.axes else replace(series, load=cache(series.load))
    if hints.sensing or hints.shape or hints.maps:
        middle = series.load(series.middle())
        _check_claims(middle, series, source, hints)
        if hints.maps is not None:
            return instrument_of(middle).with_maps(series, hints.maps)
    return series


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


def _sample_series(sample: samples.Sample, source: Source, hints: Hints) -> Series:
    """A sample's file, with its credit and what the file leaves unsaid."""
    if flags := [*hints.layout_flags, *(flag for flag in hints.sampling_flags if flag != "--mask")]:
        raise InputError(f"{source}: its layout is known; leave out {' and '.join(flags)}")
    series = read_series(Source(sample.fetch()), replace(hints, shape=None))
    if (columns := sample.columns) is not None:
        series = series.changed(lambda scan, _: without_oversampling(scan, columns))
    _check_claims(series.middle_picture, series, source, hints)
    return replace(series, notes=(sample.note, *series.notes))


def _frame_number(axes: dict[str, int], place: dict[str, int]) -> int:
    """Which frame a picture belongs to, counted over all the axes of frames."""
    number = 0
    for name, length in axes.items():
        if name in FRAME_AXES:
            number = number * length + place[name]
    return number


def _paths(hints: Hints) -> list[Path]:
    """Every file that the hints name."""
    paths = files_of([hints.mask, hints.trajectory, hints.sequence, hints.maps])
    if hints.patterns is None:
        return paths
    from csimaging.instruments.camera.patterns import input_paths

    return [*paths, *files_of([hints.blocks]), *input_paths(str(hints.patterns))]


def _self_describing(source: Source, hints: Hints) -> Series | None:
    """The series in a scanner's raw file or a scan.npz, or None if the file is neither."""
    if is_phantom(source) and hints.sequence is None:
        return None
    raw_format = format_of(source)
    if hints.sequence is not None and raw_format not in (TWIX, ISMRMRD) and source.path.exists():
        raise InputError(f"{source}: --sequence applies only to a Siemens twix or ISMRMRD file")
    if raw_format is None and not scan_file.is_scan(source):
        return None
    if flags := hints.sampling_flags + hints.layout_flags + ["--fov"] * bool(hints.fov):
        raise InputError(f"{source}: holds its own sampling; leave out {' and '.join(flags)}")
    return Series.of(scan.read(source)) if raw_format is None else raw.read_series(source, raw_format, hints.sequence)


def _check_claims(acquisition: Acquisition, series: Series, source: Source, hints: Hints) -> None:
    if hints.sensing not in (None, acquisition.sensing):
        raise InputError(f"{source}: these are {acquisition.sensing} data, but --sensing says {hints.sensing}")
    whole = series.grid_around(Grid.of(acquisition.image_shape)).space_shape
    if hints.shape not in (None, acquisition.image_shape, whole):
        raise InputError(
            f"{source}: its picture is {describe(acquisition.image_shape)}, which is not what --shape says"
        )
