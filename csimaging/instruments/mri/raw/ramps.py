"""Lines whose samples are not evenly spaced, as where the gradient's ramps are sampled, put on an even grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from csimaging._typing import Array
from csimaging.io.scanners.readouts import RawScan, Trapezoid, commonest

# Directions that the samples fix less well than this, relative to the best, would only amplify noise.
_WEAKEST = 0.02


@dataclass(frozen=True, eq=False)
class Regridding:
    """The (sample, grid point) matrix of each address that needs one. Lines keep their direction."""

    matrices: Mapping[int, Array] = field(default_factory=dict)
    # How many samples span one step of the grid, at the centre of k-space.
    samples_per_step: float = 1.0

    def apply(self, address: int, samples: Array) -> Array:
        """A readout's (coil, sample) values on the grid."""
        return samples @ self.matrices[address] if address in self.matrices else samples


def resampling(places: Array, targets: Array) -> Array:
    """The matrix from samples at ``places`` to ``targets``, both in steps of a grid that has the targets on it.

    It is the least-squares fit of an object as wide as both the grid and the samples' widest gap allow.
    """
    step = max(1.0, float(np.abs(np.diff(places)).max()))
    knots = np.arange(np.floor(places.min() / step) - 2, np.ceil(places.max() / step) + 3)
    fit = np.linalg.pinv(np.sinc(places[:, None] / step - knots), rcond=_WEAKEST)
    return (np.sinc(targets[:, None] / step - knots) @ fit).T.astype(np.float32)


def of_echo_train(scan: RawScan, is_in_train: Array) -> tuple[Regridding, tuple[str, ...]]:
    """The regridding that an EPI header describes, and notes. The grid has the span and count of the samples."""
    lobe, train = scan.protocol.readout_lobe, scan.table[is_in_train]
    if lobe is None:
        return Regridding(), ("the header describes no ramp sampling, so the samples are taken as evenly spaced",)
    count = commonest(train["samples"])
    places = _places(lobe, count)
    steps = np.diff(places)
    if np.ptp(steps) < 1e-6:
        return Regridding(), ()
    matrix = resampling(places + (count - 1) / 2, np.arange(count))
    images, notes = train[train["is_image"]], ["samples on the gradient's ramps are regridded"]
    if np.abs((images["position"] * images["directions"][:, 0]).sum(axis=1)).max() > 1:
        notes.append("the field of view is off centre along the readout; the phase that this gives the ramps is kept")
    matrices = dict.fromkeys(train["address"][train["samples"] == count].tolist(), matrix)
    return Regridding(matrices, 1 / steps.max()), tuple(notes)


def _places(lobe: Trapezoid, count: int) -> Array:
    """Where the samples lie, if they are centred on the lobe. The correction of the delay takes up any offset."""
    times = np.linspace(-0.5, 0.5, 2 * count + 1) * lobe.sampled
    on_ramp = np.clip((np.abs(times) - lobe.flat / 2) / lobe.ramp, 0, 1)
    gradient = np.cos(np.pi / 2 * on_ramp) if lobe.is_sinusoidal else 1 - on_ramp
    area = np.concatenate([[0], np.cumsum(gradient[1:] + gradient[:-1])])
    return count * (area[1::2] / area[-1] - 0.5)
