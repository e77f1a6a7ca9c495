"""What each axis of a bare array of k-space is, judged from its values."""

from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.instruments.mri.axis_names import GRID
from csimaging.instruments.mri.coils.calibration import centre
from csimaging.io.labelled import Labelled, blocks, long_axes
from csimaging.io.limits import describe
from csimaging.io.source import IncompleteError, Source
from csimaging.operators.kspace.fourier import centred_ifft

_MOST_COILS = 128
_SHORTEST_ENCODED = 8
_PATCH = 4
_CENTRE = 64


def of_grid(array: Any, source: Source, coil_axis: int | None, *, is_declared: bool) -> dict[str, int]:
    """The axes of Cartesian k-space: those that peak in their middle are encoded, and the rest are coils or slices."""
    shape = array.shape
    axes = [axis for axis in long_axes(shape) if axis != coil_axis]
    if len(axes) < 2:
        raise InputError(
            f"{source}: the array is {describe(shape)}, but k-space needs rows and columns, or --trajectory"
        )
    profiles = _energy_profiles(array, source, axes)
    encoded = [axis for axis in axes if _is_peaked(profiles[axis])]
    if not is_declared and len(encoded) == 1 and _has_spokes(profiles):
        name = _order_of_spokes(Labelled(array, of_spokes(array, source, coil_axis), source))
        raise IncompleteError(
            f"{source}: every readout passes through the centre of k-space, as spokes do; "
            f"add --trajectory {name} or a trajectory's file, or --sensing fourier if it is a grid",
            f"--trajectory {name}",
        )
    if len(axes) == 2:
        encoded = axes
    elif len(encoded) not in (2, 3):
        by_length = sorted(axes, key=shape.__getitem__)
        encoded = sorted(by_length[-2:])
        if shape[by_length[-2]] < 2 * shape[by_length[-3]]:
            raise unclear(array, source)
    names = dict(zip(GRID[-len(encoded) :], encoded, strict=True))
    rest = [axis for axis in axes if axis not in encoded]
    if coil_axis is None and 0 < len(rest) <= 2:
        coil_axis = _coil_axis(array, source, names, rest)
    return with_coils_and_slices(names, array, source, coil_axis)


def of_spokes(array: Any, source: Source, coil_axis: int | None) -> dict[str, int]:
    """The axes of radial k-space: the samples peak in their middle, and all spokes measure that peak alike."""
    axes = [axis for axis in long_axes(array.shape) if axis != coil_axis]
    profiles = _energy_profiles(array, source, axes) if 2 <= len(axes) <= 3 else {}
    peaked = [axis for axis, profile in profiles.items() if _is_peaked(profile)]
    if len(peaked) != 1:
        raise IncompleteError(
            f"{source}: cannot tell the samples from the spokes in this {describe(array.shape)} array; "
            "name its axes, as in --axes coil,spoke,sample",
            "--axes AXES",
        )
    sample, others = peaked[0], [axis for axis in axes if axis not in peaked]
    data = Labelled(array, {str(axis): axis for axis in axes}, source)
    centres = _finite(data.take([str(axis) for axis in others], {str(sample): int(profiles[sample].argmax())}))
    spoke = others[int(np.argmin([centres.std(axis=position).mean() for position in range(len(others))]))]
    if coil_axis is None:
        coil_axis = next((axis for axis in others if axis != spoke), None)
    return with_coils_and_slices({"spoke": spoke, "sample": sample}, array, source, coil_axis)


def has_centre(array: Any, source: Source) -> bool:
    """Whether the energy has the sharp peak of k-space along some axis, which images and coil maps lack."""
    axes = long_axes(array.shape)
    return bool(axes) and any(map(_is_peaked, _energy_profiles(array, source, axes).values()))


def _has_spokes(profiles: dict[int, Array]) -> bool:
    """Whether the longest axis without a peak is as even as the energy of spokes."""
    energy = max((profile for profile in profiles.values() if not _is_peaked(profile)), key=len)
    return len(energy) >= _SHORTEST_ENCODED and bool(energy.max() < 4 * np.quantile(energy, 0.1))


def _order_of_spokes(data: Labelled) -> str:
    """The likelier trajectory. A spoke resembles the next if they turn evenly, and the fifth by golden angles."""
    spokes = np.abs(_finite(data.take(("spoke", "sample"), {})))
    to_next, to_fifth = (np.abs(spokes[lag:] - spokes[:-lag]).mean() for lag in (1, 5))
    return "radial" if to_next < 0.9 * to_fifth or len(spokes) <= 5 else "golden-angle"


