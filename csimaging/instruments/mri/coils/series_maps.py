"""One set of coil maps for all the frames of a slice, none of which need have a calibration region."""

from collections.abc import Sequence

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.mri.coils.calibration import WIDTH, calibration_block, centre, echo_offset, is_lopsided
from csimaging.instruments.mri.coils.espirit import espirit_maps
from csimaging.instruments.mri.coils.maps import NARROWEST, maps_on_grid, maps_on_trajectory
from csimaging.instruments.mri.coils.pooling import (
    FrameSamples,
    change_between_repeats,
    kspace_at,
    pooled_kspace,
    pooled_readouts,
)
from csimaging.instruments.mri.coils.refinement import refined_maps

# The frames' own calibration regions are reduced to this many principal components.
_COMPONENTS = 4
# ESPIRiT can use this few lines, if many frames have them; and a pooled centre of which this share is known.
_FEWEST_LINES, _LEAST_COVER = 4, 0.7
# Frames that change less than this between the repeats of a sample are best pooled all together.
_STEADY = 0.15


def series_maps(
    frames: Sequence[FrameSamples], calibrating: Sequence[FrameSamples], reference: Array | None
) -> tuple[Array, str]:
    """The maps, and a note on where they came from. ESPIRiT sees ``calibrating`` in place of the frames themselves."""
    first = calibrating[0]
    if len(frames) == 1 and first.sampling.on_grid():
        return maps_on_grid(first.y, first.sampling.mask, reference)
    if first.sampling.on_grid():
        candidates, is_settled = _on_grid(calibrating, reference)
    else:
        maps, origin = maps_on_trajectory(*pooled_readouts(calibrating), first.sampling.dims)
        if len(frames) == 1 or len(first.sampling.dims) > 2:
            return maps, origin
        # The refinement fits planes only.
        candidates, is_settled = {f"{origin}, pooled over the frames": maps}, maps.ndim > 3
    if is_settled:
        origin, maps = candidates.popitem()
        return maps, origin
    return refined_maps(frames, candidates)


def _on_grid(frames: Sequence[FrameSamples], reference: Array | None) -> tuple[dict[str, Array], bool]:
    """Maps by their notes, and whether there is just one set, which a fit to the frames would not improve."""
    kspace, known = pooled_kspace(frames)
    shape, middle = known.shape, centre(known.shape, (WIDTH, WIDTH))
    common = np.asarray(np.all([frame.sampling.mask for frame in frames], axis=0))
    block, enough = calibration_block(common, WIDTH), min(NARROWEST, *shape)
    if reference is not None and _width(calibration_block(np.asarray(reference.any(axis=0)), WIDTH)) > max(
        _width(block), enough - 1
    ):
        maps, origin = maps_on_grid(kspace[:, common], common, reference)
        return {origin: maps}, True
    is_displaced = any(echo_offset(kspace))
    candidates = {}
    if _width(block) >= min(_FEWEST_LINES, enough) and not is_displaced and not is_lopsided(block, shape):
        own = np.array([frame.kspace[:, *block] for frame in frames])
        if own.any():
            origin = f"ESPIRiT maps from the frames' {own.shape[2]}x{own.shape[3]} calibration regions"
            if _width(block) >= enough:
                return {origin: espirit_maps(kspace[:, *block], shape, _components(own))}, True
            candidates[origin] = espirit_maps(kspace[:, *middle], shape, _components(own))
    has_holes = _width(calibration_block(known, WIDTH)) < enough
    if not _width(block) and not has_holes and change_between_repeats(frames) > _STEADY:
        for name, moment in (("middle", (len(frames) - 1) / 2), ("end", len(frames) - 1)):
            if (samples := kspace_at(frames, moment)[:, known]).any():
                maps, origin = maps_on_grid(samples, known, None)
                candidates[f"with k-space interpolated to the {name} of the series, {origin}"] = maps
    if has_holes and known[middle].mean() >= _LEAST_COVER and kspace[:, *middle].any() and not is_displaced:
        candidates["ESPIRiT maps from the centre of k-space, pooled over the frames"] = espirit_maps(
            kspace[:, *middle], shape
        )
    else:
        maps, origin = maps_on_grid(kspace[:, known], known, None)
        candidates[f"with the frames pooled, {origin}"] = maps
    return candidates, is_displaced


def _width(block: tuple[slice, slice]) -> int:
    return int(min(side.stop - side.start for side in block))


def _components(blocks: Array) -> Array:
    """A few mixtures of the frames' blocks that span nearly all of them."""
    flat = blocks.reshape(len(blocks), -1).astype(np.complex128)
    directions = np.linalg.eigh(flat @ flat.conj().T)[1][:, -_COMPONENTS:]
    return (directions.conj().T @ flat).reshape(-1, *blocks.shape[1:])
