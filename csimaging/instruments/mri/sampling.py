"""Which points of a grid of k-space were measured: from its zeros, or from a mask laid against its axes."""

from itertools import combinations

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.errors import InputError
from csimaging.instruments.mri.axis_names import GRID
from csimaging.io.formats.registry import finite_floats, read_array
from csimaging.io.labelled import Labelled, long_axes
from csimaging.io.limits import describe
from csimaging.io.source import Source
from csimaging.operators.kspace.encoding import EncodingMap
from csimaging.operators.kspace.fourier import FourierMap

# Nobody undersamples by leaving out less than this share.
STRAY_SHARE = 0.02


def sampling_operator(acquisition: Acquisition) -> EncodingMap:
    """The map from a picture to one coil's samples."""
    if acquisition.trajectory is not None:
        from csimaging.operators.kspace.non_cartesian import NonCartesianMap

        return NonCartesianMap(acquisition.trajectory, acquisition.shape)
    if acquisition.mask is None:
        raise InputError("k-space needs its mask or its trajectory")
    return FourierMap(acquisition.mask)


def measured_points(kspace: Array) -> Array:
    """Where a plane of k-space was measured: the non-zeros, and those zeros that chance explains."""
    nonzero = kspace != 0
    on_measured_lines = nonzero.any(axis=1, keepdims=True) & nonzero.any(axis=0, keepdims=True)
    samples = np.abs(kspace[on_measured_lines])
    return on_measured_lines if np.count_nonzero(samples == 0) <= stray_allowance(samples) else nonzero


def stray_allowance(magnitudes: Array) -> float:
    """How many exact zeros these samples may hold by chance."""
    nonzero = magnitudes[magnitudes != 0]
    # Noise rounded to whole counts lands on 0 no more often than on its four neighbours together.
    faintest = int(np.count_nonzero(nonzero == nonzero.min())) if nonzero.size else 0
    is_rounded_noise = faintest < nonzero.size / 2
    return max(STRAY_SHARE * magnitudes.size, faintest if is_rounded_noise else 0)


def read_mask(source: Source, kspace: Labelled) -> Labelled:
    """The mask, with its axes named as those of k-space. It is repeated along the axes that it lacks."""
    values = read_array(source)
    levels = np.unique(finite_floats(values[values != 0], source))
    if levels.size == 0:
        raise InputError(f"{source}: the mask keeps no sample")
    if levels.size > 1:
        raise InputError(f"{source}: a mask holds 0 and one other value, but this has {levels.size:,} others")
    fits = [Labelled(values != 0, names, source) for names in _placements(values.shape, kspace)]
    if len(fits) > 1:
        fits = [mask for mask in fits if _is_zero_outside(mask, kspace)] or fits
    if len(fits) == 1:
        return fits[0]
    grid = tuple(length for name, length in kspace.sizes.items() if name in GRID)
    hint = "; is it transposed?" if values.squeeze().shape == grid[::-1] else ""
    if fits:
        hint = ", so it fits several axes; give it length 1 along the others"
    shape = tuple(kspace.sizes.values())
    raise InputError(f"{source}: the mask is {describe(values.shape)} but the data are {describe(shape)}{hint}")


def _placements(shape: tuple[int, ...], kspace: Labelled) -> list[dict[str, int]]:
    """The most natural ways of matching the mask's axes to those of k-space."""
    sizes, axes = kspace.sizes, long_axes(shape)

    def fits(names: dict[str, int]) -> bool:
        return len(names) == len(axes) and all(shape[axis] == sizes[name] for name, axis in names.items())

    # Axes of length 1 show where the others belong: among all the axes, or among the encoded ones.
    grid = [name for name in sizes if name in GRID]
    for layout, count in ((kspace.names, len(kspace.array.shape)), ({n: grid.index(n) for n in grid}, len(grid))):
        if len(shape) == count and fits(names := {name: axis for name, axis in layout.items() if axis in axes}):
            return [names]
    fitting = [
        names for chosen in combinations(sizes, len(axes)) if fits(names := dict(zip(chosen, axes, strict=True)))
    ]
    merits = [(len(names.keys() & grid), "coil" not in names) for names in fitting]
    return [names for names, merit in zip(fitting, merits, strict=True) if merit == max(merits) and merit[0]]


def _is_zero_outside(mask: Labelled, kspace: Labelled) -> bool:
    return not np.any(~mask.take(GRID, {}) & (np.nan_to_num(kspace.take(GRID, {})) != 0))
