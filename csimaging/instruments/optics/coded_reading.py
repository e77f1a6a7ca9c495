"""From the files of snapshots and their codes to a series."""

from dataclasses import dataclass, field

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.optics import saturation
from csimaging.instruments.optics.hints import CodeHints
from csimaging.instruments.optics.pictures import PLANE, axis_names, read_values
from csimaging.io.formats.registry import finite_floats, identify
from csimaging.io.limits import check_array_size, check_picture_size, describe
from csimaging.io.source import Source

CODED = "coded"
# A snapshot shows the pattern of its codes with a slope of 1. It is doubted if that is surely below this.
_LEAST_SLOPE, _SURELY = 0.4, 4


@dataclass(frozen=True, eq=False)
class Setup:
    """The codes. The measurements are (run, snapshot, row, column), flat, and each run has its own frames."""

    # (snapshot, frame, row, column): the views of one run of frames.
    codes: Array = field(repr=False)
    # What the frames are: "frame" or "band".
    axis: str = "frame"
    # Like the measurements, or None if there is no such pixel.
    is_missing: Array | None = field(default=None, repr=False)
    is_saturated: Array | None = field(default=None, repr=False)


def read_series(source: Source, codes_source: Source, hints: CodeHints) -> Series:
    """One film of all the snapshots, or a spectral cube for each."""
    (seen, is_colour), stored = read_values(source), finite_floats(read_values(codes_source)[0], codes_source)
    if is_colour:
        raise InputError(f"{source}: is in colour, but a coded snapshot is grey; give each colour by itself")
    if seen.ndim not in (2, 3):
        raise InputError(f"{source}: the array is {describe(seen.shape)}, but snapshots are ([snapshot,] row, column)")
    if not stored.any():
        raise InputError(f"{codes_source}: the codes are all zero")
    if identify(codes_source).is_picture and np.unique(stored[stored != 0]).size == 1:
        stored = np.sign(stored)  # A picture's 1 is read as a share of its type's range.
    snapshots, codes, order = _fitted(seen, stored, hints, source, codes_source)
    axis = "band" if "band" in order else "frame"
    check_picture_size(source, codes.shape[-2:])
    runs = snapshots.reshape(-1, len(codes), *codes.shape[-2:])
    # The bands of one snapshot do not lead on to those of the next.
    parts = runs[:, None] if axis == "band" else runs[None]
    shape = (parts.shape[1] * codes.shape[1], *codes.shape[-2:])
    check_array_size(source, shape, 64)

    def load(index: tuple[int, ...]) -> Acquisition:
        values = parts[index[0] if index else 0]
        if (is_missing := ~np.isfinite(values)).all():
            raise InputError(f"{source}: no pixel has a finite value")
        values = np.where(is_missing, 0, values)
        is_saturated = (values == values.max()) & saturation.is_piled_up(values) & ~is_missing
        repairs, doubts = saturation.remarks(is_saturated)
        if not _shows_codes(values[0], codes, ~(is_missing | is_saturated)[0]):
            doubts += ("the snapshot does not show the pattern of its codes; are they others, shifted or transposed?",)
        masks = (each.ravel() if each.any() else None for each in (is_missing, is_saturated))
        return Acquisition(
            CODED,
            shape,
            values.ravel(),
            notes=("pixels that are NaN or infinite are left out",) * bool(is_missing.any()),
            warnings=doubts,
            repairs=repairs,
            setup=Setup(codes, axis, *masks),
        )

    note = f"the axes of the codes are taken as {','.join(order)}; --axes names others, such as band"
    return Series(load, {"frame": len(parts)} if len(parts) > 1 else {}, notes=(note,) * (hints.axes is None))


def _fitted(
    seen: Array, stored: Array, hints: CodeHints, source: Source, codes_source: Source
) -> tuple[Array, Array, tuple[str, ...]]:
    """(snapshot, row, column), (snapshot, frame, row, column) and the order of the stored codes: the first that fit."""
    if stored.ndim not in (3, 4):
        raise InputError(
            f"{codes_source}: the codes are {describe(stored.shape)}, but must be ([snapshot,] frame, row, column)"
        )
    layouts = [seen[None]] if seen.ndim == 2 else [seen, np.moveaxis(seen, -1, 0)]
    for order in _orders(stored.ndim, hints, codes_source):
        codes = stored.transpose([order.index(name) for name in ("snapshot", "frame", "band", *PLANE) if name in order])
        for snapshots in layouts[:: -1 if identify(source).column_major else 1]:
            if snapshots.shape[1:] == codes.shape[-2:] and (codes.ndim == 3 or len(snapshots) == len(codes)):
                return snapshots, np.ascontiguousarray(codes.reshape(-1, *codes.shape[-3:])), order
    raise InputError(
        f"{codes_source}: the codes are {describe(stored.shape)}, which does not fit the {describe(seen.shape)} of "
        f"{source}; they are ([snapshot,] frame, row, column), with its rows, its columns and any snapshots"
    )


def _orders(count: int, hints: CodeHints, source: Source) -> list[tuple[str, ...]]:
    leading = ("snapshot", "frame")[4 - count :]
    if hints.axes is None:
        return [(*leading, *PLANE), (*PLANE, *leading[::-1])][:: -1 if identify(source).column_major else 1]
    order = axis_names(hints.axes)
    if sorted("frame" if name == "band" else name for name in order) != sorted((*leading, *PLANE)):
        wanted = ", ".join((*leading[:-1], "frame or band", *PLANE))
        raise InputError(f"{source}: --axes names the {count} axes of the codes, in their order: {wanted}")
    return [order]


def _shows_codes(snapshots: Array, codes: Array, is_used: Array) -> bool:
    """Whether pixels are brighter than their neighbours where their codes pass more light, as far as that can tell."""
    from scipy import ndimage

    light = codes.sum(axis=1) * is_used
    if codes.min() < 0:
        return True
    near_light, near_seen = (ndimage.uniform_filter(1.0 * each, (1, 7, 7)) for each in (light, snapshots * is_used))
    # The snapshot of a still, smooth scene, less that under codes that pass the same light everywhere.
    share = np.maximum(ndimage.uniform_filter(1.0 * is_used, (1, 7, 7)), 1e-3)
    scene = near_seen / np.maximum(near_light, 1e-3 * light.mean() + 1e-300)
    expected, found = (scene * (light - near_light / share))[is_used], (snapshots - near_seen / share)[is_used]
    if (energy := np.sum(expected**2)) <= 1e-3 * np.sum(snapshots[is_used] ** 2):
        return True
    slope = np.sum(expected * found) / energy
    error = np.linalg.norm(expected * (found - slope * expected)) / energy
    return bool(slope + _SURELY * error > _LEAST_SLOPE)
