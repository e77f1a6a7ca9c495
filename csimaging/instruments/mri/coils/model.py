"""From a scan with several coils to the SENSE problem that is solved."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.instruments.mri.coils.calibration import (
    WIDTH,
    calibration_block,
    centre,
    echo_offset,
    gridded_centre,
    is_lopsided,
)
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
    notes, mixture = [], np.eye(len(samples))
    if covariance is not None and covariance.any():
        mixture = whitening(covariance)[0]
        notes.append("the coils' noise is whitened by the noise scan")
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
        return CoilModel(SenseMap(maps * gain, sampling), y, gain, tuple(notes))
    if trajectory is None:
        maps, origin = _maps_on_grid(y, sampling.mask, None if reference is None else mix(mixture, reference))
    else:
        maps = _maps(gridded_centre(y, trajectory, sampling.dims), sampling.dims)
        origin = "ESPIRiT maps from the centre of the trajectory"
    return CoilModel(SenseMap(maps, sampling), y, _gain(mix(restoring, maps), samples), (*notes, origin))


def _maps_on_grid(y: Array, mask: Array, reference: Array | None) -> tuple[Array, str]:
    """The maps, from around the echo wherever it lies, and a note on where they came from."""
    kspace = np.zeros((len(y), *mask.shape), y.dtype)
    kspace[:, mask] = y
    down, across = echo_offset(kspace) if reference is None else (0, 0)
    if not (down or across):
        block, origin = _calibration(kspace, mask, reference)
        return _maps(block, mask.shape), origin
    block, origin = _calibration(
        np.roll(kspace, (-down, -across), (1, 2)), np.roll(mask, (-down, -across), (0, 1)), None
    )
    # The maps take up the image's phase, and so the ramp that moved the echo.
    rows, columns = ((np.arange(n) - n // 2) / n for n in mask.shape)
    ramp = np.exp(2j * np.pi * (down * rows[:, None] + across * columns)).astype(np.complex64)
    return _maps(block, mask.shape) * ramp, f"{origin}, around an echo that is off the centre"


def _maps(block: Array, shape: Shape) -> Array:
    if not block.any():
        raise InputError("the centre of k-space is empty, so the coils' sensitivities cannot be found; give --maps")
    return espirit_maps(block, shape)


def _calibration(kspace: Array, mask: Array, reference: Array | None) -> tuple[Array, str]:
    """A full block around the centre of k-space, and a note on where it came from."""
    sources = {"calibration region": (kspace, mask)}
    if reference is not None:
        sources["reference scan"] = reference, np.asarray(reference.any(axis=0))
    places = {name: calibration_block(known, WIDTH) for name, (_, known) in sources.items()}
    name = max(places, key=lambda name: min(side.stop - side.start for side in places[name]))
    data, known = sources[name]
    block = data[:, *places[name]]
    if min(block.shape[1:]) < min(_NARROWEST, *mask.shape):
        origin = "no usable calibration region: the maps come from a joint fit of image and coils"
        if _is_regular(mask[centre(mask.shape, (WIDTH, WIDTH))]):
            origin += "; with evenly spaced samples that cannot undo aliasing, so give --maps"
        return completed_centre(kspace, mask), origin
    origin = f"ESPIRiT maps from a {block.shape[1]}x{block.shape[2]} {name}"
    if is_lopsided(places[name], known.shape):
        return completed_centre(data, known), f"{origin}, whose short side is completed by a fit of image and coils"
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
