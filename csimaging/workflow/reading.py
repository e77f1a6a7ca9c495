"""From the files that a user names to a Series."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from csimaging._typing import Shape
from csimaging.data.acquisition import FOURIER, SINGLE_PIXEL, SPIKES_SINUSOIDS, Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri import axis_inference, axis_names, kspace, raw
from csimaging.io.formats.registry import CFL, finite_floats, identify, open_array, read_array
from csimaging.io.labelled import Labelled, long_axes
from csimaging.io.limits import describe
from csimaging.io.source import IncompleteError, Source
from csimaging.io.tables.table import is_lying
from csimaging.operators._checks import as_plane
from csimaging.operators.kspace.fourier import centred_fft
from csimaging.workflow import attachments, scan
from csimaging.workflow.images import PHANTOM_SHAPE, check_plane, is_phantom, read_image, read_mask

File = str | os.PathLike[str]


def read(
    path: File,
    *,
    mask: File | None = None,
    trajectory: File | None = None,
    patterns: File | None = None,
    maps: File | None = None,
    shape: Shape | None = None,
    axes: str | Sequence[str] | None = None,
    coil_axis: int | None = None,
    slices: str | int | Iterable[int] | None = None,
    order: str | None = None,
    column: str | int | None = None,
    first: int | None = None,
) -> Series:
    """The measurements in a file, a picture at a time: ``read("scan.dat")[0].reconstruct()``.

    The options are the flags of ``csimaging reconstruct``, and ``FILE:NAME`` picks a variable.
    """
    files = {"mask": mask, "trajectory": trajectory, "patterns": patterns, "maps": maps}
    sources: dict[str, Any] = {name: Source.parse(os.fspath(file)) for name, file in files.items() if file is not None}
    source = Source.parse(os.fspath(path))
    shape = None if shape is None else as_plane(shape)
    if order not in (None, "row", "column"):
        raise InputError(f"order must be 'row' or 'column', not {order!r}")
    series = read_series(
        source,
        shape=shape,
        axes=axes,
        coil_axis=coil_axis,
        column_major=None if order is None else order == "column",
        column=None if column is None else str(column),
        first=first,
        **sources,
    )
    return series if slices is None else attachments.only_slices(series, slices, source)


def read_series(
    source: Source,
    *,
    sensing: str | None = None,
    mask: Source | None = None,
    trajectory: Source | None = None,
    patterns: Source | None = None,
    maps: Source | None = None,
    shape: Shape | None = None,
    axes: str | Sequence[str] | None = None,
    coil_axis: int | None = None,
    column_major: bool | None = None,
    column: str | None = None,
    first: int | None = None,
    pictures_are_scans: bool = False,
) -> Series:
    """What was measured, and how. With ``pictures_are_scans``, a picture stands for its own full k-space."""
    sampling = _given({"--mask": mask, "--trajectory": trajectory, "--patterns": patterns})
    layout = _given({"--axes": axes, "--coil-axis": coil_axis})
    if patterns is None and (stray := _given({"--order": column_major, "--column": column, "--first": first})):
        raise InputError(f"{stray[0]} applies only to --patterns")
    for flags in (sampling, layout):
        if len(flags) > 1:
            raise InputError(f"{' and '.join(flags)} do not go together; give one")
    is_raw = not is_phantom(source) and raw.format_of(source) is not None
    is_picture = not is_raw and (is_phantom(source) or identify(source).is_picture)
    order: Sequence[str] = ()
    if is_raw or (not is_picture and scan.is_scan(source)):
        if sampling or layout:
            raise InputError(f"{source}: holds its own sampling; leave out {' and '.join(sampling + layout)}")
        series = raw.read_series(source) if is_raw else Series.of(scan.read(source))
    elif patterns is None and not is_picture and sensing in (None, FOURIER):
        array = open_array(source)
        is_declared = bool(sensing or sampling or layout)
        if not is_declared and array.dtype.kind != "c":
            raise _not_kspace(source)
        encoded = axis_names.GRID if trajectory is None else axis_names.POINTS
        position = axis_names.coil_position(coil_axis, array.shape, source)
        names = None if axes is None else axis_names.given(axes, array.shape, source, encoded=encoded)
        if not layout and identify(source) is CFL:
            names = axis_names.of_bart(array.shape, source, encoded=encoded)
        if trajectory is None:
            names = names or axis_inference.of_grid(array, source, position, is_declared=is_declared)
            series, order = _grid(Labelled(array, names, source), mask)
        else:
            from csimaging.instruments.mri import spokes

            grid = shape or (attachments.shape_of_maps(maps) if maps and not spokes.is_named(trajectory) else None)
            series = spokes.read_series(array, source, trajectory, names=names, coil_axis=position, shape=grid)
    elif layout or trajectory:
        raise InputError(f"{source}: {(layout or sampling)[0]} applies only to an array of k-space")
    elif patterns is not None:
        from csimaging.instruments.camera import readings

        series = Series.of(
            readings.read(source, patterns, shape=shape, column_major=column_major, column=column, first=first)
        )
    elif sensing == SINGLE_PIXEL:
        raise InputError(f"{source}: single-pixel readings need --patterns")
    elif sensing == SPIKES_SINUSOIDS:
        series = Series.of(_pixels(source, mask, shape))
    elif pictures_are_scans and mask is None:
        series = _scans_of_pictures(source, shape)
    else:
        message = f"{source}: is a picture, not measurements; add --keep RATIO, or use `csimaging simulate`"
        raise IncompleteError(message, "--keep 0.3")
    if sensing or shape:
        _check_claims(series.load(series.middle()), source, sensing, shape)
    return series if maps is None else attachments.with_maps(series, maps, order)


def _given(flags: dict[str, object]) -> list[str]:
    return [flag for flag, value in flags.items() if value is not None]


def _check_claims(acquisition: Acquisition, source: Source, sensing: str | None, shape: Shape | None) -> None:
    if sensing not in (None, acquisition.sensing):
        raise InputError(f"{source}: these are {acquisition.sensing} data, but --sensing says {sensing}")
    if shape not in (None, acquisition.image_shape):
        raise InputError(
            f"{source}: its picture is {describe(acquisition.image_shape)}, which is not what --shape says"
        )


def _not_kspace(source: Source) -> InputError:
    array = finite_floats(read_array(source), source)
    lengths = sorted(array.shape[axis] for axis in long_axes(array.shape))
    if len(lengths) == 1 or (len(lengths) == 2 and is_lying(*lengths) and lengths[1] > 4 * lengths[0]):
        return IncompleteError(f"{source}: a list of {lengths[-1]} readings needs --patterns", "--patterns PATTERNS")
    return IncompleteError(
        f"{source}: holds real values, as an image does; use `csimaging simulate`, "
        "or add --sensing fourier if it is k-space",
        "--sensing fourier",
    )


def _grid(data: Labelled, mask: Source | None) -> tuple[Series, list[str]]:
    """The series in Cartesian k-space, and the order in which an array of the same layout has its image axes."""
    series, order = kspace.read_series(data, mask), list(data.sizes)
    if "partition" in order:
        order = [dict(zip(axis_names.GRID, series.space, strict=True)).get(name, name) for name in order]
    if len(order) > 2:
        series = replace(series, notes=(axis_names.layout_note(data), *series.notes))
    return series, order


def _scans_of_pictures(source: Source, shape: Shape | None) -> Series:
    stack = None if is_phantom(source) else read_array(source).squeeze()
    if stack is None or stack.ndim != 3:
        stack = read_image(source, phantom_shape=shape or PHANTOM_SHAPE)
    note = "the picture's own Fourier transform stands for a full scan"

    def load(index: tuple[int, ...]) -> Acquisition:
        image = finite_floats(stack[index], source)
        check_plane(image, source, "an image")
        everywhere = np.ones(image.shape, bool)
        return Acquisition(
            FOURIER, image.shape, centred_fft(image).ravel(), mask=everywhere, truth=image, notes=(note,)
        )

    return Series(load, {"slice": len(stack)} if stack.ndim == 3 else {})


def _pixels(source: Source, mask_source: Source | None, shape: Shape | None) -> Acquisition:
    """A picture of which some or all pixels were kept. The others may hold anything, NaN included."""
    if mask_source is None or is_phantom(source):
        image = read_image(source, phantom_shape=shape or PHANTOM_SHAPE)
    else:
        image = read_array(source).squeeze()
        check_plane(image, source, "an image")
    mask = np.ones(image.shape, bool) if mask_source is None else read_mask(mask_source, image.shape)
    return Acquisition(SPIKES_SINUSOIDS, image.shape, finite_floats(image[mask], source), mask=mask)