def with_coils_and_slices(names: dict[str, int], array: Any, source: Source, coil_axis: int | None) -> dict[str, int]:
    """The names completed: beside the encoded axes and the coils, there may be one of slices."""
    if coil_axis is not None and array.shape[coil_axis] > 1:
        names = names | {"coil": coil_axis}
    rest = [axis for axis in long_axes(array.shape) if axis not in names.values()]
    if len(rest) > 1:
        raise unclear(array, source)
    return names | {"frame" if "partition" in names else "slice": axis for axis in rest}


def unclear(array: Any, source: Source) -> InputError:
    """The refusal to guess."""
    return IncompleteError(
        f"{source}: cannot tell what the axes of this {describe(array.shape)} array are; "
        "give --coil-axis N, or name them all, as in --axes slice,coil,row,column",
        "--axes AXES",
    )


def _energy_profiles(array: Any, source: Source, axes: list[int]) -> dict[int, Array]:
    profiles = {axis: np.zeros(array.shape[axis]) for axis in axes}
    for place, block in blocks(array, source):
        energy = _finite(np.abs(block)).astype(np.float64) ** 2
        for axis, profile in profiles.items():
            profile[place[axis]] += energy.sum(axis=tuple(other for other in range(energy.ndim) if other != axis))
    return profiles


def _is_peaked(energy: Array) -> bool:
    """Whether there is one sharp peak near the middle, as in k-space."""
    length, peak = len(energy), int(energy.argmax())
    if length < _SHORTEST_ENCODED or not energy.any() or abs(peak - length // 2) > max(1, length // 3 - 2):
        return False
    reach = max(1, length // 16)
    # Slices through a small object peak too, but broadly.
    is_narrow = energy[max(peak - reach, 0) : peak + reach + 1].sum() > 0.4 * energy.sum()
    return bool(is_narrow and energy[peak] > 8 * np.quantile(energy[energy > 0], 0.4))


def _coil_axis(array: Any, source: Source, encoded: dict[str, int], rest: list[int]) -> int | None:
    """Which of one or two axes holds coils. Coils share their sampling, and see one picture through smooth weights."""
    data = Labelled(array, encoded | {str(axis): axis for axis in rest}, source)
    middle = {name: length // 2 for name, length in data.sizes.items()}
    planes = {
        axis: _finite(data.take((str(axis), "row", "column"), middle))
        for axis in rest
        if array.shape[axis] <= _MOST_COILS
    }
    candidates = [axis for axis, kspace in planes.items() if _share_sampling(kspace)]
    if len(candidates) < 2:
        return candidates[0] if candidates else None
    (least, axis), (most, _) = sorted((_unexplained(planes[axis]), axis) for axis in candidates)
    if not least < 0.7 * most:
        raise unclear(array, source)
    return axis


def _share_sampling(kspace: Array) -> bool:
    live = [plane != 0 for plane in kspace if plane.any()]
    return not live or bool(np.mean(np.any(live, axis=0) & ~np.array(live)) < 0.02)


def _unexplained(kspace: Array) -> float:
    """Of the difference between neighbouring pictures, the share that a smooth weight does not explain."""
    sides = [min(length, _CENTRE) // _PATCH * _PATCH for length in kspace.shape[1:]]
    # A dead coil explains nothing of the next.
    kspace = kspace[kspace.any(axis=(1, 2))]
    if 0 in sides or len(kspace) < 2:
        return 0.0
    pictures = centred_ifft(kspace[:, *centre(kspace.shape[1:], tuple(sides))].astype(np.complex128))
    patches = pictures.reshape(len(pictures), sides[0] // _PATCH, _PATCH, sides[1] // _PATCH, _PATCH)

    def residual(axes: tuple[int, ...]) -> float:
        """What is left of each picture after fitting the one before it, with one factor for each sum over `axes`."""
        power = (np.abs(patches) ** 2).sum(axes)
        overlap = np.abs((patches[1:] * patches[:-1].conj()).sum(axes)) ** 2
        return float((power[1:] - overlap / np.where(power[:-1] > 0, power[:-1], 1)).sum())

    whole = residual((1, 2, 3, 4))
    return residual((2, 4)) / whole if whole > 1e-6 * np.sum(np.abs(pictures) ** 2) else 1.0


def _finite(values: Array) -> Array:
    """Points outside a mask may hold NaN."""
    return np.where(np.isfinite(values), values, 0)
