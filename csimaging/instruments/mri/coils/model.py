"""From a scan with several coils to the SENSE problem that is solved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.mri.coils.maps import maps_on_grid, maps_on_trajectory
from csimaging.instruments.mri.coils.mixing import VirtualCoils, main_mixture, mix
from csimaging.operators.kspace.sense import SenseMap


@dataclass(frozen=True, eq=False)
class CoilModel:
    """y = A·x′ + z for virtual coils with white noise and unit maps. The picture, in the data's units, is gain · x′."""

    A: SenseMap
    y: Array
    gain: Array
    notes: tuple[str, ...]


def coil_model(
    sampling: Any,
    samples: Array,
    *,
    trajectory: Array | None = None,
    maps: Array | None = None,
    reference: Array | None = None,
    covariance: Array | None = None,
    main: Array | None = None,
) -> CoilModel:
    """Whiten and compress (coil, sample) data, and find their maps unless these are given."""
    coils = VirtualCoils.of([samples], covariance)
    y = mix(coils.mixture, samples)
    if maps is not None:
        maps, gain = unit_maps(mix(coils.mixture, maps))
        return CoilModel(SenseMap(maps, sampling), y, gain, coils.notes)
    if trajectory is None:
        maps, origin = maps_on_grid(y, sampling.mask, None if reference is None else mix(coils.mixture, reference))
    else:
        maps, origin = maps_on_trajectory(y, trajectory, sampling.dims)
    gain = physical_gain(mix(coils.restoring, maps), main_mixture(samples) if main is None else main)
    return CoilModel(SenseMap(maps, sampling), y, gain, (*coils.notes, origin))


def unit_maps(given: Array) -> tuple[Array, Array]:
    """Maps of unit norm, and the gain that turns their image into that of the given ones."""
    strength = np.linalg.norm(given, axis=0)
    gain = np.divide(1, strength, out=np.zeros_like(strength), where=strength > 1e-6 * strength.max())
    return given * gain, gain


def physical_gain(physical_maps: Array, main: Array) -> Array:
    """What turns x′ into the physical coils' root sum of squares, with the phase that their main mixture sees.

    The maps took up the image's own phase. This gives it back, so that echoes and repetitions can be compared.
    """
    return np.linalg.norm(physical_maps, axis=0) * np.exp(1j * np.angle(mix(main.conj(), physical_maps)))
