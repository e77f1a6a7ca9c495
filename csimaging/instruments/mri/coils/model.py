"""From a scan with several coils to the SENSE problem that is solved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.instruments.mri.coils.calibration import WIDTH, calibration_block, centre, gridded_centre
from csimaging.instruments.mri.coils.completion import completed_centre
from csimaging.instruments.mri.coils.espirit import espirit_maps
from csimaging.instruments.mri.coils.mixing import compression, mix, whitening
from csimaging.operators.kspace.sense import SenseMap

# A calibration region narrower than this is completed first.
_NARROWEST = 10


@dataclass(frozen=True, eq=False)
class CoilModel:
    """y = A·x′ + z for virtual coils with white noise and unit maps. The picture, in the data's units, is gain · x′."""

    A: SenseMap
    y: Array
    gain: Array
    sigma: float | None
    notes: tuple[str, ...]


def coil_model(
    sampling: Any,
    samples: Array,
    *,
    trajectory: Array | None = None,
    maps: Array | None = None,
    reference: Array | None = None,
    covariance: Array | None = None,
) -> CoilModel:
    """Whiten and compress (coil, sample) data, and find their maps unless these are given."""
    notes, sigma, mixture = [], None, np.eye(len(samples))
    if covariance is not None and covariance.any():
        mixture, sigma = whitening(covariance)
        notes.append("the coils' noise is whitened, with sigma from the noise scan")
    strongest = np.argsort(np.abs(samples[:, : 2**20]).sum(axis=0))[-4 * WIDTH**2 :]
    fewer = compression(mix(mixture, samples[:, strongest]))
    restoring = np.linalg.pinv(mixture) @ fewer.conj().T
    mixture = fewer @ mixture
    if len(mixture) < len(samples):
        notes.append(f"{len(samples)} coils are compressed to {len(mixture)}")
    y = mix(mixture, samples)
    if maps is not None:
        maps = mix(mixture, maps)
        strength = np.linalg.norm(maps, axis=0)
        gain = np.divide(1, strength, out=np.zeros_like(strength), where=strength > 1e-6 * strength.max())
        return CoilModel(SenseMap(maps * gain, sampling), y, gain, sigma, tuple(notes))
    block, origin = _calibration(sampling, y, trajectory, None if reference is None else mix(mixture, reference))
    maps = espirit_maps(block, sampling.dims)
    return CoilModel(SenseMap(maps, sampling), y, _gain(mix(restoring, maps), samples), sigma, (*notes, origin))


def _calibration(sampling: Any, y: Array, trajectory: Array | None, reference: Array | None) -> tuple[Array, str]:
    """A fully sampled block of k-space, and a note on where it came from."""
    if trajectory is not None:
        block = gridded_centre(y, trajectory, sampling.dims)
        origin = "ESPIRiT maps from the centre of the trajectory"
    else:
        kspace, mask = np.zeros((len(y), *sampling.dims), y.dtype), sampling.mask
        kspace[:, mask] = y
        sources = {"calibration region": (kspace, mask)}
        if reference is not None:
            sources["reference scan"] = reference, reference.any(axis=0)
        blocks = {name: data[:, *calibration_block(known, WIDTH)] for name, (data, known) in sources.items()}
        name, block = max(blocks.items(), key=lambda pair: min(pair[1].shape[1:]))
        origin = f"ESPIRiT maps from a {block.shape[1]}x{block.shape[2]} {name}"
        if min(block.shape[1:]) < min(_NARROWEST, *mask.shape):
            block = completed_centre(kspace, mask)
            origin = "no usable calibration region: the maps come from a joint fit of image and coils"
            if _is_regular(mask[centre(mask.shape, (WIDTH, WIDTH))]):
                origin += "; with evenly spaced samples that cannot undo aliasing, so give --maps"
    if not block.any():
        raise InputError("the centre of k-space is empty, so the coils' sensitivities cannot be found; give --maps")
    return block, origin


def _is_regular(mask: Array) -> bool:
    """Whether the point-spread function has an alias as strong as its peak."""
    spread = np.abs(np.fft.fft2(mask)).ravel()
    return bool(spread[1:].max(initial=0) > 0.85 * spread[0])


def _gain(physical_maps: Array, samples: Array) -> Array:
    """What turns x′ into the physical coils' root sum of squares, with the phase that their main mixture sees.

    The maps took up the image's own phase. This gives it back, so that echoes and repetitions can be compared.
    """
    scaled = samples / (np.abs(samples).max() or 1)
    main = np.linalg.eigh(scaled @ scaled.conj().T)[1][:, -1]
    main = main * np.exp(-1j * np.angle(main[np.abs(main).argmax()]))
    return np.linalg.norm(physical_maps, axis=0) * np.exp(1j * np.angle(mix(main.conj(), physical_maps)))
