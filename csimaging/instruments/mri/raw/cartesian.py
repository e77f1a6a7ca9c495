"""Cartesian readouts, put on their grid one picture at a time."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri.damage.filling import mended_lines
from csimaging.instruments.mri.raw.layout import Layout, forward_samples, reference_layout, settle_layout
from csimaging.instruments.mri.raw.noise import noise_covariance
from csimaging.instruments.mri.raw.pictures import Pictures, nearest_reference, of_same_picture
from csimaging.instruments.mri.raw.placement import place_planes, place_volumes
from csimaging.instruments.mri.raw.timing import readout_timing
from csimaging.io.scanners.readouts import RawScan, centred_fft, middle

# Cropping filters along the readout, which spoils the samples beside a gap. Where an echo is cut short by
# more than this share those are strong, so the oversampled grid is kept and the picture is cropped instead.
_HARMLESS_GAP = 1 / 16


@dataclass(frozen=True, eq=False)
class _Lines:
    """The distinct lines of a picture or volume, averaged, in row-major order of (row, partition)."""

    rows: Array
    partitions: Array
    values: Array  # (coil, line, column)
    measured: Array  # (line, column)
    noise_share: float  # The mean noise power that averaging leaves.
    repairs: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def cartesian_series(scan: RawScan, pictures: Pictures, uncorrected: RawScan | None = None) -> Series:
    """The series of a 2-D scan, or of a 3-D one cut into planes across the readout.

    If the scan's samples have been corrected, ``uncorrected`` gives them as they were.
    """
    images = np.concatenate(pictures.readouts)
    references = scan.table[scan.table["is_calibration"] & (scan.table["coils"] == images["coils"][0])]
    extra = references[~references["is_image"]]
    is_separate = scan.protocol.has_separate_calibration or _repeats_lines(extra, pictures.central())
    if is_separate:
        extra = extra[:0]

    def with_integrated(readouts: Array) -> Array:
        return np.concatenate([readouts, of_same_picture(extra, readouts)])

    layout = settle_layout(scan, np.concatenate([images, extra]), with_integrated(pictures.central()))
    covariance = noise_covariance(scan, images, layout.shown[0] / layout.axes[0].length)
    is_volume = layout.axes[2].length > 1

    @lru_cache(maxsize=2)
    def lines_at(scan: RawScan, index: tuple[int, ...], is_raw: bool) -> tuple[_Lines, _Lines | None]:
        readouts = with_integrated(pictures.at(index))
        lines = _gather(scan, layout, readouts)
        if not lines.values.any():
            raise InputError(f"{scan.source}: every sample of a picture is zero")
        width = lines.values.shape[2]
        if is_volume or (~lines.measured).mean(axis=1).max() <= _HARMLESS_GAP:
            width = layout.shown[0]
        if not is_raw and (is_volume or width < lines.values.shape[2]):
            lines = _mended(lines, layout)
        lines = _narrow(lines, width, to_positions=is_volume)
        reference = nearest_reference(references, readouts)
        if not len(reference) or (not is_separate and readouts["is_calibration"].any()):
            return lines, None
        own_layout = reference_layout(scan, layout, reference) if is_separate else layout
        return lines, _narrow(_gather(scan, own_layout, reference), width, to_positions=is_volume)

    def load(index: tuple[int, ...]) -> Acquisition:
        picture = picture_at(scan, index, False)
        if uncorrected is None and not picture.repairs:
            return picture
        return replace(picture, uncorrected=picture_at(uncorrected or scan, index, True).measurements)

    def picture_at(scan: RawScan, index: tuple[int, ...], is_raw: bool) -> Acquisition:
        # Only a volume is read again and again, so only it is kept.
        lines, reference = (
            lines_at(scan, index[:-1], is_raw) if is_volume else lines_at.__wrapped__(scan, index, is_raw)
        )
        position = index[-1] if is_volume else None
        kspace, mask = _plane(lines, layout, position)
        shown: Shape = layout.shown[1:] if is_volume else layout.shown[1::-1]
        return Acquisition(
            FOURIER,
            mask.shape,
            kspace[:, mask] if len(kspace) > 1 else kspace[0, mask],
            mask=mask,
            calibration=None if reference is None else _plane(reference, layout, position)[0],
            noise_covariance=None if covariance is None else covariance * lines.noise_share,
            crop=None if shown == mask.shape else shown,
            repairs=lines.repairs,
            warnings=lines.warnings,
            setup=readout_timing(pictures.at(index[:-1] if is_volume else index), has_trajectory=False),
        )

    axes, notes = pictures.axes, layout.notes
    if is_volume:
        axes = {"slab" if name == "slice" else name: length for name, length in axes.items()}
        axes["slice"] = layout.shown[0]
        notes += ("3-D scan: each slice is the (line, partition) plane at one position along the readout",)
    size = _voxel_size(scan, layout, pictures.spacing)
    if size is None:
        return Series(load, axes, None, notes, is_volume=is_volume)
    if is_volume:
        return Series(load, axes, size, notes, is_volume=True, placements=place_volumes(pictures, size, layout.shown))
    placements = place_planes(pictures, size, layout.shown[1::-1])
    return Series(load, axes, (pictures.spacing or size[0], *size[1:]), notes, placements=placements)


def _repeats_lines(calibration: Array, readouts: Array) -> bool:
    """Whether calibration readouts are a scan of their own: integrated ones only fill the gaps between lines."""
    own = set(of_same_picture(calibration, readouts)[["line", "partition"]].tolist())
    imaged = set(readouts[["line", "partition"]].tolist())
    return bool(own & imaged) or not np.isin(calibration["samples"], readouts["samples"]).all()


def _gather(scan: RawScan, layout: Layout, readouts: Array) -> _Lines:
    along, across, through = layout.axes
    rows, partitions = across.place(readouts["line"]), through.place(readouts["partition"])
    inside = (rows >= 0) & (rows < across.length) & (partitions >= 0) & (partitions < through.length)
    points, owners = np.unique((rows * through.length + partitions)[inside], return_inverse=True)
    sums = np.zeros((readouts["coils"][0], len(points), along.length), np.complex64)
    counts, measured = np.zeros(sums.shape[1:], np.float32), np.zeros(sums.shape[1:], bool)
    readouts = readouts[inside]
    starts = along.place(layout.starts(readouts))
    for owner, start, samples in zip(owners, starts, forward_samples(scan, readouts), strict=True):
        first, stop = max(start, 0), min(start + samples.shape[1], along.length)
        if first < stop:
            sums[:, owner, first:stop] += samples[:, first - start : stop - start]
            measured[owner, first:stop] = True
            # A lost readout must not dim the mean of its line's other averages.
            counts[owner, first:stop] += samples.any()
    counts = np.maximum(counts, 1)
    sums /= counts
    noise_share = float((1 / counts[measured]).mean()) if measured.any() else 1.0
    return _Lines(points // through.length, points % through.length, sums, measured, noise_share)


def _mended(lines: _Lines, layout: Layout) -> _Lines:
    lengths = tuple(axis.length for axis in layout.axes[1:])
    places = np.column_stack([lines.rows, lines.partitions])[:, : 1 + (lengths[1] > 1)]
    values, repairs, warnings = mended_lines(lines.values, lines.measured, places, lengths[: places.shape[1]])
    return replace(lines, values=values, repairs=repairs, warnings=warnings)


def _narrow(lines: _Lines, width: int, *, to_positions: bool) -> _Lines:
    """The lines with the readout's field of view cut to ``width`` pixels, in k-space or as positions."""
    length = lines.values.shape[2]
    if width == length and not to_positions:
        return lines
    values = np.empty((*lines.values.shape[:2], width), np.complex64)
    for coil, wide in enumerate(lines.values):
        positions = centred_fft(wide, inverse=True)[:, middle(length, width)]
        values[coil] = positions if to_positions else centred_fft(positions)
    if to_positions:
        return replace(lines, values=values, noise_share=lines.noise_share * float(lines.measured.mean()))
    nearest = np.rint((np.arange(width) - width // 2) * length / width).astype(int) + length // 2
    measured = lines.measured[:, nearest.clip(0, length - 1)]
    return replace(lines, values=values * measured, measured=measured)


def _plane(lines: _Lines, layout: Layout, position: int | None) -> tuple[Array, Array]:
    """The zero-filled (coil, row, column) k-space of a 2-D scan, or at one position in a volume, and its mask."""
    coils, _, width = lines.values.shape
    mask = np.zeros((layout.axes[1].length, width if position is None else layout.axes[2].length), bool)
    kspace = np.zeros((coils, *mask.shape), np.complex64)
    if position is None:
        kspace[:, lines.rows], mask[lines.rows] = lines.values, lines.measured
    else:
        kspace[:, lines.rows, lines.partitions] = lines.values[:, :, position]
        mask[lines.rows, lines.partitions] = True
    return kspace, mask


def _voxel_size(scan: RawScan, layout: Layout, spacing: float | None) -> tuple[float, float, float] | None:
    extents = scan.protocol.encoded.field_of_view
    along, across, through = (extent / axis.length for extent, axis in zip(extents, layout.axes, strict=True))
    size = (
        (along, across, through)
        if layout.axes[2].length > 1
        else (scan.protocol.thickness or spacing or 0, across, along)
    )
    return size if layout.trusts_header and min(size) > 0 else None
