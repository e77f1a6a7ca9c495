"""The k-space of many frames as that of one picture."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from csimaging._typing import Array

# Two frames are compared only if the samples that they share hold this much of the energy of one.
_LEAST_OVERLAP = 0.05
# A frame that resembles the strongest by less than this factor is not scaled up further, or its noise would be.
_FAINTEST = 0.3


class FrameSamples(NamedTuple):
    """One picture's (coil, sample) data, and the ``FourierMap`` or ``NonCartesianMap`` that sampled them."""

    sampling: Any
    y: Array

    @property
    def kspace(self) -> Array:
        """Cartesian data as (coil, row, column), zero where not measured."""
        kspace = np.zeros((len(self.y), *self.sampling.dims), np.result_type(self.y, np.complex64))
        kspace[:, self.sampling.mask] = self.y
        return kspace


def pooled_kspace(frames: Sequence[FrameSamples]) -> tuple[Array, Array]:
    """The (coil, row, column) k-space of which each frame is most nearly a multiple, and where it is known.

    A plain mean would cancel where contrast changes sign or phase turns. So frames join the pool one by one, outwards
    from the strongest, each with the factor that the samples already there give it.
    """
    peaks = [float(np.abs(frame.y).max(initial=0)) for frame in frames]
    first, scale = int(np.argmax(peaks)), max(peaks) or 1.0
    total = np.zeros((len(frames[0].y), *frames[0].sampling.dims), np.complex128)
    weight, known = np.zeros(total.shape[1:]), np.zeros(total.shape[1:], bool)
    factors: dict[int, complex] = {}
    for number in sorted(range(len(frames)), key=lambda number: abs(number - first)):
        mask, y = frames[number].sampling.mask, frames[number].y / scale
        is_shared = weight[mask] >= _FAINTEST**2
        pool, own = total[:, mask][:, is_shared] / weight[mask][is_shared], y[:, is_shared]
        if pool.any() and np.vdot(own, own).real >= _LEAST_OVERLAP * np.vdot(y, y).real:
            factor = complex(np.vdot(pool, own) / np.vdot(pool, pool))
        else:
            factor = factors.get(number + (1 if number < first else -1), 1)
            factor = factor if abs(factor) > _FAINTEST else 1
        factors[number] = factor
        total[:, mask] += factor.conjugate() * y
        weight[mask] += abs(factor) ** 2
        known |= mask
    return (total * scale / np.maximum(weight, _FAINTEST**2)).astype(np.result_type(frames[0].y, np.complex64)), known


def pooled_readouts(frames: Sequence[FrameSamples]) -> tuple[Array, Array]:
    """The (coil, point) samples and the points of many trajectories, with each frame scaled to match the strongest."""
    paths = [frame.sampling.trajectory.reshape(-1, len(frame.sampling.dims)) for frame in frames]
    radii = [np.linalg.norm(path * frames[0].sampling.dims, axis=1) for path in paths]
    factors = np.ones(len(frames), complex)
    # Frames can be compared where all pass through the centre.
    if max(radius.min() for radius in radii) < 0.75:
        centres = np.array(
            [
                frame.y[:, r <= r.min() + 0.05].mean(axis=1, dtype=complex)
                for frame, r in zip(frames, radii, strict=True)
            ]
        )
        strongest = centres[np.linalg.norm(centres, axis=1).argmax()]
        if strongest.any():
            factors = centres @ strongest.conj() / np.vdot(strongest, strongest)
    kept = np.flatnonzero(np.abs(factors) > _FAINTEST).tolist()
    samples = np.concatenate([frames[n].y / complex(factors[n]) for n in kept], axis=1)
    return samples, np.concatenate([paths[n] for n in kept])


def kspace_at(frames: Sequence[FrameSamples], moment: float) -> Array:
    """K-space at one moment, with each sample interpolated between the nearest frames that measured it.

    Interleaved frames share no samples with their neighbours, so no factor can be found between them. This assumes
    instead that they change slowly, apart from a steady turn of phase.
    """
    turn = _repeat_correlation(frames)[0]
    shape = frames[0].sampling.dims
    values, gaps = np.zeros((2, len(frames[0].y), *shape), np.complex64), np.full((2, *shape), np.inf)
    for number in sorted(range(len(frames)), key=lambda number: -abs(number - moment)):
        side, (sampling, y) = int(number > moment), frames[number]
        values[side][:, sampling.mask] = y * np.exp(1j * turn * (moment - number))
        gaps[side][sampling.mask] = abs(number - moment)
    weights = 1 / (gaps + 1e-3)
    return ((values * weights[:, None]).sum(axis=0) / (weights.sum(axis=0) + 1e-30)).astype(np.complex64)


def change_between_repeats(frames: Sequence[FrameSamples]) -> float:
    """How much a sample changes until it is next measured: 0 if not at all, and 1 or more if beyond recognition."""
    return _repeat_correlation(frames)[1]


def _repeat_correlation(frames: Sequence[FrameSamples]) -> tuple[float, float]:
    """The mean turn of phase from one frame to the next, in radians; and the relative change between repeats."""
    shape = frames[0].sampling.dims
    last, when = np.zeros((len(frames[0].y), *shape), np.complex128), np.full(shape, -1)
    products, energy = np.zeros(len(frames), complex), 0.0
    for number, (sampling, y) in enumerate(frames):
        is_repeat = when[sampling.mask] >= 0
        before, now = last[:, sampling.mask][:, is_repeat], y[:, is_repeat].astype(np.complex128)
        np.add.at(products, number - when[sampling.mask][is_repeat], (before.conj() * now).sum(axis=0))
        energy += (np.vdot(before, before) + np.vdot(now, now)).real / 2
        last[:, sampling.mask], when[sampling.mask] = y, number
    lag = max(int(np.abs(products).argmax()), 1) % len(frames)
    return float(np.angle(products[lag]) / (lag or 1)), float(1 - products.sum().real / energy if energy else 0)
