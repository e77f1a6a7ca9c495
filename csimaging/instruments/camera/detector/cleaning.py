"""From a camera's raw readings to those of an ideal detector."""

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.auto.noise import NoiseModel
from csimaging.instruments.camera.detector import faults
from csimaging.instruments.camera.detector.coverage import irreplaceable
from csimaging.instruments.camera.detector.pairs import differences
from csimaging.instruments.camera.detector.photons import noise_of_pairs, noise_of_readings
from csimaging.instruments.camera.detector.trends import lone_reading, robust_deviation
from csimaging.operators.base import LinearMap
from csimaging.operators.patterns.pattern_map import PatternMap

_MOST_WILD_IN_A_BASIS = 5


def complementary_pairs(A: LinearMap) -> tuple[LinearMap, Array, Array] | None:
    """The pairs among a camera's patterns. An operator of the user's own has none."""
    return A.complementary_pairs() if isinstance(A, PatternMap) else None


def clean(A: LinearMap, readings: Array, noise: str | None = None) -> tuple[LinearMap, Array, NoiseModel, list[str]]:
    """The operator and (channel, reading) data to solve with, their noise, and a note on each fault that was found.

    A reading that is bad in one channel is dropped from all. Pairs are differenced, and their noise grows by √2.
    """
    y, pairs = readings.astype(np.float64), complementary_pairs(A)
    bad, kept = _clipped(A, y, pairs)
    notes = _dropped(bad, "clipped")
    if kept.any():
        notes.append(f"kept, though perhaps clipped, as no others measure that part of the scene: {_listed(kept)}")
    if pairs is not None:
        A, first, second = pairs
        known, model = bad[first] | bad[second], noise_of_pairs(y[:, first], y[:, second], noise)
        channels, wild, found = zip(*(differences(A, each[first], each[second], known) for each in y), strict=True)
        y, bad = np.array(channels), known | np.any(wild, axis=0)
        notes += [note for channel in found for note in channel] + _dropped(bad & ~known, "outliers", "pair")
    elif np.count_nonzero(~bad) >= faults.FEWEST_READINGS:
        for channel in y:
            bad, found_here = _mend(A, channel, bad, kept)
            notes += found_here
    A, y = A.without(bad) if bad.any() else A, y[:, ~bad]
    if pairs is None:
        model = noise_of_readings(A, y, readings[:, ~bad].astype(np.float64), noise)
    return A, y, model, list(dict.fromkeys(notes))


def _clipped(A: LinearMap, y: Array, pairs: tuple[LinearMap, Array, Array] | None) -> tuple[Array, Array]:
    """The clipped readings that the others can stand in for, and those that must be kept."""
    if y.shape[1] < faults.FEWEST_READINGS:
        return np.zeros(y.shape[1], bool), np.zeros(y.shape[1], bool)
    suspects = np.any([faults.clipped(A, channel) for channel in y], axis=0)
    if pairs is None:
        kept = irreplaceable(A, suspects)
    else:
        differenced, first, second = pairs
        kept = np.zeros_like(suspects)
        kept[first] = kept[second] = irreplaceable(differenced, suspects[first] | suspects[second])
        kept &= suspects
    return suspects & ~kept, kept


def _mend(A: LinearMap, y: Array, known: Array, spared: Array) -> tuple[Array, list[str]]:
    """Correct one channel in place. Returns its bad readings and notes."""
    bad, fit = faults.wild(A, y, known, spared)
    if lone_reading(A).any() and np.count_nonzero(bad & ~known) > max(_MOST_WILD_IN_A_BASIS, len(y) // 1000):
        # An all-on pattern marks a basis such as Hadamard's, in which a grating too gives many outstanding readings.
        return known, []
    notes = _dropped(bad & ~known, "outliers")
    offset, drift = faults.offset_and_drift(fit)
    level = float(np.median(y[~bad])) - offset
    # Where the readings ride on a large common level, drift is the lamp's, and scales them.
    is_lamp = level > 5 * robust_deviation(y[~bad] - offset - level)
    if drift.any():
        y[~bad] = offset + (y[~bad] - offset) / (1 + drift / level) if is_lamp else y[~bad] - drift
        # Drift on an all-on reading mimics an offset, so look again.
        offset = faults.offset_and_drift(faults.rough_fit(A.without(bad), y[~bad], np.flatnonzero(~bad)))[0]
        notes.append(f"a slow drift of {np.ptp(drift):.3g} is removed")
    y[~bad] -= offset
    lone = lone_reading(A) & ~bad
    if lone.any() and y[lone].item() > 0 and (shortfall := faults.negative_level(A.without(bad), y[~bad])):
        flat = A.forward(np.ones(A.dims))
        if flat[~lone].sum() > flat[lone].item():
            # Under 0/1 patterns the other readings hold the mean too, and what looked like an offset was the clipping.
            y[~bad] += offset
            return bad | lone, notes + _dropped(lone, "clipped")
        y[lone] += shortfall * flat[lone]
        notes.append(faults.BLACK_NOTE)
    return bad, notes + [f"a dark offset of {offset:.3g} is removed"] * bool(offset)


def _dropped(which: Array, fault: str, unit: str = "reading") -> list[str]:
    return [f"left out as {fault}: {_listed(which, unit)}"] if which.any() else []


def _listed(which: Array, unit: str = "reading") -> str:
    numbers = np.flatnonzero(which) + 1
    listing = ", ".join(map(str, numbers[:6])) + (", …" if len(numbers) > 6 else "")
    return f"{len(numbers):,} {unit}{'s' * (len(numbers) > 1)} (number {listing})"
