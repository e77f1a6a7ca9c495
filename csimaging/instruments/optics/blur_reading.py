"""From the files of a blurred picture and its point-spread function to a series."""

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import CORRECTION, Acquisition
from csimaging.data.grid import COLOUR, SPACE
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.optics import psf as spread
from csimaging.instruments.optics import saturation
from csimaging.instruments.optics.blur_setup import BLUR, Setup
from csimaging.instruments.optics.hints import BlurHints
from csimaging.instruments.optics.pictures import Pictures, read_pictures, read_values
from csimaging.io.limits import check_array_size, describe
from csimaging.io.source import Source, error_context


def read_series(source: Source, psf_source: Source, hints: BlurHints) -> Series:
    """A picture for each plane, or for each stack if the point-spread function is one."""
    pictures = read_pictures(source, hints.axes, "slice")
    psf, notes = _read_psf(psf_source, pictures, source)
    values, axes = pictures.values, dict(pictures.axes)
    if psf.ndim == 4:
        values = np.moveaxis(values, -4, -3)
        del axes["slice"]
    sensor = values.shape[len(axes) + 1 :]
    shape = hints.shape or sensor
    steps = _steps(shape, sensor, source)
    with error_context(psf_source):
        spread.check(psf, shape)
    # A solve holds the picture and its margins many times over.
    check_array_size(source, (len(psf), *(n + side for n, side in zip(shape, psf.shape[1:], strict=True))), 64)
    floors = [spread.floor_of(kernel) for kernel in psf]
    clean = np.array([spread.without_floor(k, floor) if floor else k for k, floor in zip(psf, floors, strict=True)])
    with error_context(psf_source):
        spread.check(clean, shape)
    doubts = tuple(dict.fromkeys(text for each in zip(psf, floors, strict=True) for text in spread.doubts(*each)))
    kernels, raw_kernels = spread.kernels(clean), spread.kernels(psf) if any(floors) else None
    dark, repairs = _dark(floors, pictures.values, is_same_sensor=psf.shape[-2:] == pictures.plane)

    def load(index: tuple[int, ...]) -> Acquisition:
        is_missing = ~np.isfinite(values[index])
        seen = _filled(values[index], is_missing, source)
        is_saturated = np.array([saturation.saturated(each, kernels[at % len(psf)]) for at, each in enumerate(seen)])
        is_saturated &= ~is_missing
        mended, more = saturation.remarks(is_saturated)
        flat = (3, -1) if len(seen) == 3 else (-1,)
        masks = (each.reshape(flat) if each.any() else None for each in (is_missing, is_saturated))
        return Acquisition(
            BLUR,
            shape,
            seen.reshape(flat),
            notes=("pixels that are NaN or infinite are left out",) * bool(is_missing.any()),
            warnings=(*doubts, *more),
            repairs=(*repairs, *mended),
            setup=Setup(kernels, steps, raw_kernels, dark, *masks),
        )

    return Series(load, axes, notes=(*pictures.notes, *notes), is_volume="slice" in axes)


def _read_psf(psf_source: Source, pictures: Pictures, source: Source) -> tuple[Array, list[str]]:
    """(channel, [slice,] row, column), and notes."""
    values, is_colour = read_values(psf_source)
    # That of a grey stack is stored as the stack is, and a side of 3 is then no colour.
    space = [name for name in pictures.order if name in SPACE]
    is_stack = values.ndim == len(space) == 3 and not is_colour and COLOUR not in pictures.order
    found = read_pictures(psf_source, space if is_stack else None, "slice")
    if len(found.axes) > 1:
        raise InputError(f"{psf_source}: a point-spread function is a picture or one stack, not several")
    if found.axes and "slice" not in pictures.axes:
        sides = describe((found.axes["slice"], *found.plane))
        raise InputError(f"{psf_source}: the point-spread function is a {sides} stack, but {source} has no slices")
    psf = np.moveaxis(found.values, -3, 0).astype(float)
    if len(psf) > pictures.values.shape[-3]:
        return psf.mean(axis=0, keepdims=True), ["the picture is grey, so the colours of its blur are averaged"]
    return psf[:1] if (psf == psf[0]).all() else psf, []


def _steps(shape: Shape, sensor: Shape, source: Source) -> Shape:
    if len(shape) != len(sensor) or any(length % side for length, side in zip(shape, sensor, strict=True)):
        raise InputError(
            f"{source}: --shape must be a whole multiple of the sensor's {describe(sensor)} along each axis, "
            f"not {describe(shape)}"
        )
    return tuple(length // side for length, side in zip(shape, sensor, strict=True))


def _dark(
    floors: list[spread.Floor | None], values: Array, *, is_same_sensor: bool
) -> tuple[tuple[float, ...], tuple[str, ...]]:
    """The picture's dark level, and the note. It is that of the point-spread function, if one sensor took both."""
    if not any(floors):
        return (0.0,), ()
    levels = tuple(floor.level if floor else 0.0 for floor in floors)
    least = min(floor.level - 4 * floor.noise for floor in floors if floor)
    is_shared = is_same_sensor and np.mean(values < least * (1 - 1e-6)) < 0.01
    note = f"a dark level of {np.mean(levels):.3g} is taken from the point-spread function"
    return levels if is_shared else (0.0,), (f"{note}{' and the picture' if is_shared else ''}; {CORRECTION}",)


def _filled(values: Array, is_missing: Array, source: Source) -> Array:
    """With each missing pixel as its nearest neighbour, so that filters can run over it."""
    if not is_missing.any():
        return values
    if any(each.all() for each in is_missing):
        raise InputError(f"{source}: no pixel has a finite value")
    from scipy.ndimage import distance_transform_edt

    nearest = (distance_transform_edt(each, return_distances=False, return_indices=True) for each in is_missing)
    return np.array([each[tuple(places)] for each, places in zip(values, nearest, strict=True)])
