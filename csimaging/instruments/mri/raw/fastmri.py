"""The pictures of a fastMRI file."""

from dataclasses import replace

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri.damage.filling import mended_lines
from csimaging.instruments.mri.sampling import measured_points
from csimaging.io.scanners import fastmri
from csimaging.io.scanners.readouts import Protocol, centred_fft, middle
from csimaging.io.source import Source


def read_series(source: Source) -> Series:
    """The slices of a file, each the way up and the size of the dataset's own reconstructions."""
    scan = fastmri.read(source)
    slices, plane = scan.shape[0], scan.shape[-2:]
    stated = scan.target_shape or (scan.protocol.shown.matrix[:2] if scan.protocol else plane)
    shown = tuple(min(length, wanted or length) for length, wanted in zip(plane, stated, strict=True))

    def load(index: tuple[int, ...]) -> Acquisition:
        return _acquisition(scan.kspace(index[0] if index else 0), shown, source)

    notes = scan.protocol.notes if scan.protocol else ()
    return Series(load, {"slice": slices} if slices > 1 else {}, _voxel_size(scan.protocol, plane), notes)


def _acquisition(kspace: Array, shown: Shape, source: Source) -> Acquisition:
    if not kspace.any():
        raise InputError(f"{source}: every sample of a slice is zero")
    # A test file's mask also marks lines in the zero padding, so the zeros decide.
    mask = measured_points(np.abs(kspace).max(axis=0))
    is_narrowed = shown[0] < len(mask) and (mask == mask[0]).all()
    kept = mask[: shown[0]] if is_narrowed else mask
    found = Acquisition(FOURIER, kept.shape, np.empty(0), mask=kept, crop=None if shown == kept.shape else shown)
    if not is_narrowed:
        return replace(found, measurements=kspace[:, mask] if len(kspace) > 1 else kspace[0, mask])

    def narrowed(lines: Array) -> Array:
        positions = centred_fft(lines, inverse=True)[..., middle(len(mask), shown[0])]
        samples = centred_fft(positions).swapaxes(1, 2).reshape(len(lines), -1)
        return samples if len(samples) > 1 else samples[0]

    lines, places = np.ascontiguousarray(kspace[:, :, mask[0]].swapaxes(1, 2)), np.argwhere(mask[0])
    mended, repairs, doubts = mended_lines(lines, np.ones(lines.shape[1:], bool), places, mask.shape[1:])
    uncorrected = narrowed(lines) if repairs else None
    return replace(found, measurements=narrowed(mended), uncorrected=uncorrected, repairs=repairs, warnings=doubts)


def _voxel_size(protocol: Protocol | None, shape: Shape) -> tuple[float, float, float] | None:
    if protocol is None or min(*protocol.encoded.field_of_view[:2], protocol.thickness) <= 0:
        return None
    height, width, _ = protocol.encoded.field_of_view
    return protocol.thickness, height / shape[0], width / shape[1]
