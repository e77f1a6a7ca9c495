"""Cartesian k-space that comes as a bare array."""

import warnings

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.acquisition import FOURIER, Acquisition
from csimaging.io.formats import finite_floats
from csimaging.io.images import check_plane, read_mask
from csimaging.io.source import Source

# Nobody undersamples by leaving out less than this share.
_STRAY_SHARE = 0.02


def from_array(kspace: Array, source: Source, mask_source: Source | None) -> Acquisition:
    """The acquisition in a centred grid of k-space. Without a mask, its zeros are the samples not taken."""
    kspace = kspace.squeeze()
    check_plane(kspace, source, "single-coil k-space")
    mask = None if mask_source is None else read_mask(mask_source, kspace.shape)
    kspace = finite_floats(kspace if mask is None else np.where(mask, kspace, 0), source)
    if not kspace.any():
        raise InputError(f"{source}: every sample is zero")
    notes = []
    measured = measured_points(kspace)
    if mask is None:
        mask = measured
        if not mask.all():
            notes.append("zeros in k-space are taken as samples not measured")
        if strays := np.count_nonzero(kspace[mask] == 0):
            notes.append(f"{strays:,} stray zeros are taken as measured")
    elif (empty := np.count_nonzero(mask & ~measured)) > _stray_allowance(kspace[mask]):
        warnings.warn(
            f"{source}: {empty:,} samples that {mask_source} keeps are zero; is it the right mask?", stacklevel=2
        )
    if _peaks_in_the_corners(kspace):
        warnings.warn(f"{source}: k-space peaks in its corners; it should be centred, as by fftshift", stacklevel=2)
    samples = kspace[mask].astype(np.result_type(kspace.dtype, np.complex64), copy=False)
    return Acquisition(FOURIER, kspace.shape, samples, mask=mask, notes=tuple(notes))


def measured_points(kspace: Array) -> Array:
    """Where k-space was measured: the non-zeros, and those zeros that chance explains."""
    nonzero = kspace != 0
    on_measured_lines = nonzero.any(axis=1, keepdims=True) & nonzero.any(axis=0, keepdims=True)
    samples = kspace[on_measured_lines]
    return on_measured_lines if np.count_nonzero(samples == 0) <= _stray_allowance(samples) else nonzero


def _stray_allowance(samples: Array) -> float:
    """How many exact zeros these samples may hold by chance."""
    magnitudes = np.abs(samples[samples != 0])
    # Noise rounded to whole counts lands on 0 no more often than on its four neighbours together.
    faintest = int(np.count_nonzero(magnitudes == magnitudes.min()))
    is_rounded_noise = faintest < magnitudes.size / 2
    return max(_STRAY_SHARE * samples.size, faintest if is_rounded_noise else 0)


def _peaks_in_the_corners(kspace: Array) -> bool:
    middle = tuple(slice(3 * length // 8, 5 * length // 8 + 1) for length in kspace.shape)
    return bool(np.abs(np.fft.fftshift(kspace)[middle]).max() > 10 * np.abs(kspace[middle]).max())
