"""Cartesian k-space that comes as a bare array: one plane, a stack of them, or volumes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri.axis_names import GRID, separate_axes
from csimaging.instruments.mri.damage.filling import mended_lines
from csimaging.instruments.mri.sampling import STRAY_SHARE, measured_points, read_mask, stray_allowance
from csimaging.io.formats.registry import finite_floats
from csimaging.io.labelled import Labelled
from csimaging.io.limits import check_picture_size
from csimaging.io.source import Source
from csimaging.operators.kspace.fourier import centred_ifft


def read_series(kspace: Labelled, mask_source: Source | None) -> Series:
    """The pictures in centred k-space. Without a mask, its zeros are the samples not taken."""
    sizes = kspace.sizes
    check_picture_size(kspace.source, (sizes["row"], sizes["column"]))
    mask = None if mask_source is None else read_mask(mask_source, kspace)
    if "partition" in sizes:
        return _volumes(kspace, mask)
    axes = separate_axes(sizes)

    def load(index: tuple[int, ...]) -> Acquisition:
        values, kept = samples_at(kspace, mask, GRID[1:], dict(zip(axes, index, strict=True)))
        # A stack may be padded with empty slices.
        if not axes and not values.any():
            raise InputError(f"{kspace.source}: every sample is zero")
        return _plane(values, kept, mask_source)

    return Series(load, axes) if axes else Series.of(load(()))


def samples_at(
    kspace: Labelled, mask: Labelled | None, encoded: Sequence[str], at: Mapping[str, int]
) -> tuple[Array, Array | None]:
    """One picture's complex samples, (coil, *encoded), with averages taken; and the points that the mask keeps."""
    order = ("average", "coil", *encoded)
    values, kept = kspace.take(order, at), None
    if mask is not None:
        kept = mask.take(order, at)
        if (kept != kept[:, :1]).any():
            raise InputError(f"{mask.source}: the mask differs between coils; if they are slices, say so with --axes")
        values = np.where(kept, values, 0)
        kept = np.broadcast_to(kept.any(axis=(0, 1)), values.shape[2:]).copy()
    values = finite_floats(values, kspace.source)
    values = values.astype(np.result_type(values.dtype, np.complex64), copy=False)
    if len(values) == 1:
        return values[0], kept
    counts = np.maximum(values.any(axis=1).sum(axis=0), 1)
    return (values.sum(axis=0) / counts).astype(values.dtype), kept


def _plane(kspace: Array, mask: Array | None, mask_source: Source | None) -> Acquisition:
    magnitudes = np.abs(kspace).max(axis=0)
    notes, doubts = [], []
    measured = measured_points(magnitudes) if magnitudes.any() else np.ones(magnitudes.shape, bool)
    if mask is None:
        mask = measured
        if not mask.all():
            notes.append("zeros in k-space are taken as samples not measured")
        if magnitudes.any() and (strays := np.count_nonzero(magnitudes[mask] == 0)):
            notes.append(f"isolated zeros in k-space ({strays:,}) are taken as measured samples")
    elif not mask.any():
        raise InputError(f"{mask_source}: the mask keeps no sample of one picture")
    elif (empty := np.count_nonzero(mask & ~measured)) > stray_allowance(magnitudes[mask]):
        doubts.append(f"{empty:,} samples that {mask_source} keeps are zero; is it the right mask?")
    return replace(_acquisition(kspace, mask), notes=tuple(notes), warnings=tuple(doubts))


def _acquisition(kspace: Array, mask: Array) -> Acquisition:
    samples = kspace[0][mask] if len(kspace) == 1 else np.ascontiguousarray(kspace[:, mask])
    return Acquisition(FOURIER, mask.shape, samples, mask=mask)


def _volumes(kspace: Labelled, mask: Labelled | None) -> Series:
    """3-D scans as stacks of 2-D problems, by an inverse FFT along the readout."""
    outer = separate_axes(kspace.sizes)
    if "slice" in outer:
        raise InputError(f"{kspace.source}: has both partitions and slices; name the slabs' axis `set` in --axes")

    def measured(values: Array, kept: Array | None) -> Array:
        if not values.any():
            raise InputError(f"{kspace.source}: every sample is zero")
        return np.asarray(values.any(axis=0)) if kept is None else kept

    readout = _readout_axis(measured(*samples_at(kspace, mask, GRID, {})), kspace.source)

    @lru_cache(maxsize=1)
    def transformed(index: tuple[int, ...]) -> Callable[[int], Acquisition]:
        values, kept = samples_at(kspace, mask, GRID, dict(zip(outer, index, strict=True)))
        known = np.moveaxis(measured(values, kept), readout, -1)
        plane_mask = np.asarray(known.any(axis=-1))
        lines = np.moveaxis(values, 1 + readout, -1)[:, plane_mask]
        del values
        mended, repairs, doubts = mended_lines(lines, known[plane_mask], np.argwhere(plane_mask), plane_mask.shape)
        for coil in chain(lines, mended if repairs else ()):
            coil[...] = centred_ifft(coil, axes=(-1,))

        def plane(position: int) -> Acquisition:
            y, raw = (np.ascontiguousarray(each[0 if len(each) == 1 else ..., :, position]) for each in (mended, lines))
            found = Acquisition(FOURIER, plane_mask.shape, y, mask=plane_mask, warnings=doubts, repairs=repairs)
            return replace(found, uncorrected=raw) if repairs else found

        return plane

    def load(index: tuple[int, ...]) -> Acquisition:
        return transformed(index[:-1])(index[-1])

    note = f"a 3-D scan: after an inverse FFT along its fully sampled {GRID[readout]} axis, each plane is a slice"
    axes = outer | {"slice": kspace.sizes[GRID[readout]]}
    return Series(load, axes, notes=(note,), readout_axis=readout, is_volume=True)


def _readout_axis(measured: Array, source: Source) -> int:
    """The axis along which every line is whole, or lacks only the same end, as an asymmetric echo does."""
    shares = {}
    for axis in range(3):
        lines = np.moveaxis(measured, axis, -1)[measured.any(axis=axis)]
        first, last = np.flatnonzero(lines.any(axis=0))[[0, -1]]
        if lines[:, first : last + 1].mean() > 1 - STRAY_SHARE:
            shares[axis] = (last + 1 - first) / lines.shape[1]
    if max(shares.values(), default=0) <= 0.5:
        raise InputError(f"{source}: a 3-D scan needs one fully sampled axis, and this has none")
    return max(shares, key=shares.__getitem__)
