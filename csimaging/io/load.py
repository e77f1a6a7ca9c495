"""From the files that a user names to a Series."""

import numpy as np

from csimaging._typing import Shape
from csimaging.errors import InputError
from csimaging.io import axis_inference, kspace, scan
from csimaging.io.acquisition import FOURIER, SINGLE_PIXEL, SPIKES_SINUSOIDS, Acquisition
from csimaging.io.formats import finite_floats, identify, read_array
from csimaging.io.images import PHANTOM_SHAPE, check_plane, is_phantom, read_image, read_mask
from csimaging.io.labelled import Labelled
from csimaging.io.limits import describe
from csimaging.io.series import Series
from csimaging.io.source import Source
from csimaging.operators.fourier import centred_fft


def read_acquisition(source, **k):
    return read_series(source, **k).load(())


def read_series(
    source: Source,
    *,
    sensing: str | None = None,
    mask: Source | None = None,
    patterns: Source | None = None,
    shape: Shape | None = None,
    column_major: bool | None = None,
    pictures_are_scans: bool = False,
) -> Series:
    """What was measured, and how. With ``pictures_are_scans``, a picture stands for its own full k-space."""
    if column_major is not None and patterns is None:
        raise InputError("--order applies only to --patterns")
    is_picture = is_phantom(source) or identify(source).is_picture
    if not is_picture and scan.is_scan(source):
        if mask or patterns:
            raise InputError(f"{source}: holds its own sampling; leave out --mask and --patterns")
        acquisition = scan.read(source)
    elif patterns is not None:
        from csimaging.io import readings

        if mask is not None:
            raise InputError("--mask and --patterns describe different instruments; give one")
        acquisition = readings.from_array(read_array(source), source, patterns, shape=shape, column_major=column_major)
    elif sensing == SINGLE_PIXEL:
        raise InputError(f"{source}: single-pixel readings need --patterns")
    elif sensing == SPIKES_SINUSOIDS:
        acquisition = _pixels(source, mask, shape)
    elif not is_picture:
        acquisition = _kspace(source, mask, is_declared=sensing == FOURIER or mask is not None)
    elif pictures_are_scans and mask is None:
        acquisition = _scan_of_picture(source, shape)
    else:
        raise InputError(f"{source}: is a picture, not measurements; add --keep RATIO, or use `csimaging simulate`")
    if sensing not in (None, acquisition.sensing):
        raise InputError(f"{source}: these are {acquisition.sensing} data, but --sensing says {sensing}")
    if shape not in (None, acquisition.shape):
        raise InputError(f"{source}: its picture is {describe(acquisition.shape)}, which is not what --shape says")
    return Series.of(acquisition)


def _kspace(source: Source, mask: Source | None, *, is_declared: bool) -> Acquisition:
    array = read_array(source)
    if not is_declared and not np.iscomplexobj(array):
        if array.dtype.kind == "f":
            finite_floats(array, source)
        if array.squeeze().ndim == 1:
            raise InputError(f"{source}: a list of {array.size} readings needs --patterns")
        raise InputError(
            f"{source}: holds real values, as an image does; use `csimaging simulate`, "
            "or add --sensing fourier if it is k-space"
        )
    names = axis_inference.of_grid(array, source, None)
    return kspace.read_series(Labelled(array, names, source), mask).load(())


def _scan_of_picture(source: Source, shape: Shape | None) -> Acquisition:
    image = read_image(source, phantom_shape=shape or PHANTOM_SHAPE)
    note = "the picture's own Fourier transform stands for a full scan"
    everywhere = np.ones(image.shape, bool)
    return Acquisition(FOURIER, image.shape, centred_fft(image).ravel(), mask=everywhere, truth=image, notes=(note,))


def _pixels(source: Source, mask_source: Source | None, shape: Shape | None) -> Acquisition:
    """A picture of which some or all pixels were kept. The others may hold anything, NaN included."""
    if mask_source is None or is_phantom(source):
        image = read_image(source, phantom_shape=shape or PHANTOM_SHAPE)
    else:
        image = read_array(source).squeeze()
        check_plane(image, source, "an image")
    mask = np.ones(image.shape, bool) if mask_source is None else read_mask(mask_source, image.shape)
    return Acquisition(SPIKES_SINUSOIDS, image.shape, finite_floats(image[mask], source), mask=mask)
