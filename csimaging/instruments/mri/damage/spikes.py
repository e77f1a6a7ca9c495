"""Spikes: samples that are far stronger than all around them, where no object could make them so."""

from collections.abc import Callable

import numpy as np

from csimaging._typing import Array, Shape

# A spike has this many times the energy of its strongest neighbours, less the few that may be part of it. Among
# others like it, it needs the second ratio.
_RATIO, _CLEAR = 12.0, 30.0
# Along a line of samples, those nearer than the first distance may be the spike's own ringing.
_ALONG = np.r_[-8:-2, 3:9]
_NEIGHBOURS, _SPARED = 48, 3
# Its ringing is left out with it, down to this many times the energy around it.
_RINGING = 4.0
# Past this many, the suspects are the lattice of a periodic object.
_MOST = 400
# In cycles per field of view: how far from the echo, or from the mirror of a suspect, a sample counts as there.
_ECHO_REACH, _MIRROR_REACH = 3.0, 2.5
# In energy: the echo over the median sample, and a peak over its mirror.
_ECHO, _MIRRORED = 30.0, 6.0
_FEWEST_SAMPLES = 256


def spikes_on_grid(samples: Array, mask: Array) -> Array:
    """Which of the (coil, point) samples of a mask are spikes."""
    numbers = np.zeros(mask.shape, np.intp)
    numbers[mask] = np.arange(samples.shape[1])
    orders = [np.moveaxis(numbers, axis, -1)[np.moveaxis(mask, axis, -1)] for axis in range(mask.ndim)]
    return _spikes(samples, lambda: np.argwhere(mask) - np.array(mask.shape) // 2, orders)


def spikes_on_trajectory(samples: Array, trajectory: Array, shape: Shape) -> Array:
    """The same for the points of a trajectory, which lie readout by readout."""
    return _spikes(samples, lambda: trajectory.reshape(-1, len(shape)) * shape, [np.arange(samples.shape[1])])


def _spikes(samples: Array, locate: Callable[[], Array], orders: list[Array]) -> Array:
    """``locate`` gives the points in cycles per field of view, and each of the ``orders`` lists them line by line."""
    energy = np.einsum("cp,cp->p", samples.real, samples.real) + np.einsum("cp,cp->p", samples.imag, samples.imag)
    found = np.zeros(len(energy), bool)
    if len(energy) < _FEWEST_SAMPLES:
        return found
    # In a simulation without noise, rounding errors stand out from exact zeros.
    is_suspect = energy > 1e-8 * energy.max()
    for order in orders:
        is_suspect[order] &= _stands_out(energy[order], is_suspect[order])
    if not 0 < len(suspects := np.flatnonzero(is_suspect)) <= _MOST:
        return found
    points = locate()
    levels = {at: _level_around(at, energy, points, len(orders) > 1) for at in suspects.tolist()}
    levels = {at: level for at, level in levels.items() if energy[at] > _RATIO * level}
    # A periodic object has many faint peaks.
    clear = {at: level for at, level in levels.items() if energy[at] > _CLEAR * level}
    levels = levels if len(levels) <= len(clear) + 1 else clear
    for at, level in levels.items():
        found[_with_ringing(at, energy, level, orders)] = True
    # Noise, and a field of points, have no echo. Whatever peaks in them is their own.
    echo = int(np.where(found, 0, energy).argmax())
    has_echo = energy[echo] > _ECHO * np.median(energy)
    # An echo far from the middle means that k-space is not what it is taken for, which other checks will name.
    has_echo &= (np.abs(points[echo]) <= np.abs(points).max(axis=0) / 2 + 1).all()
    found[:] = False
    for at, level in levels.items() if has_echo else ():
        if not _may_be_signal(at, echo, level, samples, energy, points):
            found[_with_ringing(at, energy, level, orders)] = True
    return found


def _stands_out(energy: Array, is_suspect: Array) -> Array:
    """Which suspects are far above the second strongest of their neighbours in this order."""
    # Two opposite neighbours clear nearly all, at little cost.
    beside = np.minimum(np.roll(energy, _ALONG[0]), np.roll(energy, -_ALONG[0]))
    at = np.flatnonzero(is_suspect & (energy > _RATIO * beside))
    around = np.sort(energy.take(at[:, None] + _ALONG, mode="wrap"), axis=1)[:, -2]
    found = np.zeros(len(energy), bool)
    found[at] = energy[at] > _RATIO * around
    return found


def _level_around(at: int, energy: Array, points: Array, is_grid: bool) -> float:
    steps = np.abs(points - points[at])
    distances = (steps**2).sum(axis=1)
    nearest = np.argpartition(distances, _NEIGHBOURS)[:_NEIGHBOURS]
    if is_grid:
        # Its ringing runs along an axis.
        aside = nearest[np.count_nonzero(steps[nearest], axis=1) > 1]
        nearest = aside if len(aside) > 4 * _SPARED else nearest
    return float(np.sort(energy[nearest[nearest != at]])[-1 - _SPARED])


def _with_ringing(at: int, energy: Array, level: float, orders: list[Array]) -> list[int]:
    found = [at]
    for order in orders:
        place = int(np.flatnonzero(order == at)[0])
        for side in (order[place + 1 :], order[:place][::-1]):
            # Ringing dies away, where a ridge or the slope of the echo does not.
            envelope = 2 * energy[at] / np.maximum(np.arange(len(side)), 1) ** 2
            is_ringing = (energy[side] > _RINGING * level) & (energy[side] < envelope)
            found += side[: np.argmin(np.append(is_ringing, False))].tolist()
    return found


def _may_be_signal(at: int, echo: int, level: float, samples: Array, energy: Array, points: Array) -> bool:
    """Whether a lone peak may be the echo of an even object, or that of a periodic one, which has a mirror."""

    def distances(place: Array) -> Array:
        return np.linalg.norm(points - place, axis=1)

    if min(np.linalg.norm(points[at]), np.linalg.norm(points[at] - points[echo])) <= _ECHO_REACH:
        return True
    # A spike rings along its readout alone, where the peak of a periodic object is as wide across it.
    steps = (points - points[at])[(energy > max(_RINGING * level, 1e-3 * energy[at])) & (distances(points[at]) < 2.5)]
    if points.dtype.kind == "i" and np.count_nonzero(steps.any(axis=0)) > 1:
        return True
    to_mirror = distances(2 * points[echo] - points[at])
    if energy[to_mirror <= _MIRROR_REACH].max(initial=0) > energy[at] / _MIRRORED:
        return True
    is_mirror_measured = all(distances(2 * centre - points[at]).min() < 0.5 for centre in (points[echo], 0))
    if is_mirror_measured and np.linalg.norm(points[echo]) <= 1:
        return False
    return _could_modulate(samples[:, at], samples, points)


def _could_modulate(peak: Array, samples: Array, points: Array) -> bool:
    """Whether the object is everywhere as bright as the stripes of this peak, as it must be if they are its own."""
    near = np.flatnonzero((np.abs(points) <= 6).all(axis=1))
    if points.dtype.kind == "f" or not len(near):
        # A trajectory that samples its readouts finely enough shows no lone peak of any object.
        return bool(np.median(np.linalg.norm(np.diff(points, axis=0), axis=1)) > 0.75) and len(peak) == 1
    kspace = np.zeros((len(samples), *[24] * points.shape[1]), complex)
    kspace[:, *points[near].T] = samples[:, near] * np.cos(np.pi * points[near] / 14).prod(axis=1)
    brightness = np.linalg.norm(np.fft.fftn(kspace, axes=range(1, kspace.ndim)), axis=0)
    return bool(np.quantile(brightness, 0.1) > np.linalg.norm(peak))
