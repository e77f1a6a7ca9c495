"""K-space that was saved without the zeros of the lines or samples that were not measured."""

from dataclasses import replace

import numpy as np

from csimaging._typing import Shape
from csimaging.data.acquisition import Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri.checks.centres import AXES
from csimaging.io.limits import describe
from csimaging.io.source import Source

# A phase ramp may move the echo this share of the axis from the centre of k-space.
_ECHO_SHIFT = 1 / 16


def on_larger_grid(series: Series, shape: Shape, source: Source) -> Series:
    """The series with its k-space at either end of this grid, or in its middle: wherever that centres the echo."""
    middle = series.middle_picture
    assert middle.mask is not None
    energy = np.zeros(middle.shape)
    energy[middle.mask] = np.abs(np.atleast_2d(middle.measurements)).max(axis=0)
    echo, margins, said = np.unravel_index(energy.argmax(), energy.shape), [], []
    for name, peak, length, whole in zip(AXES, echo, middle.shape, shape, strict=True):
        starts = np.array([0, whole // 2 - length // 2, whole - length])
        misses = np.abs(starts + peak - whole // 2)
        start = int(starts[misses.argmin()])
        if length < whole and misses.min() > max(2, _ECHO_SHIFT * whole):
            raise InputError(
                f"{source}: its {length} {name} peak at {peak}, which fits neither end nor the middle of --shape "
                f"{describe(shape)}; save k-space with zeros where it was not measured"
            )
        margins.append((start, whole - length - start))
        said += [f"{name} {start} to {start + length - 1}"] * (length < whole)

    def padded(picture: Acquisition, _: object) -> Acquisition:
        return replace(picture, shape=shape, mask=np.pad(np.asarray(picture.mask), margins))

    note = f"the array is taken as {' and '.join(said)} of {describe(shape)} k-space, whose rest was not measured"
    return replace(series.changed(padded), notes=(*series.notes, note))
