"""Pairs of spokes that measure the same values, at places which depend on the delays."""

from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.mri.delays.straight_spokes import FEWEST_SPOKES, REACH, UPSAMPLING, Centres

# Each spoke is crossed with those that are turned nearest to these angles from it.
_CROSSING_ANGLES = np.deg2rad([50, 90, 130])
# Spokes count as opposed within this angle, and are compared this many samples to each side of the centre.
_OPPOSED_WITHIN, _OPPOSED_REACH = np.deg2rad(5), 2
_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Pairs:
    """With delays d, the two spokes of a pair meet ``start + slope @ d`` samples from their middles."""

    profiles: Array  # (spoke, position, value)
    spokes: Array  # (pair, 2)
    start: Array  # (pair, 2)
    slope: Array  # (pair, 2, 3)

    def disagreement(self, delays: Array) -> float:
        """0 if the spokes agree wherever they meet, and 1 or more if they are unrelated."""
        values, gains, _ = self._at(delays)
        misfit = np.linalg.norm(values[:, 0] - gains * values[:, 1])
        return float(misfit / (np.linalg.norm(values[:, 0]) or 1)) ** 2

    def fitted(self, delays: Array) -> Array:
        """The delays that Gauss and Newton's method reaches from these."""
        for _ in range(_ROUNDS):
            misfit, jacobian = self._linearised(delays)
            step = np.linalg.lstsq((jacobian.conj().T @ jacobian).real, (misfit.conj() @ jacobian).real, rcond=None)[0]
            delays = delays - step.clip(-0.5, 0.5)
            if np.abs(step).max() < 0.005:
                break
        return delays

    def standard_error(self, delays: Array) -> float:
        """That of fitted delays, in their least certain direction."""
        misfit, jacobian = self._linearised(delays)
        # A spoke brings its noise to each of its pairs, and a gain takes up one value.
        free = len(np.unique(self.spokes)) * max(1, self.profiles.shape[2] - 1)
        curvature = np.linalg.eigvalsh((jacobian.conj().T @ jacobian).real)[0]
        return float(np.linalg.norm(misfit) / np.sqrt(free * max(curvature, 1e-30)))

    def _linearised(self, delays: Array) -> tuple[Array, Array]:
        """The differences within the pairs, and their (difference, 3) derivatives."""
        values, gains, rises = self._at(delays)
        rises[:, 1] *= -gains
        jacobian = rises.swapaxes(1, 2) @ self.slope
        if values.shape[2] > 1:
            # The gain takes up any change along the second spoke's own values.
            second = values[:, 1, :, None]
            jacobian -= second * (second.conj().swapaxes(1, 2) @ jacobian) / _energy(second)
        return (values[:, 0] - gains * values[:, 1]).ravel(), jacobian.reshape(-1, 3)

    def _at(self, delays: Array) -> tuple[Array, Array, Array]:
        """The (pair, 2, value) array where the spokes meet, the gain within each pair, and the derivatives."""
        position = (self.start + self.slope @ delays + REACH) * UPSAMPLING
        position = position.clip(0, self.profiles.shape[1] - 1.001)
        below = position.astype(int)
        values = self.profiles[self.spokes, below]
        rises = self.profiles[self.spokes, below + 1] - values
        values += (position - below)[..., None] * rises
        gains = np.ones((1, 1))
        if values.shape[2] > 1:
            # Eddy currents and the approach to the steady state give each spoke a factor that all its values share.
            gains = (values[:, 1].conj() * values[:, 0]).sum(axis=1, keepdims=True) / _energy(values[:, 1])
        return values, gains, rises * UPSAMPLING


def crossing(centres: Centres) -> Pairs | None:
    """Spokes that cross at a wide angle, as in RING (Rosenzweig, Holme and Uecker, 2019). Their values are coils'."""
    if (spokes := _partners(centres, _CROSSING_ANGLES, np.pi, np.deg2rad(20))) is None:
        return None
    n, offsets = centres.directions[spokes], centres.offsets[spokes]
    # They cross where a n₀ - b n₁ = offset₁ - offset₀ + S (n₁ - n₀).
    inverse, (u, v) = np.linalg.inv(np.stack([n[:, 0], -n[:, 1]], axis=-1)), (n[:, 1] - n[:, 0]).T
    by_delay = np.array([[u, 0 * u, v], [0 * u, v, u]]).transpose(2, 0, 1)
    start = np.einsum("pij,pj->pi", inverse, offsets[:, 1] - offsets[:, 0])
    return Pairs(centres.profiles, spokes, start, inverse @ by_delay)


def opposed(centres: Centres) -> Pairs | None:
    """One coil's spokes that run along nearly one line both ways. Their values are a few samples about the centre."""
    if (spokes := _partners(centres, np.array([np.pi]), 2 * np.pi, _OPPOSED_WITHIN)) is None:
        return None
    n = centres.directions[spokes]
    slope = -np.stack([n[..., 0] ** 2, n[..., 1] ** 2, 2 * n.prod(axis=-1)], axis=-1)
    # Lines in only a few directions do not settle three delays.
    if np.linalg.cond(slope[:, 0]) > 4:
        return None
    count, length, _ = centres.profiles.shape
    around = np.arange(length)[:, None] + UPSAMPLING * np.arange(-_OPPOSED_REACH, _OPPOSED_REACH + 1)
    forwards = centres.profiles[:, around.clip(0, length - 1), 0]
    start = -(centres.offsets[spokes] * n).sum(axis=-1)
    return Pairs(np.concatenate([forwards, forwards[..., ::-1]]), spokes + np.array([0, count]), start, slope)


def _partners(centres: Centres, wanted: Array, period: float, slack: float) -> Array | None:
    """The (pair, 2) spokes that are turned by about the wanted angles, within a picture, as the object may change."""
    angles = np.arctan2(*centres.directions.T)
    misses = np.abs(((angles - angles[:, None]) % period)[..., None] - wanted)
    misses[centres.pictures != centres.pictures[:, None]] = np.inf
    first, kind = np.nonzero(misses.min(axis=1) <= slack)
    spokes = np.unique(np.sort(np.column_stack([first, misses.argmin(axis=1)[first, kind]])), axis=0)
    return spokes if len(spokes) >= FEWEST_SPOKES else None


def _energy(values: Array) -> Array:
    return np.asarray((np.abs(values) ** 2).sum(axis=1, keepdims=True) + 1e-30)
