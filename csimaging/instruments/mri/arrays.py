"""K-space from a file that says nothing of it: a bare array, or a picture that stands for its own scan."""

from dataclasses import replace
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.data.grid import SPACE, Grid
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri import axis_inference, axis_names, kspace
from csimaging.instruments.mri.checks.directions import reversed_echo
from csimaging.instruments.mri.complex_pairs import ComplexPairs, pair_axis
from csimaging.instruments.mri.hints import ScannerHints
from csimaging.instruments.mri.partial_fourier import on_larger_grid
from csimaging.io.formats.registry import CFL, finite_floats, identify, open_array, read_array
from csimaging.io.images import PHANTOM_SHAPE, check_plane, is_phantom, is_picture, read_image
from csimaging.io.labelled import Labelled, long_axes
from csimaging.io.source import IncompleteError, Source
from csimaging.io.tables.table import is_lying
from csimaging.operators.kspace.fourier import centred_fft
from csimaging.operators.kspace.trajectory_units import pixel_sizes


def read_series(source: Source, hints: ScannerHints) -> Series:
    """The pictures that the file holds the k-space of."""
    if not is_picture(source):
        return _array(source, hints)
    if flags := hints.flags("fov", "axes", "coil_axis", "trajectory"):
        raise InputError(f"{source}: {flags[0]} applies only to an array of k-space")
    if hints.pictures_are_scans and hints.mask is None:
        return _scans_of_pictures(source, hints.shape)
    if not is_phantom(source):
        _refuse_holes(read_array(source), source)
    message = f"{source}: is a picture, not measurements; add --keep RATIO, or use `csimaging simulate`"
    message += "; a sinogram needs --angles, a blurred picture --psf, and a coded snapshot --codes"
    raise IncompleteError(message, "--keep 0.3")


def _array(source: Source, hints: ScannerHints) -> Series:
    array = open_array(source)
    pairs = pair_axis(array, 2 if hints.trajectory is None else 1)
    coils = axis_names.coil_position(hints.coil_axis, array.shape, source)
    if pairs is None or pairs == coils or axis_names.names_every_axis(hints.axes, array.shape):
        return _series(array, source, hints)
    if coils is not None:
        hints = replace(hints, coil_axis=coils - (coils > pairs))
    series = _series(ComplexPairs(array, pairs), source, hints)
    return replace(series, notes=(f"axis {pairs} is taken as real and imaginary parts", *series.notes))


def _series(array: Any, source: Source, hints: ScannerHints) -> Series:
    trajectory = hints.trajectory
    is_declared = bool(hints.sensing or hints.sampling_flags or hints.layout_flags)
    if not is_declared and array.dtype.kind != "c":
        raise _not_kspace(source)
    encoded = axis_names.GRID if trajectory is None else axis_names.POINTS
    position = axis_names.coil_position(hints.coil_axis, array.shape, source)
    names = None if hints.axes is None else axis_names.given(hints.axes, array.shape, source, encoded=encoded)
    if not hints.layout_flags and identify(source) is CFL:
        names = axis_names.of_bart(array.shape, source, encoded=encoded)
    if trajectory is None:
        names = names or axis_inference.of_grid(array, source, position, is_declared=is_declared)
        series = _cartesian(Labelled(array, names, source), hints.mask)
        if hints.shape and np.min(grows := np.subtract(hints.shape, series.middle_picture.shape)) >= 0 and grows.any():
            series = on_larger_grid(series, hints.shape, source)
    else:
        from csimaging.instruments.mri import spokes

        series = spokes.read_series(array, source, trajectory, hints, names=names, coil_axis=position)
    if hints.fov is None:
        return series
    grid = series.grid_around(Grid.of(series.middle_picture.image_shape))
    has_depth = series.is_volume or len(series.middle_picture.shape) == 3
    space = [name for name in grid.axes if name in SPACE[not has_depth :]]
    sizes = dict(zip(space, pixel_sizes(hints.fov, tuple(grid.axes[name] for name in space)), strict=True))
    return replace(series, voxel_size=(sizes.get("slice", 1.0), sizes["row"], sizes["column"]))


def _cartesian(data: Labelled, mask: Source | None) -> Series:
    series, order = kspace.read_series(data, mask), list(data.sizes)
    if "partition" in order:
        order = [dict(zip(axis_names.GRID, series.space, strict=True)).get(name, name) for name in order]
    notes = (axis_names.layout_note(data), *series.notes) if len(order) > 2 else series.notes
    dimensions = dict(zip(order, sorted(data.names.values()), strict=True)) if identify(data.source) is CFL else {}
    return _with_direction_checked(replace(series, notes=notes, file_order=tuple(order), bart_dimensions=dimensions))


def _with_direction_checked(series: Series) -> Series:
    if (axis := next((name for name in ("echo", "contrast") if name in series.axes), None)) is None:
        return series
    place = series.place(series.middle())
    try:
        doubt = reversed_echo(*(series.load(tuple((place | {axis: echo}).values())) for echo in (0, 1)))
    except InputError:  # It is raised again, with the picture's name, when that is read.
        return series

    def doubted(picture: Acquisition, at: dict[str, int]) -> Acquisition:
        return replace(picture, warnings=(*picture.warnings, doubt)) if doubt and at[axis] % 2 else picture

    return series.changed(doubted)


def _refuse_holes(array: Array, source: Source) -> None:
    """A real picture with NaN is likely to be a sparse scan."""
    lengths = sorted(array.shape[axis] for axis in long_axes(array.shape))
    is_plane = len(lengths) > 2 or (len(lengths) == 2 and not (is_lying(*lengths) and lengths[1] > 4 * lengths[0]))
    if is_plane and array.dtype.kind == "f" and 0 < (count := np.count_nonzero(np.isnan(array))) < array.size:
        message = f"{source}: {count:,} of its {array.size:,} values are NaN; --sensing pixels fills them in"
        raise IncompleteError(message, "--sensing pixels")


def _not_kspace(source: Source) -> InputError:
    _refuse_holes(array := read_array(source), source)
    array = finite_floats(array, source)
    lengths = sorted(array.shape[axis] for axis in long_axes(array.shape))
    if len(lengths) == 1 or (len(lengths) == 2 and is_lying(*lengths) and lengths[1] > 4 * lengths[0]):
        return IncompleteError(f"{source}: a list of {lengths[-1]} readings needs --patterns", "--patterns PATTERNS")
    return IncompleteError(
        f"{source}: holds real values, as an image does; use `csimaging simulate`, "
        "or add --sensing fourier if it is k-space",
        "--sensing fourier",
    )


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
