"""Differential measurement: each pattern is followed, sooner or later, by its complement."""

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.camera.detector.trends import polynomials, robust_deviation

_WILD, _SIGNIFICANT = 8.0, 5.0
# A smaller change in the lamp is not worth a correction.
_LEAST_DRIFT = 1e-3


def differences(first: Array, second: Array) -> tuple[Array, Array, list[str]]:
    """first − second at a steady lamp, which of these pairs are wild, and notes.

    The two readings of a pair add up to the whole scene, so their sum follows the lamp and exposes a bad reading.
    """
    total, trends = first + second, polynomials(np.arange(len(first)))
    typical = float(np.median(total))
    # Sums of noiseless readings differ by rounding alone.
    rounding = 1e-6 * float(np.abs(total).max())
    lamp, sound = np.full(len(total), typical), np.ones(len(total), bool)
    for _ in range(3):
        noise = max(robust_deviation(total - lamp), rounding)
        sound = np.abs(total - lamp) <= _WILD * noise
        lamp = trends[:, :8] @ np.linalg.lstsq(trends[sound, :8], total[sound])[0]
    notes = [
        f"{2 * len(first):,} readings are taken as {len(first):,} differential pairs, which cancels any dark offset"
    ]
    swing = lamp - lamp.mean()
    if lamp.min() > 0 and np.linalg.norm(swing) > _SIGNIFICANT * noise and np.ptp(lamp) > _LEAST_DRIFT * typical:
        notes.append(f"a slow drift of {np.ptp(lamp) / typical:.1%} is divided out")
        return (first - second) * lamp.mean() / lamp, ~sound, notes
    return first - second, ~sound, notes
