"""From a scan with several coils to the SENSE problem that is solved."""

from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.grid import MAP_SET, Grid
from csimaging.instruments.mri.coils.maps import maps_on_grid, maps_on_trajectory
from csimaging.instruments.mri.coils.mixing import VirtualCoils, main_mixture, mix
from csimaging.instruments.mri.coils.rim_noise import rim_covariance
from csimaging.instruments.mri.coils.sets import SetCombination, strength_of, usable_sets
from csimaging.instruments.prepared import Prepared
from csimaging.operators.kspace.sense import SenseMap
from csimaging.operators.kspace.soft_sense import SoftSenseMap


def coil_model(
    sampling: Any,
    samples: Array,
    *,
    trajectory: Array | None = None,
    maps: Array | None = None,
    reference: Array | None = None,
    covariance: Array | None = None,
    main: Array | None = None,
    one_set: bool = False,
    finds_noise: bool = False,
) -> Prepared:
    """The problem for (coil, sample) data as virtual coils with white noise and unit maps, found unless given.

    With ``finds_noise``, Cartesian k-space may stand in for a missing noise scan.
    """
    if finds_noise and covariance is None and maps is None and trajectory is None:
        coils = VirtualCoils.of([samples], rim_covariance(samples, sampling.mask), "partly, by the rim of k-space")
    else:
        coils = VirtualCoils.of([samples], covariance)
    shape = sampling.dims
    y = mix(coils.mixture, samples)
    if maps is not None:
        given, notes = usable_sets(maps, shape, one_set=one_set)
        maps, gain = unit_maps(mix(coils.mixture, given), shape)
        if maps.shape[1:] == shape:
            return Prepared(SenseMap(maps, sampling), y, None, coils.notes + notes, gain)
        given = unit_maps(given, shape)[0]
        notes = (*coils.notes, f"the {maps.shape[1]} given sets of maps are used")
        return _with_sets(SoftSenseMap(maps, sampling), y, notes, SetCombination(given * gain, given[:, 0]))
    if trajectory is None:
        reference = None if reference is None else mix(coils.mixture, reference)
        maps, origin = maps_on_grid(y, sampling.mask, reference, one_set=one_set)
    else:
        maps, origin = maps_on_trajectory(y, trajectory, shape, one_set=one_set)
    physical, main = mix(coils.restoring, maps), main_mixture(samples) if main is None else main
    if maps.shape[1:] == shape:
        return Prepared(SenseMap(maps, sampling), y, None, (*coils.notes, origin), physical_gain(physical, main))
    share = maps[:, 1].any(axis=0).mean()
    notes = (*coils.notes, origin, f"a second set of maps covers {share:.0%} of the picture, where one is not enough")
    return _with_sets(SoftSenseMap(maps, sampling), y, notes, SetCombination(physical, main[:, None, None]))


def _with_sets(A: SoftSenseMap, y: Array, notes: tuple[str, ...], combination: SetCombination) -> Prepared:
    return Prepared(A, y, None, notes, grid=Grid({MAP_SET: A.dims[0], **Grid.of(A.dims[1:]).axes}), combine=combination)


def unit_maps(given: Array, shape: Shape) -> tuple[Array, Array]:
    """Maps whose strongest set has unit norm, and the gain that turns their image into that of the given ones."""
    strength = strength_of(given, shape)
    gain = np.divide(1, strength, out=np.zeros_like(strength), where=strength > 1e-6 * strength.max())
    return given * gain, gain


def physical_gain(physical_maps: Array, main: Array) -> Array:
    """What turns x′ into the physical coils' root sum of squares, with the phase that their main mixture sees.

    The maps took up the image's own phase. This gives it back, so that echoes and repetitions can be compared.
    """
    return np.linalg.norm(physical_maps, axis=0) * np.exp(1j * np.angle(mix(main.conj(), physical_maps)))
