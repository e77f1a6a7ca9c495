"""Differential measurement: each pattern is followed, sooner or later, by its complement."""

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.camera.detector import faults
from csimaging.instruments.camera.detector.evidence import usual_sizes
from csimaging.instruments.camera.detector.trends import lone_reading, polynomials, robust_deviation
from csimaging.operators.base import LinearMap

_WILD, _SIGNIFICANT = 8.0, 5.0
# A smaller change in the lamp is not worth a correction.
_LEAST_DRIFT = 1e-3
# Patterns of a basis fit any readings, so there a true drift may move the misfit a little either way.
_SLACK_OF_A_BASIS = 1.05


def differences(A: LinearMap, first: Array, second: Array, known: Array) -> tuple[Array, Array, list[str]]:
    """first − second at a steady lamp, which pairs are wild besides the ``known`` bad ones, and notes.

    The two readings of a pair add up to the whole scene, so their sum follows the lamp and exposes a bad reading.
    A nonlinear detector, flicker and the room's light move the sum too, so the picture must bear out each correction.
    """
    y, total, lone = first - second, first + second, lone_reading(A)
    lamp, noise = _lamp(total)
    excess, typical = total - lamp, float(np.median(total))
    # An all-on pattern is the only measure of the mean, so it stays.
    wild = (np.abs(excess) > _WILD * noise) & ~known & ~lone
    notes = [f"{2 * len(y):,} readings are taken as {len(y):,} differential pairs, which cancels any dark offset"]
    sound = ~known & ~wild
    can_judge = np.count_nonzero(sound) >= faults.FEWEST_READINGS
    swing = lamp - lamp.mean()
    if lamp.min() > 0 and np.linalg.norm(swing) > _SIGNIFICANT * noise and np.ptp(lamp) > _LEAST_DRIFT * typical:
        gain, slack = lamp / lamp.mean(), _SLACK_OF_A_BASIS if lone.any() else 1.0
        if not can_judge or _size(gain * _residual(A, y / gain, sound), sound) < slack * _size(
            _residual(A, y, sound), sound
        ):
            y = y / gain
            notes.append(f"a slow drift of {np.ptp(lamp) / typical:.1%} is divided out")
    if wild.any() and can_judge:
        # One bad reading moves the difference as far as the sum. If the other pairs miss the difference by far less,
        # it is sound; if by far more, they would replace it with something worse.
        miss = np.abs(_residual(A, y, sound))
        wild &= np.abs(miss - np.abs(excess)) < 0.6 * np.abs(excess)
        if lone.any():
            # Nothing else in a basis measures what a pair does, so the fault must outweigh a usual difference there.
            usual = usual_sizes(A)
            wild &= np.abs(excess) > 4 * usual * np.abs(y[sound & ~lone]).sum() / usual[sound & ~lone].sum()
    elif not can_judge:
        wild &= np.abs(excess) > 0.25 * np.abs(y)
    kept = ~known & ~wild
    # A clipped all-on reading falls short of the other sums.
    is_short = can_judge and (lone & kept & (excess < -_SIGNIFICANT * noise) & (y > 0)).any()
    if is_short and (shortfall := faults.negative_level(A.without(~kept), y[kept])):
        y[lone] += shortfall * A.shape[1]
        notes.append(faults.BLACK_NOTE)
    return y, wild, notes


def _lamp(total: Array) -> tuple[Array, float]:
    """The slow course of the pairs' sums, and their deviation from it."""
    trends = polynomials(np.arange(len(total)))[:, :8]
    # Sums of noiseless readings differ by rounding alone.
    rounding = 1e-6 * float(np.abs(total).max())
    lamp = np.full(len(total), np.median(total))
    for _ in range(3):
        noise = max(robust_deviation(total - lamp), rounding)
        sound = np.abs(total - lamp) <= _WILD * noise
        lamp = trends @ np.linalg.lstsq(trends[sound], total[sound])[0]
    return lamp, noise


def _residual(A: LinearMap, y: Array, used: Array) -> Array:
    """What a rough picture from the ``used`` differences leaves of them all."""
    return y - A.forward(faults.rough_picture(A if used.all() else A.without(~used), y[used]))


def _size(residual: Array, used: Array) -> float:
    return float(np.linalg.norm(residual[used]))
