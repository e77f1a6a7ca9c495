"""The coil maps of one picture, from whatever its k-space offers to calibrate on."""

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.instruments.mri.coils.calibration import (
    WIDTH,
    calibration_block,
    centre,
    centre_coverage,
    echo_offset,
    gridded_centre,
    is_lopsided,
)
from csimaging.instruments.mri.coils.completion import completed_centre
from csimaging.instruments.mri.coils.espirit import espirit_maps, espirit_sets
from csimaging.instruments.mri.coils.volume_maps import volume_maps

# A calibration region narrower than this is completed first.
NARROWEST = 10
# A trajectory that visits less of the centre leaves streaks there, which would pass for a second set of maps.
_LEAST_COVERAGE = 0.85


def maps_on_trajectory(y: Array, trajectory: Array, shape: Shape, *, one_set: bool = True) -> tuple[Array, str]:
    """The maps, and a note on where they came from. Unless ``one_set``, they may be (coil, set, row, column)."""
    origin = "ESPIRiT maps from the centre of the trajectory"
    if len(shape) == 3:
        return volume_maps(y, trajectory, shape), origin
    one_set = one_set or centre_coverage(trajectory, shape) < _LEAST_COVERAGE
    return _maps(gridded_centre(y, trajectory, shape), shape, one_set), origin


def maps_on_grid(y: Array, mask: Array, reference: Array | None, *, one_set: bool = True) -> tuple[Array, str]:
    """The same, from around the echo wherever it lies."""
    kspace = np.zeros((len(y), *mask.shape), y.dtype)
    kspace[:, mask] = y
    down, across = echo_offset(kspace) if reference is None else (0, 0)
    if not (down or across):
        block, origin, is_measured = _calibration(kspace, mask, reference)
        return _maps(block, mask.shape, one_set or not is_measured), origin
    block, origin, is_measured = _calibration(
        np.roll(kspace, (-down, -across), (1, 2)), np.roll(mask, (-down, -across), (0, 1)), None
    )
    # The maps take up the image's phase, and so the ramp that moved the echo.
    rows, columns = ((np.arange(n) - n // 2) / n for n in mask.shape)
    ramp = np.exp(2j * np.pi * (down * rows[:, None] + across * columns)).astype(np.complex64)
    return _maps(
        block, mask.shape, one_set or not is_measured
    ) * ramp, f"{origin}, around an echo that is off the centre"


def _maps(block: Array, shape: Shape, one_set: bool) -> Array:
    if not block.any():
        raise InputError("the centre of k-space is empty, so the coils' sensitivities cannot be found; give --maps")
    return espirit_maps(block, shape) if one_set else espirit_sets(block, shape)


def _calibration(kspace: Array, mask: Array, reference: Array | None) -> tuple[Array, str, bool]:
    """A full block around the centre of k-space, a note on its origin, and whether a wide part of it was measured.

    A block that is fitted throughout keeps some aliasing, which would pass for a second set of maps.
    """
    sources = {"calibration region": (kspace, mask)}
    if reference is not None:
        sources["reference scan"] = reference, np.asarray(reference.any(axis=0))
    places = {name: calibration_block(known, WIDTH) for name, (_, known) in sources.items()}
    name = max(places, key=lambda name: min(side.stop - side.start for side in places[name]))
    data, known = sources[name]
    block = data[:, *places[name]]
    if min(block.shape[1:]) < min(NARROWEST, *mask.shape):
        origin = "no usable calibration region: the maps come from a joint fit of image and coils"
        if is_regular(mask[centre(mask.shape, (WIDTH, WIDTH))]):
            origin += "; with evenly spaced samples that cannot undo aliasing, so give --maps"
        return completed_centre(kspace, mask), origin, False
    origin = f"ESPIRiT maps from a {block.shape[1]}x{block.shape[2]} {name}"
    if is_lopsided(places[name], known.shape):
        origin += ", whose short side is completed by a fit of image and coils"
        block = completed_centre(data, known)
    return block, origin, True


def is_regular(mask: Array) -> bool:
    """Whether the point-spread function has an alias as strong as its peak."""
    spread = np.abs(np.fft.fft2(mask)).ravel()
    return bool(spread[1:].max(initial=0) > 0.85 * spread[0])
